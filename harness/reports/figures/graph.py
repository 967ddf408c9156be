"""The graph: drawn as nodes and arrows while that is legible, and beyond that as its matrix."""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from ...model.graph import Graph, networkx
from .style import BLUE, GREY, INK, ORANGE, PALE, RED, Axes, label, legend, set_up

MAX_ON_A_RING = 24
MAX_DRAWN_NODES = 60
MAX_DRAWN_EDGES = 800
MAX_CELLS = 250
LETTER_WIDTH, NODE_HEIGHT = 0.025, 0.14
"""About, in a layout that spans −1 to 1. The height is of a mark with its label."""

PARTS = {
    "": ("honest", "o", "white"),
    "L": ("L", "v", BLUE),
    "C": ("C", "o", "white"),
    "R": ("R", "^", ORANGE),
    "F": ("F", "D", INK),
    "low": ("held low", "v", BLUE),
    "high": ("held high", "^", ORANGE),
}


def draw_graph(
    axes: Axes, graph: Graph, parts: Mapping[str, list[str]] | None, faulty: Collection[str] = ()
) -> str:
    """`parts` has some of the keys of PARTS. Returns a caption."""
    placed = {node for nodes in (parts or {}).values() for node in nodes}
    rest = [node for node in graph.nodes if node not in placed]
    parts = {**(parts or {}), **({"": rest} if rest else {})}
    if len(graph.nodes) <= MAX_DRAWN_NODES and graph.edge_count <= MAX_DRAWN_EDGES:
        _drawing(axes, graph, parts, list(faulty))
        return "An arrow runs from sender to receiver. A plain line carries values both ways."
    _matrix(axes, graph, parts, list(faulty))
    return "The adjacency matrix: the darker a cell, the more edges from row to column."


def _drawing(axes: Axes, graph: Graph, parts: Mapping[str, list[str]], faulty: list[str]) -> None:
    nx, ring = networkx(), len(graph.nodes) <= MAX_ON_A_RING
    if ring:
        at = nx.circular_layout([node for nodes in parts.values() for node in nodes])
    else:
        at = nx.spring_layout(graph.to_networkx().to_undirected(), k=0.7, iterations=300, seed=0)
        _make_room_for_labels(at)
    set_up(axes, "", "", height=4.6 if ring else 6.5)
    edges = set(graph.edges())
    for i, j in graph.edges():
        if (j, i) not in edges or i < j:
            style = {"arrowstyle": "-" if (j, i) in edges else "-|>", "shrinkA": 7, "shrinkB": 7}
            style |= {"color": GREY, "lw": 0.7 if ring else 0.35, "alpha": 1 if ring else 0.6}
            axes.annotate("", at[j], at[i], arrowprops=style, zorder=1)

    def mark(nodes: list[str], **look: Any) -> None:
        if nodes:
            axes.scatter(*zip(*(at[node] for node in nodes), strict=True), **look)

    mark(faulty, marker="s", s=190, c="white", edgecolors=RED, lw=2, label="faulty", zorder=2)
    for part, nodes in parts.items():
        name, marker, color = PARTS[part]
        nodes = nodes if part else [node for node in nodes if node not in faulty]
        mark(nodes, marker=marker, s=70, c=color, edgecolors=INK, label=name, zorder=3)
    for node, (x, y) in at.items():
        side = "left" if x > 0.1 else "right" if x < -0.1 else "center"
        place = {"xytext": (13 * x, 15 * y), "ha": side} if ring else {"xytext": (0, 10), "size": 7}
        backing = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.5}
        look = {"ha": "center", "va": "center", "textcoords": "offset points", "bbox": backing}
        axes.annotate(label(node), (x, y), **look | place)
    axes.set_axis_off()
    axes.margins(0.08)
    if ring:
        axes.set_aspect("equal", adjustable="datalim")
    legend(axes, 6)


def _make_room_for_labels(at: Mapping[str, Any]) -> None:
    """Push apart, up and down, the nodes whose labels would overlap."""
    half_width = {node: (len(label(node)) + 2) * LETTER_WIDTH / 2 for node in at}
    for _ in range(100):
        for i, j in combinations(at, 2):
            dx, dy = at[i] - at[j]
            if abs(dx) < half_width[i] + half_width[j] and abs(dy) < NODE_HEIGHT:
                push = (NODE_HEIGHT - abs(dy)) / (2 if dy > 0 else -2)
                at[i][1] += push
                at[j][1] -= push


def _matrix(axes: Axes, graph: Graph, parts: Mapping[str, list[str]], faulty: list[str]) -> None:
    order = [node for nodes in parts.values() for node in nodes]
    n, cells = len(order), min(len(order), MAX_CELLS)
    cell = np.argsort([graph.place[node] for node in order]) * cells // n
    pairs = cell[graph.senders] * cells + cell[graph.receivers]
    counts = np.bincount(pairs, minlength=cells**2).reshape(cells, cells)
    set_up(axes, "receiver, by its place", "sender, by its place", height=5.8)
    axes.imshow(counts**0.5, cmap="Greys", vmin=0, extent=(0, n, n, 0), interpolation="none")
    axes.spines[:].set(visible=True, color=PALE)
    start = 0
    for part, nodes in parts.items():
        if part and nodes:
            for line in (axes.axhline, axes.axvline):
                line(start, color=BLUE, lw=0.8)
            beside = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center"}
            axes.annotate(part, (start + len(nodes) / 2, 0), color=BLUE, weight="bold", **beside)
        start += len(nodes)
    marked = {int(cell[graph.place[node]]) for node in faulty}
    if rows := [(row + 0.5) * n / cells for row in sorted(marked)]:
        axes.plot([n * 1.015] * len(rows), rows, "<", color=RED, clip_on=False, label="faulty")
        axes.set_xlim(0, n)
        legend(axes)
