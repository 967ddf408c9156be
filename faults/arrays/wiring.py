"""Applies an update rule to all the nodes of a graph in a few NumPy calls.

The array simulator uses this to play a round. `ArrayForecast` uses it to predict for the faulty
nodes what a lie would do.

All the values that anybody can hear in a round lie in one array, the *pool*, which `make_pool`
builds. A *place* is an index into an array. The *wiring* gives, for each edge, the place in the
pool of the value that the edge carries.

The rule comes in its *array form*, a function that updates many nodes at once. That function needs
a rectangular array with a row of received values for each node. So nodes are sorted by in-degree,
and cut into *blocks* that fit a processor's cache. A block is as wide as its highest in-degree.
Shorter rows are padded with NaN, which stands for no value.
"""

from collections.abc import Iterator
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...node.algorithm.array_math import Floats
from ...node.algorithm.rules import ArrayForm

Places = NDArray[np.intp]

MAX_BLOCK_CELLS = 40_000
MAX_PADDING_CELLS = 4_000
"""This many padded cells cost about as much as the calls for one more block."""

_NO_VALUE = np.array([np.nan])
_PADDING = -1
"""The place of the NaN at the end of every pool."""


def make_pool(*parts: Floats) -> Floats:
    """Join arrays of values along their first axis, and add a NaN for the padding."""
    no_value = _NO_VALUE if parts[0].ndim == 1 else np.full((1, *parts[0].shape[1:]), np.nan)
    return np.concatenate([*parts, no_value])


class Wiring:
    """Who hears what. Build it once for a graph, and call `apply` in each round.

    For a round in which some edges carry other values, as when messages are lost, use `rewired`.
    """

    def __init__(self, starts: Places, sources: Places, coordinates: int = 1) -> None:
        """Node i hears the pool's values at the places `sources[starts[i] : starts[i + 1]]`.

        `coordinates` is how many numbers a value has. It only affects the size of the blocks.
        """
        degrees = starts[1:] - starts[:-1]
        self._blocks: list[tuple[Places | slice, Places]] = []
        """For each block, its nodes, and the edge in each cell."""
        for nodes, width in _cut_into_blocks(degrees, MAX_BLOCK_CELLS // coordinates):
            # `is_an_edge` and `edges` have the shape (nodes of the block, width).
            columns = np.arange(width)
            is_an_edge = columns < degrees[nodes, None]
            edges = np.where(is_an_edge, starts[nodes, None] + columns, _PADDING)
            if nodes[-1] - nodes[0] == len(nodes) - 1:  # A slice is quicker than a list of places.
                self._blocks.append((slice(nodes[0], nodes[-1] + 1), edges))
            else:
                self._blocks.append((nodes, edges))
        self._set_sources(sources)

    def rewired(self, sources: Places) -> Self:
        """Return a wiring with the same edges, which carry other places of the pool."""
        other = copy(self)
        other._set_sources(sources)
        return other

    def apply(self, rule: ArrayForm, own: Floats, pool: Floats, f: int) -> Floats:
        """Return each node's next state. `own` has each node's current state.

        `own` and `pool` may have further axes, such as the coordinates of vectors. The rule is
        applied separately at each position on those axes.
        """
        states = np.empty_like(own)
        for (nodes, _), sources in zip(self._blocks, self._sources, strict=True):
            received = pool.take(sources, axis=0)
            if pool.ndim > 1:  # The rule wants the in-neighbours on the last axis.
                received = received.transpose(0, *range(2, received.ndim), 1).copy()
            states[nodes] = rule(own[nodes], received, f)
        return states

    def _set_sources(self, sources: Places) -> None:
        # A padded cell has the edge −1, so it picks the entry that is appended here.
        padded = np.append(sources, _PADDING)
        self._sources = [padded[edges] for _, edges in self._blocks]


def _cut_into_blocks(degrees: Places, max_cells: int) -> Iterator[tuple[Places, int]]:
    """Yield each block's nodes and width. A block ends before it would need much padding."""
    remaining = (-degrees).argsort(kind="stable")  # The highest in-degree comes first.
    while len(remaining):
        width = max(int(degrees[remaining[0]]), 1)
        nodes = remaining[: max(max_cells // width, 1)]
        padding = (width - degrees[nodes]).cumsum()
        size = max(int(padding.searchsorted(MAX_PADDING_CELLS, side="right")), 1)
        yield np.sort(nodes[:size]), width
        remaining = remaining[size:]
