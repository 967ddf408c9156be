"""Chooses the driver of a simulated run, and plays it."""

from collections.abc import Iterator

from ..config.load import Config
from ..results.recorder import Recorder
from .arrays import lockstep
from .events.run import Events


def simulate(config: Config, recorder: Recorder) -> Iterator[None]:
    """Plays until the recorder is done. The caller may stop wherever it yields."""
    driver = (lockstep.Lockstep if lockstep.suits(config) else Events)(config, recorder)
    recorder.start_rounds()
    while not recorder.done:
        yield
        driver.play()
