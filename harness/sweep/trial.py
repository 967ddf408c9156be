"""One run of a sweep, in whichever process was given it."""

import logging
import os
import pickle
import tempfile
import threading
from pathlib import Path

from ..cluster.run import run
from ..config.load import Config
from ..errors import ClusterError, InputError
from ..files.output import locked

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

_one_in_this_process = threading.Lock()
_quiet = logging.NullHandler()


def run_trial(pickled_config: bytes, scratch: Path | None) -> Row:
    """Waits until the machine has room. The run's own folder is not kept."""
    config: Config = pickle.loads(pickled_config)
    logging.getLogger("iabc").addHandler(_quiet)
    machine = Path(tempfile.gettempdir(), f"iabc-sweep-{os.getuid()}.lock")
    with (
        _one_in_this_process,
        locked(machine, shared=not _needs_the_machine(config), wait=True),
        tempfile.TemporaryDirectory(prefix="iabc-", dir=scratch) as folder,
    ):
        try:
            result = run(config, folder)
        except (InputError, ClusterError) as error:
            return failure(str(error))
    return {
        **result.model_dump(include=set(COLUMNS) - {"spread"}),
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


def _needs_the_machine(config: Config) -> bool:
    """Whether a busy core could change the result.

    In one process with a barrier it cannot: a node reads its sockets before it gives up on a round.
    """
    return (
        config.settings.cluster.engine not in ("tasks", "sim")
        or not config.mode.has_barrier
        or bool(config.network and config.network.longest_delay_s)
        or config.plays_on_sockets
    )
