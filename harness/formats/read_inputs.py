"""Reads a file of inputs: the value with which each node starts. Configs call `read_inputs`.

The file is a table, a workbook, or a vector pasted from code, such as `x = [1 2 3]`. It has a
column of values, and usually a column of nodes. Without a column of nodes, the values go to the
graph's nodes in their order.

`inference.input_table` makes *proposals*: pairs of columns that could be the nodes and their
values. This module reads each proposal, and refuses the file if they give different inputs. The
error then lists *offers*: each way to read the file, with the options that select it.
"""

from collections.abc import Sequence
from functools import partial
from itertools import islice

from ...node.state import MAX_DIMENSIONS, State, coordinates
from ..model.graph import Graph
from ..util.errors import InputError, listing, suggestion
from ..util.text_files import ZIP_SIGNATURE
from .choices import MAX_OFFERS, Selection
from .inference.choose import collect_successes
from .inference.decimal_mark import read_values
from .inference.input_table import (
    InputColumns,
    find_input_body,
    find_node,
    holds_nodes,
    possible_input_columns,
)
from .numbers import normalise_integer, to_count
from .source import Source
from .tables.columns import Column, TableBody
from .tables.delimited import read_table
from .tables.pasted_code import read_pasted_vector
from .tables.table import Table
from .tables.workbook import read_sheets

Inputs = dict[str, State]
Offer = tuple[Selection, Inputs]
"""One way to read the file: the options that select it, and the inputs that it gives."""

# A refusal shows this much of each offer.
_PREVIEW_NODES = 4
_PREVIEW_COORDINATES = 3


def read_inputs(source: Source, graph: Graph, honest: Sequence[str]) -> Inputs:
    """Return the inputs by node, and add any warnings to `source.notes`. Raises InputError.

    `honest` lists the honest nodes in order, as a file may have values for only the honest nodes.
    """
    if not source.data.startswith(ZIP_SIGNATURE):
        source.refuse_variable_option("sheet")
        return _read_from_table(read_pasted_vector(source) or read_table(source), graph, honest)
    sheets = read_sheets(source)

    def read_sheet(name: str) -> list[Offer]:
        return [({"variable": name}, _read_from_table(sheets[name], graph, honest))]

    offers = collect_successes(partial(read_sheet, name) for name in sheets)
    if len(sheets) > 1:
        raise _refusal(source, "cannot tell which sheet has the inputs", offers)
    _, inputs = offers[0]
    return inputs


def out_of_order(nodes: Sequence[str]) -> str:
    """Return a warning if the nodes are numbers that are not in ascending order, and else "".

    A user who lists values without their nodes expects the order of the numbers.
    """
    numbers = [number for number in map(to_count, nodes) if number is not None]
    if len(numbers) < len(nodes) or numbers == sorted(numbers):
        return ""
    return (
        f"the graph's nodes are in the order {listing(nodes)}, which is not that of their numbers"
    )


def _read_from_table(table: Table, graph: Graph, honest: Sequence[str]) -> Inputs:
    source = table.source
    body = find_input_body(table, graph)
    for note in body.notes:
        source.note(note)
    selected = body.select_columns(source.choices.columns or ())
    if len(selected) > 2:
        return _read_vectors(body, graph, selected[0], selected[1:])
    if len(selected) == 2:
        proposals = [InputColumns(selected[0], selected[1])]
    elif len(selected) == 1:
        proposals = [InputColumns(None, selected[0])]
    else:
        proposals = possible_input_columns(body, graph)

    offers = collect_successes(
        partial(_read_columns, body, graph, honest, columns) for columns in proposals
    )
    _require_agreement(body, graph, proposals, offers)
    columns, (_, inputs) = proposals[0], offers[0]
    if not selected:
        if holds_nodes(columns.value, graph):
            raise _refusal(source, f"{columns.value} seems to hold nodes, and not inputs", offers)
        if columns.node is None and (warning := out_of_order(list(inputs))):
            raise _refusal(source, f"it names no nodes, and {warning}", offers)
    if columns.node is None:
        source.note(f"names no nodes, so its values go to {listing(inputs)} in turn")
    if not selected and (unread := body.unread_columns(*columns)):
        source.note(f"left {', '.join(unread)} unread")
    return inputs


