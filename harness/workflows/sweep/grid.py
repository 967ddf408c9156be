"""The grid of a sweep: which runs there are, and the config of each.

A config's [sweep] table gives a list of values for each of some dotted keys, such as `"graph.n"`.
Each key with its values is an *axis*. A *combination* takes one value from each axis, and the
sweep has one run for each combination.

`run_sweep` and `iabc sweep` make a `SweepGrid` from the user's config. The rest of the sweep then
knows a run only by its number. It calls `config` to get what to run, and `combination` to label the
run's row in the table of results.

The grid reads the user's code once, when it is made. It also reads each *data file*, which is a
graph file or a file of inputs, only once. An edit during the sweep changes no run.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from ...config.code import pin_code
from ...config.document import Document
from ...config.files_as_read import FilesAsRead, SweepDocument
from ...config.load import Config, build_config
from ...config.overrides import with_overrides
from ...util.errors import InputError, require_unix
from ..prepare import prepare

MAX_RUNS = 1_000_000
_KEY_OF_DATA_FILE = re.compile(r"(\.sweep)?\.(graph|inputs)(\..*)?\.file")


class SweepGrid:
    """The runs of a sweep. They are numbered from 0, and the last key changes fastest.

    `document` is the user's config as nested tables, whose values have not been checked yet.

    The constructor raises InputError if the [sweep] table is wrong or no combination is valid, and
    ClusterError on a system where sweeps cannot run. If there are data files, the constructor does
    not test the combinations, because a resumed sweep takes its graphs and inputs from its folder.

    `open_ledger`, which opens that folder, then does the rest before any run. For a new sweep it
    calls `require_a_valid_run` and `read_data_files`, and stores `files`. For a resumed sweep it
    passes the stored graphs and inputs to `use_files`. If an earlier release stored none,
    `old_sweeps.py` tries guesses with `with_files`, `runs_by_files` and `first_valid_config`.
    """

    def __init__(self, document: Document) -> None:
        require_unix("a sweep", "`iabc run` with the sim engine works here")
        self.document = document
        """The whole config, as the user gave it."""
        tables = dict(document.tables)
        self.axes = _read_axes(document, tables.pop("sweep", None))
        self.base = replace(document, tables=tables)
        """The config without its [sweep] table."""
        self.keys = list(self.axes)
        self.run_count = math.prod(len(values) for values in self.axes.values())
        if self.run_count > MAX_RUNS:
            raise document.error(
                ["sweep"], f"{self.run_count:,} runs are more than the limit of {MAX_RUNS:,}"
            )
        self.pinned = SweepDocument(**vars(pin_code(document)))
        """The whole config with the user's code inside it. The runs are built from this."""
        self.data_files = list(dict.fromkeys(_data_files(dict(document.tables))))
        if not self.data_files:
            self.require_a_valid_run()

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only what `config` needs in a worker process, without the user's own objects."""
        return {"pinned": self.pinned}

    def combination(self, run: int) -> dict[str, Any]:
        """Return the value that each swept key has in this run."""
        return _combination(self.axes, run)

    def config(self, run: int) -> Config:
        """Build and prepare the run's config. Raises InputError if its combination is invalid."""
        return prepare(build_config(self._document_of(run)))

    @property
    def files(self) -> FilesAsRead:
        """The graphs and inputs that the data files have given so far."""
        return self.pinned.files

    def use_files(self, files: FilesAsRead) -> None:
        """Use the graphs and inputs in `files`. A data file is read only if `files` lacks it."""
        self.pinned = replace(self.pinned, files=files)

    def with_files(self, files: FilesAsRead) -> "SweepGrid":
        """Return a copy of the grid that uses `files`."""
        changed = object.__new__(SweepGrid)  # `copy` would keep only what `__getstate__` gives.
        vars(changed).update(vars(self))
        changed.use_files(files)
        return changed

    def runs_by_files(self) -> list[list[int]]:
        """Divide the runs into groups with the same settings under [graph] and [inputs]."""
        # An axis's stride is the number of runs after which its value changes.
        strides_and_sizes: list[tuple[int, int]] = []
        stride = self.run_count
        for key, values in self.axes.items():
            stride //= len(values)
            if key.partition(".")[0] in ("graph", "inputs"):
                strides_and_sizes.append((stride, len(values)))
        groups: dict[tuple[int, ...], list[int]] = {}
        for run in range(self.run_count):
            indices = tuple(run // stride % size for stride, size in strides_and_sizes)
            groups.setdefault(indices, []).append(run)
        return list(groups.values())

    def read_data_files(self) -> None:
        """Read each data file in each way in which the runs need it, so that `files` has it."""
        for runs in self.runs_by_files():
            self.first_valid_config(runs)

    def first_valid_config(self, runs: Iterable[int]) -> Config | None:
        """Return the first valid config among these runs, or None. `prepare` is not applied."""
        for run in runs:
            with suppress(InputError):
                return build_config(self._document_of(run))
        return None

    def require_a_valid_run(self) -> None:
        """Refuse a grid in which every run would fail.

        If only some combinations are invalid, each of those gets a row with its error. If all are
        invalid, the config has a mistake, such as a misspelt key.
        """
        first_error = None
        for run in range(self.run_count):
            try:
                self.config(run)
                return
            except InputError as error:
                first_error = first_error or error
        raise InputError(f"{first_error}\nNo combination in [sweep] is valid; that was the first.")

    def _document_of(self, run: int) -> Document:
        tables = dict(self.pinned.tables)
        axes = dict(_with_dotted_keys(tables.pop("sweep")))
        return with_overrides(replace(self.pinned, tables=tables), _combination(axes, run))


def _data_files(value: object, key: str = "") -> Iterator[str]:
    """Yield each data file that is named in `value`, which the config holds under `key`."""
    if isinstance(value, dict):
        for inner_key, item in cast("dict[object, object]", value).items():
            yield from _data_files(item, f"{key}.{inner_key}")
    elif isinstance(value, list):
        for item in cast("list[object]", value):
            yield from _data_files(item, key)
    elif isinstance(value, str) and _KEY_OF_DATA_FILE.fullmatch(key):
        yield value


def _combination(axes: dict[str, Any], run: int) -> dict[str, Any]:
    # The run's number is read as digits, one for each axis, with the last axis lowest.
    values_from_last: list[Any] = []
    remainder = run
    for values in reversed(axes.values()):
        remainder, index = divmod(remainder, len(values))
        values_from_last.append(values[index])
    return dict(zip(axes, reversed(values_from_last), strict=True))


def _read_axes(document: Document, table: object) -> dict[str, list[Any]]:
    """Check the document's [sweep] table, and return the values of each dotted key."""
    if not isinstance(table, dict) or not table:
        raise document.error(["sweep"], "is required: a table such as seed = [0, 1, 2]")
    axes: dict[str, list[Any]] = {}
    for key, entry in _with_dotted_keys(cast("dict[str, Any]", table)):
        if not isinstance(entry, list) or not entry:
            raise document.error(["sweep", key], "must be a list of at least one value")
        values = cast("list[Any]", entry)
        # Values are compared as text, because tables cannot be hashed and `1 == True`.
        has_duplicate = len({repr(value) for value in values}) < len(values)
        if has_duplicate or key in axes:
            raise document.error(["sweep", key], "has a value twice, which would count twice")
        axes[key] = values
    return axes


def _with_dotted_keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Flatten nested tables, because TOML reads `graph.n` without quotes as a table in a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _with_dotted_keys(cast("dict[str, Any]", value), f"{prefix}{key}.")
        else:
            yield prefix + key, value
