"""Every built-in behaviour, by name."""

from . import liars, timing
from .behavior import Behavior

BEHAVIORS: dict[str, type[Behavior]] = {
    behavior.name: behavior
    for behavior in (
        liars.Constant,
        liars.PerNeighbor,
        liars.Random,
        liars.Split,
        liars.Witness,
        timing.Silent,
        timing.Crash,
    )
}
