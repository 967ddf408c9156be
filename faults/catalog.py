"""Every built-in behaviour of a faulty node, by the name that selects it in a config.

A *behaviour* is a class that decides what a faulty node sends. The config loader looks names up in
`BEHAVIORS`. The command `iabc behaviors` lists the behaviours in the order in which they stand
here.
"""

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
