"""A process that does a sweep's runs on this machine.

Its one argument is the descriptor of its connection to the sweep. It builds its own configs, so
that the sweep's process does little but write rows.
"""

import sys
import tempfile
import traceback
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from ...engines.cluster.worker import end_with_parent
from ...util.errors import InputError
from .plan import Plan
from .pools import Done, Ended, Warned, for_a_slice
from .trial import failure, machine_lock, run_trial, turn
from .verdicts import Verdicts, through_files


def _serve(sweep: Connection, plan: Plan, scratch: Path) -> None:
    machine_lock()  # It stays in the usual temporary folder.
    tempfile.tempdir = str(scratch)  # The sweep removes this one, even if this process is killed.
    verdicts = Verdicts(partial(through_files, scratch))
    sweep.send(Warned(()))  # From now on, a death may be a run's fault.
    while True:
        batch: list[int] = sweep.recv()
        for run in for_a_slice(batch):
            try:
                with turn():
                    config = plan.config(run)
                    verdict = verdicts.of(config)
            except InputError as error:
                sweep.send(Done(run, failure(str(error))))
                continue
            if config.warnings:
                sweep.send(Warned(config.warnings))
            sweep.send(Done(run, run_trial(config, verdict)))
        sweep.send(Ended(batch))


def _main() -> None:
    end_with_parent()
    sweep = Connection(int(sys.argv[1]))
    try:
        plan, scratch = sweep.recv()
        _serve(sweep, plan.load(), scratch)
    except (EOFError, ConnectionError):
        pass  # The sweep is gone.
    except MemoryError:
        sys.exit(1)  # As if the system had killed it, so that only this run is lost.
    except OSError as error:
        sweep.send(error)
    except Exception:
        sweep.send(RuntimeError(f"in a worker of the sweep:\n{traceback.format_exc()}"))


if __name__ == "__main__":
    _main()
