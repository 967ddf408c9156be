"""Finds the columns that could have the nodes and their inputs, in a table with a row per node.

An *input* is the value with which a node starts. `read_inputs` calls `possible_input_columns`, and
refuses the file unless all the pairs that it returns can be read, and give the same inputs. The
graph is known by then, so a cell that names one of its nodes is strong evidence.

A bad cell never excludes a column, because another column would then be read in its place.

A *title* is a column's cell in the header. An *index* is a first column without a title, in which
pandas and R write their row labels. A *reading* is a number, perhaps with a unit. *Housekeeping* is
what a device reports about itself, such as its battery's level. A *place* is a column with one
coordinate of a position. Values in *node order* go to the graph's nodes one after another.

A `TableBody` is a table's rows of data with their header, and gives its `Column`s. `read_inputs`
calls `possible_columns_with` instead if the user has named the column of values. `find_node`,
`count_nodes` and `holds_nodes` compare cells with the names of the graph's nodes.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...model.graph import Graph
from ...util.names import from_cell, node_name
from ..numbers import is_amount, is_number, normalise_integer, to_number
from ..tables.columns import Column, TableBody
from .readings import (
    HOUSEKEEPING_TITLE,
    LABEL_TITLE,
    MEASUREMENT_TITLE,
    has_title,
    holds_readings,
    holds_times,
    is_blank,
    is_reading,
    may_hold_failures,
)
from .titles import COORDINATE_TITLE, SERIAL_TITLE, is_incidental, is_index_column

NODE_TITLES = ("node", "name", "id", "label")
VALUE_TITLES = ("value", "input")
_DEVICE_TITLE = re.compile(
    r".*(node|name|sensor|mote|station|device|agent|vertex|host|robot|drone|vehicle|uav|knoten"
    r"|n(oe|œ)ud|nodo|capteur)(id|no|nr|num|number)?"
)
# Devices that move often agree on a position.
_MOVING_DEVICE_TITLE = re.compile(r".*(agent|robot|drone|vehicle|uav).*")
_GEOGRAPHIC_TITLE = re.compile(r"lat(itude)?|lon(g|gitude)?|lng|(east|north)ing")
# In an edge list, these titles mean a coordinate or a time. In a table of inputs, they may mean a
# node's state or a temperature.
_LETTERS_FOR_VALUES = ("x", "y", "z", "t")
_MIN_UNIX_TIME = 10**9  # This was in 2001.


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


def count_nodes(column: Column, graph: Graph) -> int:
    """Return how many different cells of the column name a node."""
    return sum(find_node(cell, graph) is not None for cell in column.distinct_cells)


def holds_nodes(column: Column, graph: Graph) -> bool:
    """Detect a column that lists nodes, and not values, under a title such as `sensor`."""
    return has_title(column, _DEVICE_TITLE) and column.is_unique and _all_are_nodes(column, graph)


def possible_input_columns(body: TableBody, graph: Graph) -> list[InputColumns]:
    """Return each pair of columns that could be the nodes and their values, the likeliest first."""
    titled_value = body.column_titled(VALUE_TITLES)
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
        values = [titled_value] if titled_value else _possible_value_columns(node, rest)
        proposals += [InputColumns(node, value) for value in values]
    if not proposals:
        raise body.source.error("expected a column of nodes and a column of values")
    return proposals


def possible_columns_with(value: Column, body: TableBody, graph: Graph) -> list[InputColumns]:
    """Do what `possible_input_columns` does, where the user has named the column of values.

    The values come in the order of the nodes only if no other column clearly names the nodes.
    """
    for column in body.columns:
        if column is not value and _has_reordered_nodes_in_other_case(column, graph):
            return [InputColumns(column, value)]  # Reading it reports the misspelt name.
    others = [
        column
        for column in body.columns
        if column is not value and _may_name_nodes(column, graph) and not holds_times(column)
    ]
    titled = [column for column in others if has_title(column, _DEVICE_TITLE)]
    named = titled or [column for column in others if not column.is_numeric or column.index == 0]
    if named:
        whole = [column for column in named if _all_are_nodes(column, graph)]
        # A second column of names, such as a description, matters only if it has nodes throughout.
        best = max(named, key=lambda column: count_nodes(column, graph))
        return [InputColumns(node, value) for node in whole or [best]]
    numbers = [column for column in others if _all_are_nodes(column, graph)]
    if numbers and len(body.rows) > len(graph.nodes):  # There are too many to come in node order.
        return [InputColumns(node, value) for node in numbers]
    # Other numbers may equal those of the nodes by chance.
    unique = [column for column in numbers if column.is_unique]
    return [InputColumns(node, value) for node in (*unique, None)]


# The nodes


def _may_name_nodes(column: Column, graph: Graph) -> bool:
    """Detect a column that is mostly nodes, and that is neither a quantity nor row numbers."""
    if column.counts_rows:
        is_serial = has_title(column, SERIAL_TITLE) and column.simple_title != "id"
        return _all_are_nodes(column, graph) and not (is_serial or is_index_column(column))
    if has_title(column, MEASUREMENT_TITLE) or has_title(column, HOUSEKEEPING_TITLE):
        return False
    nodes = count_nodes(column, graph)
    if has_title(column, _DEVICE_TITLE):
        return nodes > 0
    return nodes > max(len(column.distinct_cells), min(len(column.cells), len(graph.nodes))) / 2


def _has_reordered_nodes_in_other_case(column: Column, graph: Graph) -> bool:
    """Detect a column such as "B", "A" for the nodes "a", "b". Node order would be wrong there."""
    place = {node.casefold(): index for index, node in enumerate(graph.nodes)}
    places = [place.get(cell.casefold(), -1) for cell in column.cells]
    return min(places) >= 0 and places != sorted(places) and count_nodes(column, graph) == 0


def _node_column_of_two(body: TableBody, columns: Sequence[Column], graph: Graph) -> Column:
    """Return the column of nodes in a table that has two columns.

    `columns` has the table's columns, except a column that is titled `value` or `input`.
    """
    if titled := body.column_titled(NODE_TITLES):
        return titled
    # An index never holds the values. So if one column is an index, the other holds the values,
    # even if it has a title such as `sensor`.
    if not is_index_column(body.columns[0]) and (devices := _device_columns(columns, graph)):
        return devices[0]
    if named := [column for column in columns if _has_names_of_nodes(column, graph)]:
        return named[0]
    # Wrong nodes would be whole numbers. Other numbers show that the values come first.
    first, last = columns[0], columns[-1]
    has_fractions = any(is_reading(name) and not name.isdigit() for name in first.distinct_names)
    values_come_first = has_fractions and not _all_are_nodes(first, graph)
    return last if values_come_first and _all_are_nodes(last, graph) else first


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
        column
        for column in columns
        if column.is_unique and _all_are_nodes(column, graph) and column not in devices
    ]
    # An index often equals the numbers of the nodes by chance, so any other column comes first.
    by_content = [column for column in by_content if not is_index_column(column)] or by_content
    unique_devices = [column for column in devices if column.is_unique]
    # Nodes repeat where there are several times, and a name may be misspelt.
    imperfect = (column for column in columns if _may_name_nodes(column, graph))
    nodes = (
        unique_devices
        or [*devices, *by_content]
        or [column for column in imperfect if not holds_times(column)]
        or [next((column for column in columns if has_title(column, _DEVICE_TITLE)), columns[0])]
    )
    # If that leaves no numbers for the values, the first column must stand for the nodes.
    if not has_titled_value and len(nodes) == 1 and nodes[0].is_numeric:
        rest = [column for column in columns if column not in nodes]
        if not any(map(holds_readings, rest)) and not holds_times(columns[0]):
            return [columns[0]]
    return nodes


def _device_columns(columns: Sequence[Column], graph: Graph) -> list[Column]:
    """Return the columns that have a title such as `sensor_id`, and name at least one node."""
    titled = [column for column in columns if has_title(column, _DEVICE_TITLE)]
    return [column for column in titled if count_nodes(column, graph) > 0]


def _has_names_of_nodes(column: Column, graph: Graph) -> bool:
    """Detect a column in which most cells are nodes whose names are not numbers."""
    names = [cell for cell in column.distinct_cells if not is_amount(cell)]
    nodes = sum(find_node(name, graph) is not None for name in names)
    is_mostly_named = nodes > len(column.distinct_cells) / 2
    return is_mostly_named or (not column.is_numeric and _all_are_nodes(column, graph))


def _all_are_nodes(column: Column, graph: Graph) -> bool:
    return all(find_node(cell, graph) for cell in column.distinct_cells)


# The values


def _possible_value_columns(node: Column, columns: Sequence[Column]) -> list[Column]:
    """Return those of `columns` that could have the values, if `node` has the nodes."""
    columns = [column for column in columns if not is_index_column(column)] or columns
    with_readings = [column for column in columns if holds_readings(column)]
    quantities = [column for column in with_readings if not _is_id_time_or_place(column)]
    has_measurement = any(
        column.is_numeric and has_title(column, MEASUREMENT_TITLE) for column in quantities
    )
    if has_measurement:
        quantities = [column for column in quantities if not _is_housekeeping_text(column)]
    # These have mostly words or nothing, and their titles do not say why.
    unexplained = [
        column
        for column in columns
        if column not in with_readings
        and not (has_title(column, LABEL_TITLE) or _is_id_time_or_place(column))
    ]
    if not quantities:
        # Ids and times are the values only if no column of words could be the failed readings.
        words = [column for column in unexplained if not is_blank(column)]
        if not any(map(_could_be_ids_or_stamps, with_readings)):
            return with_readings or list(columns[-1:])
        return [*words, *with_readings]
    if all(has_title(column, HOUSEKEEPING_TITLE) for column in quantities):
        # Every sensor may have failed.
        quantities = [*filter(may_hold_failures, unexplained), *quantities]
    if not has_measurement:
        # A number among words may come from the only sensor that worked.
        mixed = [column for column in unexplained if any(map(is_amount, column.distinct_cells))]
        quantities = list(dict.fromkeys([*mixed, *quantities]))
    places = [
        column
        for column in with_readings
        if has_title(column, COORDINATE_TITLE) and column not in quantities
    ]
    if _places_could_be_inputs(node, places, quantities):
        return [column for column in columns if column in (*quantities, *places)]
    return quantities


def _is_id_time_or_place(column: Column) -> bool:
    is_letter = column.simple_title in _LETTERS_FOR_VALUES
    return not is_letter and (is_incidental(column) or holds_times(column))


def _is_housekeeping_text(column: Column) -> bool:
    """Detect a column such as a battery's level, in which every number has a unit, as in "97%"."""
    cells = column.distinct_cells
    has_only_units = all(map(is_reading, cells)) and not any(map(is_amount, cells))
    return has_title(column, HOUSEKEEPING_TITLE) and has_only_units


