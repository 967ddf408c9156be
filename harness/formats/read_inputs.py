"""Reads a file of inputs: the value with which each node starts. Configs call `read_inputs`.

The file is a table, a workbook, or a vector pasted from code, such as `x = [1 2 3]`. It has a
column of values, and usually a column of nodes. Without a column of nodes, the values go to the
graph's nodes in their order. `inference.input_table` brings other layouts into that shape.

`inference.input_columns` makes *proposals*: pairs of columns that could be the nodes and their
values. This module reads each proposal, and refuses the file if they give different inputs. The
error then lists *offers*: each way to read the file, with the options that select it.

A table's *body* is its rows of data. The user's options are in `source.choices`: `columns` selects
columns, `at` selects a time, and `variable` selects a sheet.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from ...node.state import MAX_DIMENSIONS, State, coordinates
from ..model.graph import Graph
from ..util.errors import InputError, listing, suggestion
from ..util.text_files import ZIP_SIGNATURE
from .choices import MAX_OFFERS, Selection
from .inference.choose import collect_successes
from .inference.decimal_mark import read_values
from .inference.input_columns import (
    InputColumns,
    find_node,
    holds_nodes,
    possible_columns_with,
    possible_input_columns,
)
from .inference.input_table import find_input_body
from .inference.input_times import select_long_rows
from .inference.readings import has_title
from .inference.titles import COORDINATE_TITLE
from .numbers import normalise_integer, to_count
from .source import Source
from .tables.columns import Column, TableBody
from .tables.delimited import read_table
from .tables.pasted_code import read_pasted_vector
from .tables.table import Table
from .tables.workbook import UNCOMPUTED, UNCOMPUTED_PROBLEM, read_sheets

Inputs = dict[str, State]
Offer = tuple[Selection, Inputs]
"""One way to read the file: the options that select it, and the inputs that it gives."""

# A refusal shows this much of each offer.
_PREVIEW_NODES = 4
_PREVIEW_COORDINATES = 3


class _Placed(NamedTuple):
    """The rows of a table from which inputs are read, and the node of each of those rows.

    `_place_rows` or `_in_order` makes it. `values` is then called for each column of values.
    """

    body: TableBody
    nodes: Sequence[str]

    def values(self, column: Column) -> list[float]:
        """Read these rows' cells in a column of the whole table."""
        cells = [row.cell(column.index) for row in self.body.rows]
        return read_values(self.body, replace(column, cells=cells), self.nodes)


