"""Graphs that are Python objects: networkx's, and matrices of NumPy, SciPy or pandas."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..model.graph import Graph
from ..util.errors import InputError
from ..util.names import name_of
from .source import Source


def is_graph(thing: object) -> bool:
    return hasattr(thing, "is_directed") or hasattr(thing, "shape")


def graph_of(thing: Any, *, names_matter: bool = True) -> tuple[Graph, dict[str, Any]]:
    """Also the node object behind each name. Raises InputError.

    Unless `names_matter`, nodes that have no good names of their own are named by their places.
    """
    if not is_graph(thing):
        raise InputError(
            f"expected a networkx graph, or a NumPy or SciPy matrix, not {type(thing).__name__}"
        )
    if hasattr(thing, "shape"):
        return _of_a_matrix(thing)
    try:
        originals = by_name(thing)
    except InputError:
        if names_matter:
            raise
        originals = {str(place): node for place, node in enumerate(thing)}
    if len(originals) < 2:
        raise InputError("a graph needs at least 2 nodes")
    name = {node: key for key, node in originals.items()}
    weighted = thing.edges(data="weight", default=1)
    edges = [(name[i], name[j]) for i, j, weight in weighted if i != j and weight != 0]
    return Graph.of(originals, edges, directed=thing.is_directed()), originals


def by_name(nodes: Iterable[Any]) -> dict[str, Any]:
    """Raises InputError."""
    named: dict[str, Any] = {}
    for node in nodes:
        try:
            name = name_of(node)
        except ValueError as error:
            raise InputError(str(error)) from None
        if name in named:
            raise InputError(
                f"the nodes {named[name]!r} and {node!r} clash: both have the name {name!r}"
            )
        named[name] = node
    return named


def _of_a_matrix(thing: Any) -> tuple[Graph, dict[str, Any]]:
    """As a matrix in a file is read: the row sends to the column."""
    import numpy as np

    from .choose import choose
    from .matrix import Sparse, matrix_readings

    labels = None
    if hasattr(thing, "columns"):
        labels = by_name(thing.index)
        if len(thing.columns) != len(labels) or set(thing.columns) != set(thing.index):
            raise InputError("the matrix: its rows and its columns must name the same nodes")
        thing = thing[list(thing.index)]
    if hasattr(thing, "tocoo"):
        entries = thing.tocsr().tocoo()
        matrix = Sparse(entries.shape, entries.row, entries.col, entries.data)
    elif (matrix := np.asarray(np.ma.filled(thing, 0))).dtype.kind not in "biufc":
        raise InputError(f"the matrix: must hold numbers, not {matrix.dtype}")
    drafts = matrix_readings(
        Source(Path("the graph"), b""), "matrix", matrix, list(labels) if labels else None
    )
    try:
        reading = choose(drafts)
    except InputError:
        if len(drafts) == 1:
            raise
        raise InputError(
            "the matrix: cannot tell which entries mean no link; give one of booleans, such as "
            "matrix > 0"
        ) from None
    for note in reading.notes:
        logging.getLogger("iabc").warning(note)
    return reading.graph, labels or {name: int(name) for name in reading.graph.nodes}