def _require_agreement(
    body: TableBody, graph: Graph, proposals: Sequence[InputColumns], offers: list[Offer]
) -> None:
    """Refuse the file unless every proposal could be read, and all gave the same inputs.

    A proposal that failed also causes a refusal. Otherwise one bad cell in the intended column
    would make us silently read another column.
    """
    all_were_read = len(offers) == len(proposals)
    _, first_inputs = offers[0]
    if all_were_read and all(inputs == first_inputs for _, inputs in offers):
        return
    node = proposals[0].node
    values = [columns.value for columns in proposals if columns.node is node]
    if node and len(values) > 1 and all_were_read:
        # The columns may also be the coordinates of a vector. A message shows only the first
        # MAX_OFFERS offers, so this offer is inserted among them.
        selection = {"columns": body.spell_columns([node, *values])}
        offers.insert(MAX_OFFERS - 1, (selection, _read_vectors(body, graph, node, values)))
    raise _refusal(body.source, "cannot tell which columns are the node and its input", offers)


def _read_columns(
    body: TableBody, graph: Graph, honest: Sequence[str], columns: InputColumns
) -> list[Offer]:
    if columns.node:
        nodes, used = _read_nodes(body, columns.node, graph), [columns.node, columns.value]
    else:
        nodes, used = _nodes_in_order(body, graph, honest), [columns.value]
    inputs: Inputs = dict(zip(nodes, read_values(body, columns.value), strict=True))
    return [({"columns": body.spell_columns(used)}, inputs)]


def _read_vectors(body: TableBody, graph: Graph, node: Column, values: Sequence[Column]) -> Inputs:
    """Read a vector for each node, with a coordinate from each of the columns `values`."""
    if len(values) > MAX_DIMENSIONS:
        raise body.source.error(f"a vector has at most {MAX_DIMENSIONS:,} coordinates")
    vectors = zip(*(read_values(body, column) for column in values), strict=True)
    return dict(zip(_read_nodes(body, node, graph), vectors, strict=True))


def _read_nodes(body: TableBody, column: Column, graph: Graph) -> list[str]:
    """Return the node of each row. Each must be in the graph, and must come only once."""
    nodes: dict[str, None] = {}
    for row, cell in zip(body.rows, column.cells, strict=True):
        node = find_node(cell, graph)
        if node is None:
            name = body.table.node_name(row, column.index)
            hint = suggestion(normalise_integer(name), graph.nodes)
            raise body.source.error(f"the graph has no node {name!r}; {hint}", row.line)
        if node in nodes:
            raise body.source.error(f"a second input for {node!r}; keep one", row.line)
        nodes[node] = None
    return list(nodes)


def _nodes_in_order(body: TableBody, graph: Graph, honest: Sequence[str]) -> Sequence[str]:
    """Return all nodes, or only the honest nodes: the list that has one node for each row."""
    for nodes in (graph.nodes, honest):
        if len(nodes) == len(body.rows):
            return nodes
    raise body.source.error(
        f"has {len(body.rows):,} values and names no nodes; give one for each of the "
        f"{len(graph.nodes):,} nodes, or for each of the {len(honest):,} honest ones"
    )


def _refusal(source: Source, doubt: str, offers: Sequence[Offer]) -> InputError:
    previews = [(selection, _preview(inputs)) for selection, inputs in offers]
    return source.choices.refusal(source.error(doubt), previews)


def _preview(inputs: Inputs) -> str:
    parts: list[str] = []
    for node, value in islice(inputs.items(), _PREVIEW_NODES):
        numbers = " ".join(f"{number:g}" for number in coordinates(value)[:_PREVIEW_COORDINATES])
        parts.append(f"{node} = {numbers}")
    return ", ".join(parts)
