"""Converts the Python objects that users pass as graphs into a `Graph`.

The objects are the graphs of networkx, and adjacency matrices of NumPy, SciPy or pandas. They are
recognised by their attributes, so that none of those libraries has to be imported just to test a
type.

The Python API calls `graph_of` on its graph argument, as does a config that is given as Python
objects. `is_graph` tells whether an object is of a kind that `graph_of` takes. A `Graph` names its
nodes by strings, so `by_name` maps those names to the user's objects.
"""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..model.graph import Graph
from ..util.errors import InputError
from ..util.names import name_of
from .source import Source


def is_graph(thing: object) -> bool:
    """Return whether the object is a networkx graph or a matrix."""
    return hasattr(thing, "is_directed") or _is_matrix(thing)


def graph_of(thing: Any, *, names_matter: bool = True) -> tuple[Graph, dict[str, Any]]:
    """Return the graph, and the user's own node object for each name. Raises InputError.

    If `names_matter` is false, nodes whose names are invalid or clash are not refused. All nodes
    are then named by their positions.
    """
    if not is_graph(thing):
        raise InputError(
            f"expected a networkx graph, or a NumPy or SciPy matrix, not {type(thing).__name__}"
        )
    return _from_matrix(thing) if _is_matrix(thing) else _from_networkx(thing, names_matter)


def by_name(nodes: Iterable[Any]) -> dict[str, Any]:
    """Return the node objects by their names. Raises InputError if a name is invalid or clashes."""
    node_by_name: dict[str, Any] = {}
    for node in nodes:
        try:
            name = name_of(node)
        except ValueError as error:
            raise InputError(str(error)) from None
        if name in node_by_name:
            raise InputError(
                f"the nodes {node_by_name[name]!r} and {node!r} clash: both have the name {name!r}"
            )
        node_by_name[name] = node
    return node_by_name


def _is_matrix(thing: object) -> bool:
    return hasattr(thing, "shape")


def _from_networkx(network: Any, names_matter: bool) -> tuple[Graph, dict[str, Any]]:
    try:
        node_by_name = by_name(network)
    except InputError:
        if names_matter:
            raise
        node_by_name = {str(position): node for position, node in enumerate(network)}
    if len(node_by_name) < 2:
        raise InputError("a graph needs at least 2 nodes")
    name_by_node = {node: name for name, node in node_by_name.items()}
    edges = [
        (name_by_node[sender], name_by_node[receiver])
        for sender, receiver, weight in network.edges(data="weight", default=1)
        if sender != receiver and weight != 0
    ]
    return Graph.of(node_by_name, edges, directed=network.is_directed()), node_by_name


def _from_matrix(thing: Any) -> tuple[Graph, dict[str, Any]]:
    """Convert an adjacency matrix. The entry (i, j) is the link from node i to node j."""
    import numpy as np

    from .inference.choose import choose
    from .inference.matrix_entries import matrix_candidates
    from .tables.matrices import NUMERIC_KINDS, SparseMatrix

    label_by_name = None
    if hasattr(thing, "columns"):  # A DataFrame of pandas.
        label_by_name = by_name(thing.index)
        if len(thing.columns) != len(label_by_name) or set(thing.columns) != set(thing.index):
            raise InputError("the matrix: its rows and its columns must name the same nodes")
        thing = thing[list(thing.index)]
    if hasattr(thing, "tocoo"):  # A sparse matrix of SciPy. The step to CSR adds up duplicates.
        entries = thing.tocsr().tocoo()
        matrix = SparseMatrix(entries.shape, entries.row, entries.col, entries.data)
    else:
        matrix = np.asarray(np.ma.filled(thing, 0))
        if matrix.dtype.kind not in NUMERIC_KINDS:
            raise InputError(f"the matrix: must hold numbers, not {matrix.dtype}")

    names = list(label_by_name) if label_by_name else None
    # Reuse the code that reads matrices from files. It needs a `Source`, which is a file's path and
    # bytes, to put the path at the start of its messages. Here they start with "the graph".
    stand_in_for_file = Source(Path("the graph"), b"")
    # There is one candidate for each guess at which entries mean "no link", and `choose` raises
    # InputError if the guesses give different graphs.
    candidates = matrix_candidates(stand_in_for_file, "matrix", matrix, names)
    try:
        loaded = choose(candidates)
    except InputError:
        if len(candidates) == 1:
            raise
        # The usual refusal offers the option `no_link`, which exists only for files.
        raise InputError(
            "the matrix: cannot tell which entries mean no link; give one of booleans, such as "
            "matrix > 0"
        ) from None
    for note in loaded.notes:
        logging.getLogger("iabc").warning(note)
    return loaded.graph, label_by_name or {name: int(name) for name in loaded.graph.nodes}
