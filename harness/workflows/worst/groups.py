"""Finds the two groups of honest nodes that an attack holds apart, for reports to show.

An attack delays agreement by pulling some honest nodes down and the others up. The answer of `iabc
worst` and the HTML report of a run both call `held_apart`, to say which nodes are which.
"""

from collections.abc import Mapping


def held_apart(*snapshots: Mapping[str, float]) -> tuple[list[str], list[str]]:
    """Return the nodes whose states are below the middle of the range, and the other nodes.

    Each snapshot maps the nodes to their states. The first snapshot in which any states differ is
    used. So a caller can pass the final states, and then the inputs in case the final states are
    all equal. If the states are equal in every snapshot, both groups are empty.
    """
    for states in snapshots:
        lowest, highest = min(states.values()), max(states.values())
        if lowest < highest:
            low_group: list[str] = []
            high_group: list[str] = []
            for node, state in states.items():
                group = high_group if highest - state <= state - lowest else low_group
                group.append(node)
            return low_group, high_group
    return [], []
