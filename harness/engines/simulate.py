"""Plays a run in memory, with no sockets or signatures, if a config has `engine = "sim"`.

`harness/workflows/run.py` calls `simulate` with an `Experiment`, which describes the run, and a
`Recorder`, which takes each round's results and decides when the run is over.

There are two simulators, and they give the same states. The array simulator plays a whole round
with NumPy. It is much faster, so it is used whenever it can be. The event simulator delivers each
message in virtual time, and can play any experiment.
"""

from collections.abc import Iterator

from ..model.experiment import Experiment
from ..results.recorder import Recorder
from .arrays.lockstep import ArraySimulator, can_run_on_arrays
from .events.run import EventSimulator


def simulate(experiment: Experiment, recorder: Recorder) -> Iterator[None]:
    """Play until the recorder is done. Nothing happens unless the caller iterates.

    This yields before each step, so that the caller can stop there, for example on Ctrl-C.
    """
    if can_run_on_arrays(experiment):
        simulator = ArraySimulator(experiment, recorder)
    else:
        simulator = EventSimulator(experiment, recorder)
    recorder.start_rounds()
    while not recorder.done:
        yield
        simulator.step()
