"""Every built-in behaviour by its name in a config, in the order of `iabc behaviors`."""

from . import exhaustion, liars, lookahead, malformed, scripted, signals, timing
from .behavior import Behavior

BEHAVIORS: dict[str, type[Behavior]] = {
    behavior.name: behavior
    for behavior in (
        signals.Constant,
        signals.Ramp,
        signals.Sine,
        liars.PerNeighbor,
        liars.RandomLiar,
        liars.Split,
        liars.Stealth,
        liars.Drift,
        liars.Twins,
        lookahead.Lookahead,
        scripted.ScriptedLiar,
        liars.WitnessLiar,
        timing.Silent,
        timing.Selective,
        timing.Late,
        timing.Crash,
        malformed.NonFinite,
        malformed.Garbage,
        malformed.Forge,
        malformed.Replay,
        malformed.Duplicate,
        exhaustion.Flood,
        exhaustion.Oversize,
        exhaustion.Drip,
        exhaustion.Deaf,
    )
}
