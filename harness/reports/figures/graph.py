"""Draws a graph, with its faulty nodes and any groups of nodes that matter.

A small graph is drawn as nodes and arrows. A larger graph would be illegible that way, and is
drawn as its adjacency matrix. The HTML report calls `draw_graph`, and so do the `plot` methods of
the results of `check` and `worst`.

The groups are called *parts*. They are either the sets F, L, C and R of a partition for which the
paper's condition fails, or the two groups, "low" and "high", that an attack holds apart.
"""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...model.graph import Graph, networkx
from .style import BLUE, GREY, INK, ORANGE, PALE, RED, Axes, label, legend, set_up_axes

# Beyond these limits, each kind of picture becomes hard to read.
MAX_NODES_ON_A_RING = 24
MAX_DRAWN_NODES = 60
MAX_DRAWN_EDGES = 800
MAX_MATRIX_SIDE = 250
"""With more nodes than this, several of them share a row and a column of the matrix."""

# These sizes are estimates, in the units of a layout that spans −1 to 1.
LETTER_WIDTH = 0.025
LABELLED_NODE_HEIGHT = 0.14
CENTRED_LABEL_BAND = 0.1
"""On a ring, a node that is this close to the vertical axis has its label centred."""
SEPARATION_PASSES = 100
"""How many times all pairs of nodes are checked for labels that overlap."""

_Positions: TypeAlias = Mapping[str, Any]
"""Each node's x and y, as a NumPy array."""


class PartStyle(NamedTuple):
    """How the nodes of one part are marked, and what the legend calls them."""

    title: str
    marker: str
    color: str


_REST = ""
"""The part of all nodes that are in no other part."""
PART_STYLES = {
    _REST: PartStyle("honest", "o", "white"),
    "L": PartStyle("L", "v", BLUE),
    "C": PartStyle("C", "o", "white"),
    "R": PartStyle("R", "^", ORANGE),
    "F": PartStyle("F", "D", INK),
    "low": PartStyle("held low", "v", BLUE),
    "high": PartStyle("held high", "^", ORANGE),
}


def draw_graph(
    axes: Axes, graph: Graph, parts: Mapping[str, list[str]] | None, faulty: Collection[str] = ()
) -> str:
    """Draw the graph on these Matplotlib axes, and return a caption.

    `parts` maps keys of `PART_STYLES` to their nodes, and is None if there are no parts. The
    `faulty` nodes also get a red mark.
    """
    all_parts = dict(parts or {})
    in_some_part = set(_in_order_of_parts(all_parts))
    if rest := [node for node in graph.nodes if node not in in_some_part]:
        all_parts[_REST] = rest
    if len(graph.nodes) <= MAX_DRAWN_NODES and graph.edge_count <= MAX_DRAWN_EDGES:
        _draw_nodes_and_arrows(axes, graph, all_parts, faulty)
        return "An arrow runs from sender to receiver. A plain line carries values both ways."
    _draw_matrix(axes, graph, all_parts, faulty)
    return "The adjacency matrix: the darker a cell, the more edges from row to column."


def _in_order_of_parts(parts: Mapping[str, list[str]]) -> list[str]:
    return [node for nodes in parts.values() for node in nodes]


def _draw_nodes_and_arrows(
    axes: Axes, graph: Graph, parts: Mapping[str, list[str]], faulty: Collection[str]
) -> None:
    on_a_ring = len(graph.nodes) <= MAX_NODES_ON_A_RING
    if on_a_ring:
        positions = networkx().circular_layout(_in_order_of_parts(parts))
    else:
        undirected = graph.to_networkx().to_undirected()
        positions = networkx().spring_layout(undirected, k=0.7, iterations=300, seed=0)
        _make_room_for_labels(positions)
    set_up_axes(axes, "", "", height=4.6 if on_a_ring else 6.5)
    _draw_edges(axes, graph, positions, on_a_ring)
    _draw_nodes(axes, parts, faulty, positions)
    _draw_labels(axes, positions, on_a_ring)
    axes.set_axis_off()
    axes.margins(0.08)
    if on_a_ring:
        axes.set_aspect("equal", adjustable="datalim")
    legend(axes, columns=6)


def _make_room_for_labels(positions: _Positions) -> None:
    """Push apart, up and down, the nodes whose labels would overlap."""
    # A label is given the room of two more letters, as a margin.
    half_widths = {node: (len(label(node)) + 2) * LETTER_WIDTH / 2 for node in positions}
    for _ in range(SEPARATION_PASSES):
        for first, second in combinations(positions, 2):
            dx, dy = positions[first] - positions[second]
            overlap = LABELLED_NODE_HEIGHT - abs(dy)
            if overlap > 0 and abs(dx) < half_widths[first] + half_widths[second]:
                push = overlap / 2 if dy > 0 else -overlap / 2
                positions[first][1] += push
                positions[second][1] -= push


