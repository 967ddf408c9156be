"""Works out the shape of a table of inputs: its header, and the columns of nodes and values.

An *input* is the value with which a node starts. `read_inputs` calls `find_input_body` and then
`possible_input_columns`. The graph is known by then, so a cell that names one of its nodes is
strong evidence.

A *title* is a column's cell in the header. An *index* is a first column without a title, in which
pandas and R write their row labels.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...model.graph import Graph
from ...util.names import from_cell, node_name
from ..numbers import is_amount, is_number, normalise_integer
from ..tables.columns import Column, TableBody
from ..tables.table import Row, Table
from .header import (
    body_below_header,
    body_without_header,
    find_header,
    find_header_with_titles,
    simple_titles,
)
from .titles import is_incidental, is_index_column

# A row that has a title from each of these two lists is a header.
_NODE_TITLES = ("node", "name", "id", "label")
_VALUE_TITLES = ("value", "input")
_DEVICE_TITLE = re.compile(
    r".*(node|name|sensor|mote|station|device|agent|vertex|host|robot|knoten|n(oe|œ)ud|nodo)"
    r"(id|no|nr|num|number)?"
)
# In an edge list, these titles mean a coordinate or a time. In a table of inputs, they may mean a
# node's state or a temperature.
_LETTERS_FOR_VALUES = ("x", "y", "z", "t")


class InputColumns(NamedTuple):
    """The columns from which inputs are read. `node` is None if the values come in node order."""

    node: Column | None
    value: Column


def find_node(cell: str, graph: Graph) -> str | None:
    """Return the graph's node that the cell names, or None. The cell "3.0" may name node 3."""
    try:
        name = node_name(from_cell(cell))
    except ValueError:
        return None
    spellings = (name, normalise_integer(name))
    return next((spelling for spelling in spellings if spelling in graph.place), None)


def holds_nodes(column: Column, graph: Graph) -> bool:
    """Detect a column that lists nodes, and not values, under a title such as `sensor`."""
    return _has_device_title(column) and column.is_unique and _all_are_nodes(column, graph)


# The rows


def find_input_body(table: Table, graph: Graph) -> TableBody:
    """Return the data with a row for each node, and the header if there is one."""
    table = _rejoin_decimal_commas(table, graph)
    if _has_values_side_by_side(table.rows, graph):
        table = _transposed(table)

    choices = table.source.choices
    header_index = _find_input_header(table, graph)
    if header_index is not None:
        body = body_below_header(table, header_index)
        body.refuse_rows_wider_than(body.header_width, "give each column a title")
        return body
    body = body_without_header(table)
    if not choices.columns and table.delimiter == ",":  # A third cell may be a value's decimals.
        option = choices.option_name("columns")
        body.refuse_rows_wider_than(2, f"title the columns 'node' and 'value', or give {option}")
    return body


def _rejoin_decimal_commas(table: Table, graph: Graph) -> Table:
    """Undo the split of one column of values such as "20,5", which looks like two columns."""
    first = table.rows[0]
    has_title = len(first.cells) == 1 and not is_number(first.cells[0])
    title_rows, data_rows = ([first], table.rows[1:]) if has_title else ([], table.rows)
    if table.delimiter != "," or table.source.text.count(",") > len(data_rows):
        return table
    joined = [Row(row.line, [",".join(row.cells)]) for row in data_rows]
    if not all(is_number(row.cells[0]) for row in joined):
        return table
    if any(find_node(row.cells[0], graph) for row in data_rows):
        return table
    # A column of nodes, even of wrong ones, would have each name once and a value beside it.
    if len({row.cells[0] for row in data_rows if len(row.cells) > 1}) == len(data_rows):
        return table
    return replace(table, delimiter="", rows=[*title_rows, *joined])


def _has_values_side_by_side(rows: Sequence[Row], graph: Graph) -> bool:
    """Detect one row of values, perhaps below the names of their nodes."""
    if len(rows[0].cells) <= 2:  # Two cells are more likely a node and its value.
        return False
    is_below_names = len(rows) == 2 and all(find_node(cell, graph) for cell in rows[0].cells)
    return (len(rows) == 1 or is_below_names) and all(map(is_amount, rows[-1].cells))


def _transposed(table: Table) -> Table:
    width, line = max(len(row.cells) for row in table.rows), table.rows[-1].line
    rows = [Row(line, [row.cell(index) for row in table.rows]) for index in range(width)]
    return Table(table.source, table.delimiter, rows)


