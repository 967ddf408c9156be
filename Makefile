PYTHON ?= python3
SECONDS ?= 600
SEED ?= 0
CASES ?=
VENV ?= .venv
BIN := $(VENV)/bin
RUNNABLE := $(VENV)/.runnable
READY := $(VENV)/.ready
BENCHMARKS := rounds simulator sweep scale memory condition robustness worst reading service second_release

.PHONY: install demo test differential lint format bench soak mutants fuzz interrupts service lowest clean

install: $(READY)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("iabc needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(RUNNABLE): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable . $(PINS)
	touch $@

$(READY): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(RUNNABLE)

demo: $(RUNNABLE)
	@out=runs/demo-$$(date +%Y%m%d-%H%M%S)-$$$$ && \
	$(BIN)/iabc run configs/core.toml --set transcript=true --out $$out && \
	$(BIN)/iabc report $$out

# The tests start many processes, which is much faster with bytecode on disk. They keep all cores
# busy, so NumPy's own threads would only spin.
test: $(READY)
	PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 4 --dist worksteal

# Compares this tree with the second release. CASES='wire/ sim/async' chooses cases by name.
differential: $(READY)
	PYTHONPATH=tests $(BIN)/python -m differential.compare $(CASES)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/lint-imports --no-cache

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

interrupts: $(READY)
	PYTHONPATH=tests $(BIN)/python tests/long/interrupts.py --seed $(SEED)

service: $(READY)
	PYTHONPATH=tests $(BIN)/python tests/long/service.py --seed $(SEED)

# The demo, and a use of each other dependency, on the lowest versions that pyproject.toml allows.
lowest:
	@set -e; at=$$(mktemp -d); trap 'rm -rf $$at' EXIT; \
	pins=$$($(PYTHON) .ci/lowest.py); \
	$(MAKE) demo VENV=$$at PINS="$$(echo $$pins)"; \
	$$at/bin/iabc --help > /dev/null; \
	$$at/bin/iabc check configs/chord.toml --max-f; \
	$$at/bin/iabc run configs/complete.toml --set cluster.engine=dask --out $$at/run; \
	$$at/bin/iabc sweep configs/sweeps/size.toml --set 'sweep.seed=[0]' --out $$at/sweep; \
	$$at/bin/iabc report $$at/sweep

clean:
	rm -rf $(VENV) build *.egg-info .pytest_cache .ruff_cache .hypothesis
