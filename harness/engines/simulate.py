"""The `sim` engine: the same participants and behaviours in memory, with no sockets or signatures.

There are two simulators, and they give the same states. The one on arrays is much faster, so it is
used whenever it can be. The one on an event queue can play any experiment.
"""

from collections.abc import Iterator

from ..model.experiment import Experiment
from ..results.recorder import Recorder
from .arrays.lockstep import ArraySimulator, can_run_on_arrays
from .events.run import EventSimulator


def simulate(experiment: Experiment, recorder: Recorder) -> Iterator[None]:
    """Play until the recorder is done. The caller may stop wherever this yields."""
    if can_run_on_arrays(experiment):
        simulator = ArraySimulator(experiment, recorder)
    else:
        simulator = EventSimulator(experiment, recorder)
    recorder.start_rounds()
    while not recorder.done:
        yield
        simulator.step()
