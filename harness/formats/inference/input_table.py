"""Works out the shape of a table of inputs: its header, and the rows that hold data.

An *input* is the value with which a node starts. `read_inputs` calls `find_input_body`. The graph
is known by then, so a cell that names one of its nodes is strong evidence.

A *long* table has a row for each node. A *wide* table has a column for each node, whose *title*,
its cell in the header, is the node's name. One row of a wide table is turned into a long table.

A `Table` has a file's rows as cells of text. The result is a `TableBody`: the rows that hold data,
and their header. `honest` lists the honest nodes, which all need an input. `table.source.choices`
has the user's options: `columns` selects columns, and `at` selects a time.

An *amount* is a cell with a number, such as `1,234.5`. A *reading* may also have a unit, as in
`20 °C`. A *fault marker* is a cell such as `ERR`, which stands where a reading failed.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...model.graph import Graph
from ...util.errors import listing
from ..numbers import is_amount, is_number
from ..tables.columns import Column, TableBody
from ..tables.table import SPACES, Row, Table
from .header import (
    body_below_header,
    body_without_header,
    find_header,
    find_header_with_titles,
    simple_titles,
)
from .input_columns import NODE_TITLES, VALUE_TITLES, count_nodes, find_node
from .input_times import select_wide_row
from .readings import MEASUREMENT_TITLE, holds_times, is_fault_marker, is_reading

_UNIT_IN_BRACKETS = re.compile(r" *[(\[].*")

_PLAIN_UNIT = re.compile(r"[(\[].+[)\]]|°[CF]?|%|(?i:deg ?[CF])|h?Pa|dBm|m?[VA]|kg|ppm|lx|m/s")
_MAX_UNIT_LENGTH = 8


def find_input_body(table: Table, graph: Graph, honest: Sequence[str]) -> TableBody:
    """Return the data as a long table, with the header if there is one. Raises InputError."""
    table = _without_row_of_units(_rejoin_decimal_commas(table, graph), graph)
    wide_index = find_header(table, partial(_is_wide_header, table, graph, len(honest)))
    if wide_index is not None:
        return _wide_as_long(_titled_body(table, wide_index), graph, honest)
    if _is_one_row_of_values(table.rows):
        [row] = table.rows
        table = Table(table.source, table.delimiter, [Row(row.line, [cell]) for cell in row.cells])
        return body_without_header(table)

    header_index = _find_long_header(table, graph)
    if header_index is not None:
        return _titled_body(table, header_index)
    body, choices = body_without_header(table), table.source.choices
    if not choices.columns and table.delimiter == ",":  # A third cell may be a value's decimals.
        option = choices.option_name("columns")
        body.refuse_rows_wider_than(2, f"title the columns 'node' and 'value', or give {option}")
    _refuse_shifted_cells(body)
    return body


def _titled_body(table: Table, header_index: int) -> TableBody:
    body = body_below_header(table, header_index)
    body.refuse_rows_wider_than(body.header_width, "give each column a title")
    _refuse_shifted_cells(body)
    return body


def _refuse_shifted_cells(body: TableBody) -> None:
    """Refuse a short row if spaces separate the cells, because its numbers may have moved left."""
    widest = max(body.rows, key=lambda row: len(row.cells))
    if body.table.delimiter != SPACES or not is_amount(widest.cells[-1]):
        return
    for row in body.rows:
        if len(row.cells) < len(widest.cells):
            problem = f"{row} has fewer cells than line {widest.line}"
            raise body.source.error(f"{problem}, and spaces cannot show which is missing", row.line)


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


def _without_row_of_units(table: Table, graph: Graph) -> Table:
    """Leave out a row such as ",°C,%" between a header and the data."""

    def is_row_of_units(rows: Sequence[Row], index: int) -> bool:
        if not 0 < index < len(rows) - 1:
            return False
        above, cells, below = rows[index - 1].cells, rows[index].cells, rows[index + 1].cells
        is_below_titles = len(above) == len(below) and not any(map(is_reading, above))
        has_only_units = all(len(cell) <= _MAX_UNIT_LENGTH for cell in cells) and not any(
            is_reading(cell) or is_fault_marker(cell) or find_node(cell, graph) for cell in cells
        )
        says_no_units = not cells[0] and set(cells) == {"", "-"}
        shows_units = says_no_units or cells[0] == "-" or any(map(_PLAIN_UNIT.fullmatch, cells))
        return is_below_titles and has_only_units and shows_units

    index = find_header(table, is_row_of_units)
    if index is None:
        return table
    table.source.note(f"skipped line {table.rows[index].line} as units: {table.rows[index]}")
    return replace(table, rows=[*table.rows[:index], *table.rows[index + 1 :]])


def _is_one_row_of_values(rows: Sequence[Row]) -> bool:
    cells = rows[0].cells
    if len(rows) > 1 or len(cells) <= 2:  # Two cells are more likely a node and its value.
        return False
    return sum(map(is_amount, cells)) > len(cells) / 2


# Wide tables


def _nodes_of_titles(header: Row, graph: Graph) -> list[str | None]:
    """Return the node that each title names, or None. The node "a" may be titled "A (°C)"."""
    titles = [(title, _UNIT_IN_BRACKETS.sub("", title)) for title in header.cells]
    exact = [find_node(title, graph) or find_node(bare, graph) for title, bare in titles]
    if not any(exact) and any(inside := _nodes_inside_titles(header, graph)):
        return inside
    others = set(graph.nodes).difference(exact)
    by_folded_name = {node.casefold(): node for node in others}
    if len(by_folded_name) < len(others):  # Some nodes differ only in case.
        return exact
    return [
        node or by_folded_name.get(bare.casefold())
        for node, (_, bare) in zip(exact, titles, strict=True)
    ]


def _nodes_inside_titles(header: Row, graph: Graph) -> list[str | None]:
    """Return the node of each title such as "sensor1" or "a_temp", or None for another title.

    Every node must have a title with the same text around its name, and only one such text may fit.
    """
    titles = header.cells
    is_long = not {*NODE_TITLES, *VALUE_TITLES}.isdisjoint(simple_titles(header))
    if is_long or len(titles) < len(graph.nodes) or any(map(is_reading, titles)):
        return [None] * len(titles)
    name, present = graph.nodes[0], set(titles)
    same_kind = r"\d" if name.isdigit() else r"[^\W_]"  # The name must not be part of a word.
    around_name = re.compile(rf"(.*)(?<!{same_kind}){re.escape(name)}(?!{same_kind})(.*)")
    fitting = [
        match.groups()
        for match in map(around_name.fullmatch, present)
        if match
        and any(map(str.isalpha, match[1] + match[2]))
        and all(match[1] + node + match[2] in present for node in graph.nodes)
    ]
    if len(fitting) != 1:
        return [None] * len(titles)
    [(before, after)] = fitting
    node_by_title = {before + node + after: node for node in graph.nodes}
    return [node_by_title.get(title) for title in titles]


def _is_wide_header(
    table: Table, graph: Graph, honest_count: int, rows: Sequence[Row], index: int
) -> bool:
    """Detect a row that names most honest nodes, and more nodes than any column does."""
    header, below, choices = rows[index], rows[index + 1 :], table.source.choices
    too_few = max(1, honest_count / 2)
    if not below or len(header.cells) <= too_few:
        return False
    named = len(set(_nodes_of_titles(header, graph)) - {None})
    if named <= too_few:
        return False
    if len(rows) == 2 and named > 2:
        return True
    if choices.columns and choices.at is None:
        return False
    # Where nodes are numbers, a row of a long table, or pandas' titles 0, 1, 2, may look like this.
    # A long table then has at least as many nodes in one column, within these first rows.
    sample = rows[: index + 1 + len(graph.nodes)]
    for position, title in enumerate(header.cells):
        column = Column(position, title, [row.cell(position) for row in sample])
        in_column = count_nodes(column, graph)
        looks_long = in_column > named or (in_column == named and choices.at is None)
        if looks_long and not holds_times(column):
            return False
    return True


def _wide_as_long(wide: TableBody, graph: Graph, honest: Sequence[str]) -> TableBody:
    """Return one row of a wide table as a long table, whose rows have a node and its value."""
    source, header = wide.source, wide.header
    assert header
    nodes = _nodes_of_titles(header, graph)
    other_columns = [
        Column(position, header.cells[position], [row.cell(position) for row in wide.rows])
        for position, node in enumerate(nodes)
        if node is None
    ]
    unread = [column.title or str(column) for column in other_columns]
    named = set(nodes)
    if missing := [node for node in honest if node not in named]:
        others = f"; the other columns are {listing(unread)}" if unread else ""
        problem = f"the columns are titled with nodes, but none with {listing(missing)}{others}"
        raise source.error(problem, header.line)
    if any(isinstance(wanted, str) for wanted in source.choices.columns or ()):
        option = source.choices.option_name("columns")
        raise source.error(f"has a column for each node, so {option} has no meaning")

    row = select_wide_row(source, wide.rows, other_columns)
    notes = list(wide.notes)
    if unread:
        notes.append(f"read a column for each node in line {row.line}, and not {listing(unread)}")
    rows = [Row(row.line, [node, row.cell(index)]) for index, node in enumerate(nodes) if node]
    # The time has been chosen, so the long table must not be searched for it again.
    source = replace(source, choices=replace(source.choices, at=None))
    return TableBody(Table(source, wide.table.delimiter, rows), rows, header=None, notes=notes)


# Long tables


def _find_long_header(table: Table, graph: Graph) -> int | None:
    """Return the index of the header. The kinds of evidence are tried from strong to weak."""
    index = find_header_with_titles(table, table.source.choices.columns or ())
    if index is None:
        index = find_header(table, _has_node_and_value_titles)
    if index is not None:
        return index
    index = find_header(table, partial(_stands_above_data, graph))
    if index is None:
        return None
    has_values_above = any(is_amount(row.cells[-1]) for row in table.rows[:index])
    return None if has_values_above else index


def _has_node_and_value_titles(rows: Sequence[Row], index: int) -> bool:
    titles = set(simple_titles(rows[index]))
    return not titles.isdisjoint(NODE_TITLES) and not titles.isdisjoint(VALUE_TITLES)


def _stands_above_data(graph: Graph, rows: Sequence[Row], index: int) -> bool:
    """Detect a row of words above a row of data, whose reading may be bad.

    An empty first cell also marks a header: pandas and R leave the title of their row labels empty.
    """
    row = rows[index]
    if index + 1 == len(rows) or find_node(row.cells[0], graph):
        return False
    below = rows[index + 1]
    is_caption = len(row.cells) == 1 and len(below.cells) > 1
    if is_caption:
        return False
    has_node_below = [find_node(cell, graph) is not None for cell in below.cells]
    is_in_column_of_nodes = any(
        is_node and find_node(row.cell(position), graph)
        for position, is_node in enumerate(has_node_below)
    )
    if not row.cells[0]:
        # The row may also be data whose first cell is missing.
        return not is_in_column_of_nodes or is_amount(row.cells[-1])
    if is_in_column_of_nodes or any(map(is_amount, row.cells)):
        return False
    if all(is_reading(cell) or is_fault_marker(cell) for cell in row.cells):
        return False
    if len(row.cells) == 1 and _is_measurement_title(row) and not _is_measurement_title(below):
        return True
    if any(has_node_below) or any(map(is_amount, below.cells)):
        return True
    # Without a node or a number, the row below may be the real header, as in "sensor,error".
    return all(is_reading(cell) or is_fault_marker(cell) for cell in below.cells)


def _is_measurement_title(row: Row) -> bool:
    return MEASUREMENT_TITLE.fullmatch(simple_titles(row)[0]) is not None
