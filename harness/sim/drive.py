"""The `sim` engine: the same rounds and behaviours in memory, with no sockets and no signatures."""

from collections.abc import Iterator

from ..config.load import Config
from ..results.recorder import Recorder
from . import lockstep
from .events import Events


def simulate(config: Config, recorder: Recorder) -> Iterator[None]:
    """Plays until the recorder is done. The caller may stop wherever it yields."""
    driver = (lockstep.Lockstep if _on_arrays(config) else Events)(config, recorder)
    recorder.start_rounds()
    while not recorder.done:
        yield
        driver.play()


def _on_arrays(config: Config) -> bool:
    """In lockstep and without delays, time decides nothing."""
    delayed = config.network and config.network.longest_delay_s
    return config.mode.lockstep and not delayed and lockstep.suits(config)