def _draw_edges(axes: Axes, graph: Graph, positions: _Positions, on_a_ring: bool) -> None:
    weight = {"lw": 0.7, "alpha": 1} if on_a_ring else {"lw": 0.35, "alpha": 0.6}
    edges = set(graph.edges())
    for sender, receiver in graph.edges():
        goes_both_ways = (receiver, sender) in edges
        if goes_both_ways and sender > receiver:
            continue  # One line stands for both edges.
        shape = "-" if goes_both_ways else "-|>"
        style = {"arrowstyle": shape, "shrinkA": 7, "shrinkB": 7, "color": GREY, **weight}
        axes.annotate("", positions[receiver], positions[sender], arrowprops=style, zorder=1)


def _draw_nodes(
    axes: Axes, parts: Mapping[str, list[str]], faulty: Collection[str], positions: _Positions
) -> None:
    def mark(nodes: Collection[str], **style: Any) -> None:
        if nodes:
            axes.scatter(*zip(*(positions[node] for node in nodes), strict=True), **style)

    # A faulty node gets a red frame, around the marker of its part if it is in one.
    mark(faulty, marker="s", s=190, c="white", edgecolors=RED, lw=2, label="faulty", zorder=2)
    for part, nodes in parts.items():
        title, marker, color = PART_STYLES[part]
        if part == _REST:
            nodes = [node for node in nodes if node not in faulty]
        mark(nodes, marker=marker, s=70, c=color, edgecolors=INK, label=title, zorder=3)


def _draw_labels(axes: Axes, positions: _Positions, on_a_ring: bool) -> None:
    """Write each node's name: outside the ring, or else above the node."""
    backing = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.5}
    style = {"va": "center", "textcoords": "offset points", "bbox": backing}
    for node, (x, y) in positions.items():
        if on_a_ring:
            placement = {"xytext": (13 * x, 15 * y), "ha": _alignment_on_a_ring(x)}
        else:
            placement = {"xytext": (0, 10), "ha": "center", "size": 7}
        axes.annotate(label(node), (x, y), **style, **placement)


def _alignment_on_a_ring(x: float) -> str:
    if abs(x) <= CENTRED_LABEL_BAND:
        return "center"
    return "left" if x > 0 else "right"


def _draw_matrix(
    axes: Axes, graph: Graph, parts: Mapping[str, list[str]], faulty: Collection[str]
) -> None:
    """Draw the adjacency matrix, with the nodes of each part next to each other."""
    order = _in_order_of_parts(parts)
    node_count = len(order)
    side = min(node_count, MAX_MATRIX_SIDE)
    # A node's *place* is its index in `graph.nodes`. These two arrays are indexed by place. `ranks`
    # gives a node's position in `order`, and `rows` gives its row and column in the picture.
    ranks = np.argsort([graph.place[node] for node in order])
    rows = ranks * side // node_count
    # `senders` and `receivers` give the places of each edge's ends. Cells are numbered row by row.
    cell_of_each_edge = rows[graph.senders] * side + rows[graph.receivers]
    edge_counts = np.bincount(cell_of_each_edge, minlength=side**2).reshape(side, side)

    set_up_axes(axes, "receiver, by its place", "sender, by its place", height=5.8)
    darkness = edge_counts**0.5  # The square root keeps a cell with few edges visible.
    extent = 0, node_count, node_count, 0
    axes.imshow(darkness, cmap="Greys", vmin=0, extent=extent, interpolation="none")
    axes.spines[:].set(visible=True, color=PALE)
    _mark_parts_in_matrix(axes, parts)

    if faulty_rows := sorted({int(rows[graph.place[node]]) for node in faulty}):
        heights = [(row + 0.5) * node_count / side for row in faulty_rows]
        right_of_matrix = [node_count * 1.015] * len(heights)
        axes.plot(right_of_matrix, heights, "<", color=RED, clip_on=False, label="faulty")
        axes.set_xlim(0, node_count)
        legend(axes)


def _mark_parts_in_matrix(axes: Axes, parts: Mapping[str, list[str]]) -> None:
    """Draw lines where each part begins, and write its name above its columns."""
    above = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center"}
    start = 0
    for part, nodes in parts.items():
        if nodes and part != _REST:
            axes.axhline(start, color=BLUE, lw=0.8)
            axes.axvline(start, color=BLUE, lw=0.8)
            axes.annotate(part, (start + len(nodes) / 2, 0), color=BLUE, weight="bold", **above)
        start += len(nodes)
