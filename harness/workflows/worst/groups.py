"""The two groups that an attack holds apart."""

from collections.abc import Mapping


def held_apart(*states: Mapping[str, float]) -> tuple[list[str], list[str]]:
    """The nodes below the midpoint and the rest, in the first of these in which any differ."""
    for some in states:
        low, high = min(some.values()), max(some.values())
        if low < high:
            above = {node for node, state in some.items() if high - state <= state - low}
            return [i for i in some if i not in above], [i for i in some if i in above]
    return [], []
