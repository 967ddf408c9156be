"""Does one run of a sweep, and turns its result into a row. Local and Dask workers both call it.

A *sweep* does one run for each combination of the values in a config's [sweep] table. A *row* is
the line of results.csv for one run. A *worker* is a process that does runs, and it calls
`run_for_row` for each. The lists of columns here define the files that the sweep writes.

Most runs may share the machine. But where real time decides what a node receives, a busy core could
change the result, so such a run gets the machine to itself. `depends_on_real_time` detects these
runs. All sweeps of one user share a readers-writer lock on one file, and a worker computes only
while it holds that lock. To hold the lock is to have a *turn*. `run_for_row` takes a turn by
itself, so its caller must not hold one. For other work, such as checking the paper's condition, the
workers in `local.py` and `dask.py` call `machine_turn`.
"""

import logging
import os
import tempfile
import threading
from collections.abc import Generator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from ....node.runtime.disk import locked
from ...config.load import Config
from ...model.condition import Verdict
from ...results.result import Condition, Result
from ...util.errors import OUT_OF_MEMORY, ClusterError, InputError, is_out_of_memory
from ..run import Run

ResultRow = dict[str, object]
"""The results of one run, by column. A column that is absent becomes an empty cell."""

COLUMNS = [
    "outcome",
    "rounds_to_agreement",
    "rounds_run",
    "spread",
    "valid",
    "honest_missed",
    "faulty_missed",
    "rejected",
    "condition",
    "engine",
    "simulated",
    "reason",
    "warnings",
]
"""The columns of results.csv that follow the run's number and the swept keys."""
TEXT_COLUMNS = ("outcome", "condition", "engine", "reason", "warnings")
"""These columns hold plain text. The others hold JSON values."""
TIME_COLUMNS = ["setup_seconds", "rounds_seconds"]
"""The columns of seconds.csv that follow the run's number."""

_one_turn_in_this_process = threading.Lock()
"""Lets one thread of a Dask worker compute at a time. More would only compete for the GIL."""
_drop_warnings = logging.NullHandler()
"""Without any handler, Python would print a run's warnings. They belong in its row."""


def run_for_row(config: Config, verdict: Verdict) -> ResultRow:
    """Wait for a turn on this machine, do the run without a folder, and return its row.

    `config` has all the settings of this one run, with one value for each swept key. `verdict` says
    whether the graph meets the paper's condition, so the run does not check again.
    """
    logging.getLogger("iabc").addHandler(_drop_warnings)
    return _play(config, verdict)


def replay_for_row(config: Config) -> ResultRow:
    """Do a run in the sweep's own process, and return its row. Its warnings are not shown.

    `old_sweeps.py` calls this to compare the row with one that an earlier release wrote.
    """
    log = logging.getLogger("iabc")
    was_disabled, log.disabled = log.disabled, True
    try:
        return _play(config, "unknown")
    finally:
        log.disabled = was_disabled


def _play(config: Config, verdict: Verdict) -> ResultRow:
    condition = Condition(verdict=verdict, reason="the sweep checked it", witness=None)
    with machine_turn(exclusive=depends_on_real_time(config)):
        try:
            result = Run(config, out=False, condition=condition).play_blocking()
        except (InputError, ClusterError) as error:
            return error_row(str(error))
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            return error_row(OUT_OF_MEMORY)
    return _row_of(result)


def error_row(reason: str) -> ResultRow:
    """Return the row of a run that gave no result.

    The rest of the sweep also calls this, if a run's config is invalid or its workers keep dying.
    """
    return {"outcome": "error", "reason": reason}


@contextmanager
def machine_turn(exclusive: bool = False) -> Generator[None]:
    """Wait until the caller may use the machine. An `exclusive` turn overlaps no other turn."""
    with _one_turn_in_this_process, locked(machine_lock_path(), shared=not exclusive, wait=True):
        yield


@cache
def machine_lock_path() -> Path:
    """Return the file that `machine_turn` locks, which is in the system's temporary folder.

    The result is cached. A local worker calls this before it changes to a temporary folder of its
    sweep, so that all sweeps still lock the same file.
    """
    return Path(tempfile.gettempdir(), f"iabc-sweep-{os.getuid()}.lock")


def _row_of(result: Result) -> ResultRow:
    reason = (result.error or "").partition("\nIts log:")[0]  # The run's logs are not kept.
    if not reason and result.waiting:  # The run ended because its nodes were stuck.
        reason = "no progress was possible"
    return {
        "outcome": result.outcome,
        "rounds_to_agreement": result.rounds_to_agreement,
        "rounds_run": result.rounds_run,
        "spread": result.spread[-1],
        "valid": result.valid,
        "honest_missed": result.honest_missed,
        "faulty_missed": result.faulty_missed,
        "rejected": sum(result.rejected.values()),
        "condition": result.condition.verdict,
        "engine": result.setup.engine,
        "simulated": result.simulated,
        "reason": reason,
        "warnings": "\n".join(result.warnings),
        "setup_seconds": f"{result.seconds.setup:.6f}",
        "rounds_seconds": f"{result.seconds.rounds:.6f}",
    }


def depends_on_real_time(config: Config) -> bool:
    """Say whether a busy core could change the run's result.

    It cannot change a simulation, which uses no real time. Nor can it change a run whose nodes all
    share one process and have a *barrier*: a round opens only when the last one has ended. A busy
    core then pauses the senders together with the receivers, and a receiver reads what is waiting
    in its sockets before it counts a value as missing. This holds only if no link is delayed and
    no faulty node attacks the sockets themselves.
    """
    if config.settings.simulated:
        return False
    # The engine says how the nodes are run. With "tasks", they are trio tasks of one process.
    in_one_process = config.settings.cluster.engine == "tasks"
    has_delays = bool(config.experiment.network and config.experiment.network.longest_delay_s)
    if in_one_process and config.experiment.mode.has_barrier:
        return has_delays or config.experiment.has_socket_behavior
    return True
