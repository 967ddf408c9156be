"""One run of a sweep, in whichever process was given it."""

import logging
import os
import tempfile
import threading
from collections.abc import Generator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from ...config.load import Config
from ...model.condition import Verdict
from ...results.result import Condition, Result
from ...util.errors import ClusterError, InputError
from ...util.files import locked
from ..run import Run

Row = dict[str, object]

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
TIMES = ["setup_seconds", "rounds_seconds"]

_AS_IN_THE_RESULT = [key for key in COLUMNS if key in Result.model_fields]
_one_in_this_process = threading.Lock()
_quiet = logging.NullHandler()


def run_trial(config: Config, verdict: Verdict) -> Row:
    """Waits until the machine has room. The run has no folder."""
    logging.getLogger("iabc").addHandler(_quiet)
    condition = Condition(verdict=verdict, reason="the sweep checked it", witness=None)
    with turn(alone=_needs_the_machine(config)):
        try:
            result = Run(config, False, condition).play_blocking()
        except (InputError, ClusterError) as error:
            return failure(str(error))
    return {
        **{key: getattr(result, key) for key in _AS_IN_THE_RESULT},
        "spread": result.spread[-1],
        "rejected": sum(result.rejected.values()),
        "condition": result.condition.verdict,
        "engine": result.setup.engine,
        "reason": (result.error or "").partition("\nIts log:")[0]
        or "no progress was possible" * bool(result.waiting),
        "warnings": "\n".join(result.warnings),
        "setup_seconds": f"{result.seconds.setup:.6f}",
        "rounds_seconds": f"{result.seconds.rounds:.6f}",
    }


def failure(reason: str) -> Row:
    return {"outcome": "error", "reason": reason}


@contextmanager
def turn(alone: bool = False) -> Generator[None]:
    """Around any work of any sweep on this machine, so that a run can have it alone."""
    with _one_in_this_process, locked(machine_lock(), shared=not alone, wait=True):
        yield


@cache
def machine_lock() -> Path:
    return Path(tempfile.gettempdir(), f"iabc-sweep-{os.getuid()}.lock")


def _needs_the_machine(config: Config) -> bool:
    """Whether a busy core could change the result.

    In one process with a barrier it cannot: a node reads its sockets before it gives up on a round.
    """
    return not config.settings.simulated and (
        config.settings.cluster.engine != "tasks"
        or not config.mode.has_barrier
        or bool(config.network and config.network.longest_delay_s)
        or config.plays_on_sockets
    )