def _could_be_ids_or_stamps(column: Column) -> bool:
    """Detect ids, places and time stamps. Other times may be clocks, on which nodes can agree."""
    if has_title(column, COORDINATE_TITLE) or has_title(column, SERIAL_TITLE):
        return True
    numbers = [to_number(cell) for cell in column.cells if is_number(cell)]
    return numbers == sorted(numbers) or min(numbers) >= _MIN_UNIX_TIME


def _places_could_be_inputs(
    node: Column, places: Sequence[Column], quantities: Sequence[Column]
) -> bool:
    """Return whether the coordinates may be what the nodes agree on, and not just where they are.

    `quantities` are the other columns that could have the inputs. The answer is no only for devices
    that do not move, and only in two cases: a quantity is a known kind of measurement, or the
    coordinates are geographic and some quantity is not housekeeping.
    """
    is_on_a_map = all(has_title(column, _GEOGRAPHIC_TITLE) for column in places)
    if is_on_a_map and len(places) < 2:  # A latitude alone is no position.
        return False
    if has_title(node, _MOVING_DEVICE_TITLE):
        return True
    if any(has_title(column, MEASUREMENT_TITLE) for column in quantities):
        return False
    return not is_on_a_map or all(has_title(column, HOUSEKEEPING_TITLE) for column in quantities)
