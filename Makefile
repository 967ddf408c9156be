PYTHON ?= python3
SECONDS ?= 600
SEED ?= 0
BIN := .venv/bin
READY := .venv/.ready
BENCHMARKS := rounds simulator scale memory condition

.PHONY: install demo test lint format bench soak mutants fuzz clean

install: $(READY)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("iabc needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

demo: $(READY)
	@out=runs/demo-$$(date +%Y%m%d-%H%M%S)-$$$$ && \
	$(BIN)/iabc run configs/core.toml --set transcript=true --out $$out && \
	$(BIN)/iabc report $$out

# The tests start many processes, which is much faster with bytecode on disk.
test: $(READY)
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 4 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

format: $(READY)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

bench: $(READY)
	for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || exit; done

soak: $(READY)
	PYTHONPATH=tests $(BIN)/python tests/long/soak.py --seconds $(SECONDS) --seed $(SEED)

mutants: $(READY)
	$(BIN)/python tests/long/mutants.py

fuzz: $(READY)
	$(BIN)/pip install --quiet atheris
	PYTHONPATH=tests $(BIN)/python tests/long/fuzz.py -max_total_time=$(SECONDS)

clean:
	rm -rf .venv build *.egg-info .pytest_cache .ruff_cache .hypothesis
