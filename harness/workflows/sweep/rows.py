"""`run_sweep`, and what it shares with the command."""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from ...config.document import Document
from ...config.load import Config
from ...util.errors import require_unix
from .dask import DaskPool
from .drive import drive
from .ledger import Ledger, open_ledger, read_rows
from .local import LocalPool
from .plan import Plan
from .trial import COLUMNS

_TEXT = ("outcome", "condition", "engine", "reason", "warnings")


def run_sweep(
    config: Config | str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | Literal[False] | None = None,
    *,
    scheduler: str | None = None,
) -> list[dict[str, Any]]:
    """Run every combination in the config's `sweep`, and return a row for each.

    Rows have the columns of results.csv, with None for an empty cell. The same call resumes the
    folder `out`; with False, none is kept. Raises InputError or ClusterError.
    """
    plan = plan_for(config.document if isinstance(config, Config) else Document.read(config))
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory(prefix="iabc-")) if out is False else out
        ledger = stack.enter_context(open_ledger(plan, None if folder is None else Path(folder)))
        fill(ledger, plan, scheduler, lambda: None)
        stored = read_rows(ledger.folder, ledger.manifest)
    return [
        {"run": int(row["run"])}
        | dict(zip(plan.keys, plan.combination(int(row["run"])), strict=True))
        | {
            key: row[key] or None if key in _TEXT else json.loads(row[key] or "null")
            for key in COLUMNS
        }
        for row in stored
    ]


def plan_for(document: Document) -> Plan:
    require_unix("a sweep", "`iabc run` with the sim engine works here")
    return Plan(document)


def fill(ledger: Ledger, plan: Plan, scheduler: str | None, on_row: Callable[[], None]) -> None:
    pool = DaskPool(plan, scheduler) if scheduler else LocalPool(plan, ledger.folder / ".scratch")
    with closing(pool):
        drive(plan, ledger, pool, on_row)
