"""Rules that know more than a list of numbers. The configs beside this file use them."""

import math

from iabc.node import trimmed_mean


def weighted(step):
    """Trust the node before this one three times as much as the rest."""
    ranked = sorted(step.received, key=step.received.get)
    kept = ranked[step.f : len(ranked) - step.f]
    weights = {j: 3 if int(j) == int(step.node) - 1 else 1 for j in kept}
    pull = sum(weight * (step.received[j] - step.own) for j, weight in weights.items())
    return step.own + pull / (1 + sum(weights.values()))


def damped(own, received, f):
    """Move a quarter of the way."""
    return own + (trimmed_mean(own, received, f) - own) / 4


def leaders(step):
    """Nodes 0, 1 and 2 keep their states, and the rest follow."""
    if step.node in ("0", "1", "2"):
        return step.own
    return trimmed_mean(step.own, list(step.received.values()), step.f)


class Tracker:
    """Each node adds the change in its own sensor, so that all follow a moving signal."""

    def __init__(self):
        self.last = 0.0

    def __call__(self, step):
        reading = math.sin(step.round / 10)
        change, self.last = reading - self.last, reading
        return trimmed_mean(step.own, list(step.received.values()), step.f) + change