def read_inputs(source: Source, graph: Graph, honest: Sequence[str]) -> Inputs:
    """Return the inputs by node, and add any warnings to `source.notes`. Raises InputError.

    `source` holds the file's content and the user's options.
    `honest` lists the honest nodes in order, because a file may have values for only those nodes.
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
    body = find_input_body(table, graph, honest)
    source = body.source
    for note in body.notes:
        source.note(note)
    selected = body.select_columns(source.choices.columns or ())
    if len(selected) > 2:
        return _read_vectors(body, graph, selected[0], selected[1:])
    if len(selected) == 2:
        proposals = [InputColumns(selected[0], selected[1])]
    elif len(selected) == 1:
        proposals = possible_columns_with(selected[0], body, graph)
    else:
        proposals = possible_input_columns(body, graph)

    offers = _read_proposals(body, graph, honest, proposals)
    _require_agreement(body, graph, proposals, offers)
    columns, (_, inputs) = proposals[0], offers[0]
    if not selected:
        if holds_nodes(columns.value, graph):
            raise _refusal(source, f"{columns.value} seems to hold nodes, and not inputs", offers)
        if columns.node is None and (warning := out_of_order(list(inputs))):
            raise _refusal(source, f"it names no nodes, and {warning}", offers)
    if columns.node is None:
        source.note(f"names no nodes, so its values go to {listing(inputs)} in turn")
    is_guessed = not selected or (len(selected) == 1 and columns.node is None)
    if is_guessed and (unread := body.unread_columns(*columns)):
        source.note(f"left {', '.join(unread)} unread")
    return inputs


def _read_proposals(
    body: TableBody, graph: Graph, honest: Sequence[str], proposals: Sequence[InputColumns]
) -> list[Offer]:
    """Return an offer for each proposal whose nodes can be read. Raises InputError if none can.

    A bad value in any of those proposals refuses the file. The user may have meant that column, so
    no other column may take its place.
    """

    def place_rows(node: Column | None) -> list[tuple[Column | None, _Placed]]:
        return [(node, _place_rows(body, graph, node) if node else _in_order(body, graph, honest))]

    node_columns = dict.fromkeys(columns.node for columns in proposals)
    placed = dict(collect_successes(partial(place_rows, node) for node in node_columns))
    offers: list[Offer] = []
    for node, value in proposals:
        if node not in placed:
            continue
        try:
            inputs: Inputs = dict(zip(placed[node].nodes, placed[node].values(value), strict=True))
        except InputError as error:
            if all(columns.value is value for columns in proposals):
                raise
            option = body.source.choices.option_name("columns")
            raise InputError(
                f"{error}. If the inputs are in another column, give {option}"
            ) from None
        offers.append(({"columns": body.spell_columns([node, value] if node else [value])}, inputs))
    return offers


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
        places = [column for column in values if has_title(column, COORDINATE_TITLE)]
        vector = places if len(places) > 1 else values
        selection = {"columns": body.spell_columns([node, *vector])}
        offers.insert(MAX_OFFERS - 1, (selection, _read_vectors(body, graph, node, vector)))
    # Where the user has named only the values, giving that option again would settle nothing.
    given = list(body.source.choices.columns or ())
    offers = [offer for offer in offers if offer[0]["columns"] != given] or offers
    raise _refusal(body.source, "cannot tell which columns are the node and its input", offers)


def _read_vectors(body: TableBody, graph: Graph, node: Column, values: Sequence[Column]) -> Inputs:
    """Read a vector for each node, with a coordinate from each of the columns `values`."""
    if len(values) > MAX_DIMENSIONS:
        raise body.source.error(f"a vector has at most {MAX_DIMENSIONS:,} coordinates")
    placed = _place_rows(body, graph, node)
    return dict(zip(placed.nodes, zip(*map(placed.values, values), strict=True), strict=True))


def _place_rows(body: TableBody, graph: Graph, column: Column) -> _Placed:
    """Find one row for each node that the column names. Every node must be in the graph."""
    node_by_cell = {cell: find_node(cell, graph) for cell in column.distinct_cells}
    nodes: list[str] = []
    for row, cell in zip(body.rows, column.cells, strict=True):
        node = node_by_cell[cell]
        if cell == UNCOMPUTED:
            raise body.source.error(f"in {column}, {UNCOMPUTED_PROBLEM}", row.line)
        if not cell:
            raise body.source.error(f"expected a node in {column}; found nothing", row.line)
        if node is None:
            name = body.table.node_name(row, column.index)
            hint = suggestion(normalise_integer(name), graph.nodes)
            raise body.source.error(f"the graph has no node {name!r}; {hint}", row.line)
        nodes.append(node)
    others = [other for other in body.columns if other is not column]
    indices = select_long_rows(body.source, body.rows, nodes, others)
    if len(indices) < len(nodes):
        body = replace(body, rows=[body.rows[index] for index in indices])
    return _Placed(body, [nodes[index] for index in indices])


def _in_order(body: TableBody, graph: Graph, honest: Sequence[str]) -> _Placed:
    """Give the rows to all nodes, or to only the honest nodes, depending on their number."""
    source, rows = body.source, body.rows
    if source.choices.at is not None:
        option = source.choices.option_name("at")
        raise source.error(f"names no nodes, so {option} has no meaning")
    if len(rows) == len(graph.nodes):
        return _Placed(body, graph.nodes)
    if len(rows) != len(honest):
        raise source.error(
            f"has {len(rows):,} values and names no nodes; give one for each of the "
            f"{len(graph.nodes):,} nodes, or for each of the {len(honest):,} honest ones"
        )
    # If the empty lines make it one line for each node, an empty line may be a missing reading.
    first_line = rows[0].line
    if rows[-1].line - first_line + 1 == len(graph.nodes):
        lines = {row.line for row in rows}
        for node in honest:
            if (line := first_line + graph.place[node]) not in lines:
                raise source.error(f"found nothing for {node!r}; fill or remove this line", line)
    return _Placed(body, honest)


def _refusal(source: Source, problem: str, offers: Sequence[Offer]) -> InputError:
    previews = [(selection, _preview(inputs)) for selection, inputs in offers]
    return source.choices.refusal(source.error(problem), previews)


def _preview(inputs: Inputs) -> str:
    parts: list[str] = []
    for node, value in islice(inputs.items(), _PREVIEW_NODES):
        numbers = " ".join(f"{number:g}" for number in coordinates(value)[:_PREVIEW_COORDINATES])
        parts.append(f"{node} = {numbers}")
    return ", ".join(parts)
