"""Who hears what, arranged so that a rule can be applied to all nodes in a few calls.

Nodes are sorted by in-degree and cut into blocks that fit a processor's cache. A block is as wide
as its highest in-degree, and is cut early rather than be padded much.
"""

from collections.abc import Iterator
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .rules import ArrayRule, Floats

Places = NDArray[np.intp]

MAX_CELLS = 40_000
MAX_PADDING = 4_000
"""Cells. They cost about as much as the calls for one more block."""

_NOTHING = np.array([np.nan])


def pool_of(*parts: Floats) -> Floats:
    """The values on offer in a round, end to end along the first axis, and then NaN."""
    nothing = _NOTHING if parts[0].ndim == 1 else np.full((1, *parts[0].shape[1:]), np.nan)
    return np.concatenate([*parts, nothing])


class Wiring:
    def __init__(self, starts: Places, sources: Places, lanes: int = 1) -> None:
        """Node i hears the values at `sources[starts[i] : starts[i + 1]]` in a round's pool."""
        degrees = starts[1:] - starts[:-1]
        self._blocks: list[tuple[Places | slice, Places]] = []
        for nodes, width in _blocks(degrees, MAX_CELLS // lanes):
            columns = np.arange(width)
            edges = np.where(columns < degrees[nodes, None], starts[nodes, None] + columns, -1)
            in_a_row = nodes[-1] - nodes[0] == len(nodes) - 1
            self._blocks.append((slice(nodes[0], nodes[-1] + 1) if in_a_row else nodes, edges))
        self._wire(sources)

    def rewired(self, sources: Places) -> Self:
        """The same edges, carrying other values."""
        other = copy(self)
        other._wire(sources)
        return other

    def apply(self, rule: ArrayRule, own: Floats, pool: Floats, f: int) -> Floats:
        """Each node's next state. Further axes of `own` and `pool` are worked on one by one."""
        states = np.empty_like(own)
        for (nodes, _), sources in zip(self._blocks, self._sources, strict=True):
            received = pool.take(sources, axis=0)
            if pool.ndim > 1:
                received = received.transpose(0, *range(2, received.ndim), 1).copy()
            states[nodes] = rule(own[nodes], received, f)
        return states

    def _wire(self, sources: Places) -> None:
        padded = np.append(sources, -1)
        self._sources = [padded[edges] for _, edges in self._blocks]


def _blocks(degrees: Places, max_cells: int) -> Iterator[tuple[Places, int]]:
    left = (-degrees).argsort(kind="stable")
    while len(left):
        width = max(int(degrees[left[0]]), 1)
        nodes = left[: max(max_cells // width, 1)]
        size = (width - degrees[nodes]).cumsum().searchsorted(MAX_PADDING, "right")
        yield np.sort(nodes[: max(size, 1)]), width
        left = left[max(size, 1) :]