def _find_input_header(table: Table, graph: Graph) -> int | None:
    """Return the index of the header. The kinds of evidence are tried from strong to weak."""
    index = find_header_with_titles(table, table.source.choices.columns or ())
    if index is None:
        index = find_header(table, _has_node_and_value_titles)
    if index is not None:
        return index
    index = find_header(table, partial(_stands_above_numbers, graph))
    if index is None:
        return None
    has_values_above = any(is_amount(row.cells[-1]) for row in table.rows[:index])
    return None if has_values_above else index


def _has_node_and_value_titles(rows: Sequence[Row], index: int) -> bool:
    titles = set(simple_titles(rows[index]))
    return not titles.isdisjoint(_NODE_TITLES) and not titles.isdisjoint(_VALUE_TITLES)


def _stands_above_numbers(graph: Graph, rows: Sequence[Row], index: int) -> bool:
    """Detect a row of words above a row with a number, or the empty first title of an index."""
    row = rows[index]
    if index + 1 == len(rows) or find_node(row.cells[0], graph):
        return False
    below = rows[index + 1]
    is_caption = len(row.cells) == 1 and len(below.cells) > 1
    if is_caption:
        return False
    if not row.cells[0]:
        return True
    return not any(map(is_amount, row.cells)) and any(map(is_amount, below.cells))


# The columns


def possible_input_columns(body: TableBody, graph: Graph) -> list[InputColumns]:
    """Return each pair of columns that could be the nodes and their values, the likeliest first."""
    titled_value = body.column_titled(_VALUE_TITLES)
    if len(body.columns) == 1:
        return [InputColumns(None, body.columns[0])]
    others = [column for column in body.columns if column is not titled_value]
    if len(body.columns) == 2:
        node_columns = [_node_column_of_two(body, others, graph)]
    else:
        node_columns = _node_columns_of_many(body, others, graph, titled_value is not None)

    proposals: list[InputColumns] = []
    for node in node_columns:
        rest = [column for column in others if column is not node]
        values = [titled_value] if titled_value else _possible_value_columns(rest)
        proposals += [InputColumns(node, value) for value in values]
    if not proposals:
        raise body.source.error("expected a column of nodes and a column of values")
    return proposals


def _node_column_of_two(body: TableBody, columns: Sequence[Column], graph: Graph) -> Column:
    """Return the column of nodes in a table that has two columns.

    `columns` has the table's columns, except a column that is titled `value` or `input`.
    """
    if titled := body.column_titled(_NODE_TITLES):
        return titled
    # An index never holds the values. So if one column is an index, the other holds the values,
    # even if it has a title such as `sensor`.
    if not is_index_column(body.columns[0]) and (devices := _device_columns(columns, graph)):
        return devices[0]
    for column in columns:
        if not column.is_numeric and _all_are_nodes(column, graph):
            return column
    return columns[0]


def _node_columns_of_many(
    body: TableBody, columns: Sequence[Column], graph: Graph, has_titled_value: bool
) -> list[Column]:
    """Return the columns that could have the nodes, in a table that has three or more columns.

    `columns` has the table's columns, except a column that is titled `value` or `input`.
    """
    if titled := body.column_titled(["node"]):
        return [titled]
    devices = _device_columns(columns, graph)
    by_content = [
        column for column in columns if column.is_unique and _all_are_nodes(column, graph)
    ]
    # An index often equals the numbers of the nodes by chance, so any other column comes first.
    by_content = [column for column in by_content if not is_index_column(column)] or by_content
    unique_devices = [column for column in devices if column.is_unique]
    nodes = unique_devices or [*devices, *by_content] or [columns[0]]
    # If that leaves no numbers for the values, the first column must stand for the nodes.
    if not has_titled_value and len(nodes) == 1:
        rest = [column for column in columns if column not in nodes]
        if not any(column.is_numeric for column in rest):
            return [columns[0]]
    return nodes


def _possible_value_columns(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that could have the values.

    Numeric columns that are not ids, times or places come first. If there are none, any numeric
    column will do. If no column is numeric, the last column is returned.
    """
    numeric = [column for column in columns if column.is_numeric and not is_index_column(column)]
    quantities = [
        column
        for column in numeric
        if not is_incidental(column) or column.simple_title in _LETTERS_FOR_VALUES
    ]
    return quantities or numeric or list(columns[-1:])


def _device_columns(columns: Sequence[Column], graph: Graph) -> list[Column]:
    """Return the columns that have a title such as `sensor_id`, and name at least one node."""
    titled = [column for column in columns if _has_device_title(column)]
    return [
        column for column in titled if any(find_node(cell, graph) for cell in column.distinct_cells)
    ]


def _has_device_title(column: Column) -> bool:
    return _DEVICE_TITLE.fullmatch(column.simple_title) is not None


def _all_are_nodes(column: Column, graph: Graph) -> bool:
    return all(find_node(cell, graph) for cell in column.distinct_cells)
