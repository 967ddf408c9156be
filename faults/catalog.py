"""Every built-in behaviour, by name."""

from . import exhaustion as hogs
from . import liars, lookahead, signals, timing, worst
from . import malformed as hostile
from .behavior import Behavior

BEHAVIORS: dict[str, type[Behavior]] = {
    behavior.name: behavior
    for behavior in (
        signals.Constant,
        signals.Ramp,
        signals.Sine,
        liars.PerNeighbor,
        liars.Random,
        liars.Split,
        liars.Stealth,
        liars.Drift,
        liars.Twins,
        lookahead.Lookahead,
        worst.Worst,
        liars.Witness,
        timing.Silent,
        timing.Selective,
        timing.Late,
        timing.Crash,
        hostile.NonFinite,
        hostile.Garbage,
        hostile.Forge,
        hostile.Replay,
        hostile.Duplicate,
        hogs.Flood,
        hogs.Oversize,
        hogs.Drip,
        hogs.Deaf,
    )
}
