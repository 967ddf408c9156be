"""The entry points of sweeps: the public `run_sweep`, and `finish_sweep`, which does the runs.

A *sweep* does one run for each combination of the values in a config's [sweep] table. The *grid*
numbers those runs. Each run gives one *row* of results, which the *ledger* writes to results.csv in
the sweep's folder. An *executor* does the runs, on this machine or on Dask, and the `Dispatcher`
hands them to it.

`run_sweep` opens the grid and the ledger, and calls `finish_sweep`. `iabc sweep` does the same by
itself, so that it can show the progress.
"""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from ...config.load import Config
from ...config.parse import read_config
from .dask import DaskExecutor
from .dispatch import Dispatcher
from .grid import SweepGrid
from .ledger import Ledger, StoredRow, open_ledger, read_rows
from .local import LocalExecutor
from .trial import COLUMNS, TEXT_COLUMNS


def run_sweep(
    config: Config | str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | Literal[False] | None = None,
    *,
    scheduler: str | None = None,
) -> list[dict[str, Any]]:
    """Run every combination in the config's `sweep` table, and return a row for each.

    A row has the columns of results.csv, with None for an empty cell. The results are also stored
    in the folder `out`, by default under runs/, and the same call resumes that folder. With
    `out=False`, no folder is kept. The runs use this machine's cores, unless `scheduler` gives the
    address of a Dask scheduler. Raises InputError or ClusterError.
    """
    grid = SweepGrid(config.document if isinstance(config, Config) else read_config(config))
    with ExitStack() as cleanup:
        if out is False:
            out = cleanup.enter_context(TemporaryDirectory(prefix="iabc-"))
        ledger = cleanup.enter_context(open_ledger(grid, None if out is None else Path(out)))
        finish_sweep(grid, ledger, scheduler)
        stored_rows = read_rows(ledger.folder, ledger.manifest)
    return [_with_python_values(row, grid) for row in stored_rows]


def finish_sweep(
    grid: SweepGrid,
    ledger: Ledger,
    scheduler: str | None,
    on_row: Callable[[], None] = lambda: None,
) -> None:
    """Do each run of the grid that has no row in the sweep's folder yet, and write its row.

    The runs go to the Dask scheduler at the address `scheduler`, or else to this machine's cores.
    `on_row` is called after each row. Raises ClusterError or OSError.
    """
    if scheduler:
        executor = DaskExecutor(grid, scheduler)
    else:
        executor = LocalExecutor(grid, ledger.folder / ".scratch")
    with closing(executor):
        Dispatcher(grid, ledger, executor, on_row).run()


def _with_python_values(stored: StoredRow, grid: SweepGrid) -> dict[str, Any]:
    """Turn the text of a row's cells into values. Swept keys get the values of the config."""
    run = int(stored["run"])
    row: dict[str, Any] = {"run": run, **grid.combination(run)}
    for column in COLUMNS:
        cell = stored[column]
        if not cell:
            row[column] = None
        elif column in TEXT_COLUMNS:
            row[column] = cell
        else:
            row[column] = json.loads(cell)
    return row
