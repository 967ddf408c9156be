"""Detects a line of counts above an edge list: the number of nodes, and perhaps that of edges.

`edge_list_start` calls `find_count_line`. A line such as "4 6" looks just like an edge, so the
evidence is whether the numbers agree with the rows below, and whether they would be an implausible
edge. A `TableBody` is the rows of a table that hold data, and a *caption* is a row of one cell
above those rows.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from ..numbers import is_gapless_numbering, is_number, normalise_integer, to_count
from ..tables.columns import TableBody
from ..tables.table import Row
from .header import skipped_notes

_MIN_SORTED_ROWS = 4  # Fewer rows are too often in order by chance.


class CountLine(NamedTuple):
    """A line that counts the nodes, or may do so. `body` has the rows of edges below it."""

    row: Row
    node_count: int
    body: TableBody
    is_certain: bool
    """This is false if the line makes sense as an edge too."""


class _AreCounts(Enum):
    """The verdict on whether some numbers are counts."""

    YES = auto()
    NO = auto()
    UNCLEAR = auto()


def find_count_line(body: TableBody) -> CountLine | None:
    """Look for counts at the top of a table that has no header.

    Raises InputError if the user gave the format `counted` but the table has no counts.
    """
    table = body.table
    user_says_so = body.source.choices.format == "counted"
    # Counts that share one cell were read as a caption, so they are above `body.rows`.
    captions = table.rows[: len(table.rows) - len(body.rows)]
    captions = [Row(row.line, row.cells[0].split()) for row in captions]
    lone_counts = [row for row in captions if _parse_counts([row])][-2:]
    if lone_counts:
        count_rows, edge_rows, notes = lone_counts, body.rows, list[str]()
    else:
        count_rows, edge_rows, notes = body.rows[:1], body.rows[1:], body.notes

    counts = _parse_counts(count_rows)
    if not edge_rows or not counts:
        if user_says_so:
            raise body.source.error("expected the numbers of nodes and edges", count_rows[0].line)
        return None
    if count_line := _counts_above_node_rows(body, count_rows, counts, edge_rows):
        return count_line
    endpoint_cells = {cell for row in edge_rows for cell in row.cells[:2]}
    names = {normalise_integer(cell) for cell in endpoint_cells}
    if counts == [len(edge_rows), len(names)]:  # The edges are counted first.
        counts.reverse()

    if user_says_so:
        verdict = _AreCounts.YES
    elif len(counts) == 1:
        verdict = _judge_node_count(counts[0], edge_rows, names)
    else:
        verdict = _judge_both_counts(counts[0], counts[1], count_rows[0], edge_rows, names)
    if verdict is _AreCounts.NO:
        return None
    edges = TableBody(
        table, edge_rows, header=None, notes=notes + skipped_notes(count_rows, "as the counts")
    )
    return CountLine(count_rows[0], counts[0], edges, is_certain=verdict is _AreCounts.YES)


def _counts_above_node_rows(
    body: TableBody, count_rows: Sequence[Row], counts: Sequence[int], rows: list[Row]
) -> CountLine | None:
    """Detect counts above a row for each node, such as its position, and then a row for each edge.

    `rows` has all the rows below the counts.
    """
    if len(counts) != 2 or 0 in counts or sum(counts) != len(rows):
        return None
    node_count = counts[0]
    node_rows, edge_rows = rows[:node_count], rows[node_count:]
    names = {cell for row in edge_rows for cell in row.cells[:2]}
    if not (
        names <= {row.cells[0] for row in node_rows} or _are_numbered_within(names, node_count)
    ):
        return None
    # In a plain edge list, all rows would have the same number of cells.
    is_certain = len({len(row.cells) for row in (count_rows[0], *rows)}) > 1
    if not is_certain and is_gapless_numbering(cell for row in rows for cell in row.cells[:2]):
        return None  # All rows make edges, so the counts fit by chance.
    notes = skipped_notes(count_rows, "as the counts")
    notes.append(f"skipped lines {node_rows[0].line} to {node_rows[-1].line} as a list of nodes")
    edges = TableBody(body.table, edge_rows, header=None, notes=notes)
    return CountLine(count_rows[0], node_count, edges, is_certain)


def _parse_counts(rows: Sequence[Row]) -> list[int]:
    """Return the one or two counts in these rows, or an empty list if they hold anything else."""
    cells = [normalise_integer(cell) for row in rows for cell in row.cells]
    counts = [count for count in map(to_count, cells) if count is not None]
    if len(counts) < len(cells):
        return []
    if len(counts) == 3 and counts[0] == counts[1]:  # A matrix's rows, columns and entries.
        return counts[1:]
    return counts if len(counts) <= 2 else []


def _judge_node_count(node_count: int, edge_rows: Sequence[Row], names: set[str]) -> _AreCounts:
    """Judge whether a single number counts the nodes. `names` has the nodes in `edge_rows`."""
    if node_count == len(names):
        return _AreCounts.YES
    # Some nodes may have no edges. But a number that equals the number of rows counts the edges.
    if _are_numbered_within(names, node_count) and node_count != len(edge_rows):
        return _AreCounts.UNCLEAR
    return _AreCounts.NO


def _judge_both_counts(
    node_count: int, edge_count: int, row: Row, edge_rows: Sequence[Row], names: set[str]
) -> _AreCounts:
    """Judge whether two numbers count the nodes and the edges.

    `row` has the numbers, and `names` has the nodes that occur in `edge_rows`.
    """
    nodes_match = node_count == len(names)
    names_fit = _are_numbered_within(names, node_count)
    is_unlike_edges = len(row.cells) != len(edge_rows[0].cells) or not any(map(is_number, names))

    if edge_count != len(edge_rows):
        is_beyond_all_nodes = names_fit and edge_count > node_count + 1
        if not nodes_match or not (is_unlike_edges or is_beyond_all_nodes):
            return _AreCounts.NO
        # Links may be listed both ways and counted once, or the reverse. Or the file is cut short.
        is_off_by_factor_two = len(edge_rows) in (2 * edge_count, edge_count / 2)
        return _AreCounts.YES if is_off_by_factor_two else _AreCounts.UNCLEAR
    if is_unlike_edges:
        return _AreCounts.YES if node_count >= len(names) else _AreCounts.NO
    if not names_fit:
        return _AreCounts.YES if nodes_match and names.isdisjoint(row.cells) else _AreCounts.NO
    if _would_be_implausible_edge(row, names):
        return _AreCounts.YES
    # As an edge, the line would go from the highest node to a node that occurs nowhere else. A
    # sorted list would not start with that edge.
    if nodes_match and str(edge_count) not in names and _are_sorted(edge_rows):
        return _AreCounts.YES
    return _AreCounts.UNCLEAR


def _are_numbered_within(names: set[str], node_count: int) -> bool:
    """Return whether all names are numbers that a graph with this many nodes could have."""
    highest = node_count - 1 if "0" in names else node_count
    return all(number is not None and number <= highest for number in map(to_count, names))


def _would_be_implausible_edge(row: Row, names: set[str]) -> bool:
    """Detect a self-loop, an edge apart from all others, or one that skips a node's number."""
    endpoints = {normalise_integer(cell) for cell in row.cells[:2]}
    if len(endpoints) == 1 or names.isdisjoint(endpoints):
        return True
    return is_gapless_numbering(names) and not is_gapless_numbering(names | endpoints)


def _are_sorted(edge_rows: Sequence[Row]) -> bool:
    pairs = [
        [to_count(normalise_integer(cell)) or 0 for cell in row.cells[:2]] for row in edge_rows
    ]
    return len(pairs) >= _MIN_SORTED_ROWS and pairs == sorted(pairs)
