"""Finds where the edges of an edge list start: below a caption, a header or a line of counts.

`edge_list` calls `possible_starts` with a `Table`, which is a file split into rows and cells. The
first row is the hard case, because "a b" may be the titles of two columns or an edge. The
*endpoints* of an edge are its sender and its receiver. `has_header_with_endpoints` is a test for
callers that do not yet know whether the table is an edge list.

A *caption* is free text above the table. A *header* has the titles of the columns. A *line of
counts*, such as "4 6", gives the numbers of nodes and edges. A *doubt* is an error that says what
is unclear. It is shown if the user has to choose between several ways to read the file.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...util.errors import InputError
from ..choices import OptionValue
from ..numbers import counts_up, is_number, is_weight
from ..tables.columns import MAX_COLUMNS, Column, TableBody, simplify_title
from ..tables.table import SAMPLE_ROWS, SPACES, Row, Table
from .count_line import find_count_line
from .header import (
    body_below_header,
    body_without_header,
    find_header,
    find_header_with_titles,
    simple_titles,
    skipped_notes,
)
from .titles import (
    COORDINATE_TITLE,
    RECEIVER_TITLES,
    SENDER_TITLES,
    TIME_TITLE,
    coordinate_indices,
    endpoint_title_pairs,
)

MAX_ATTRIBUTES = 50
"""At most this many of networkx's edge attributes become columns, to bound the memory."""
_DICT_START = re.compile(r"""\{\s*(['"]|\}$)""")
_DICT_ITEM = re.compile(r"""['"]([^'"]+)['"]: *(?:np\.\w+\()?['"]?([^,'"})]*)""")
_DEFAULT_TITLE = re.compile(r"(v|x|var|col|column)\d")  # R, MATLAB and Excel make these up.


@dataclass
class EdgeListStart:
    """One way to divide a table into its edges and the rows above them.

    `edge_list` tries to build a graph from the `body` of each start, which has the rows of edges.
    """

    body: TableBody
    header_declares_endpoints: bool = False
    """Whether the header has titles such as `source` and `target`, which leave no doubt."""
    node_count: int | None = None
    """The number of nodes, if a line of counts states it."""
    selected_by: dict[str, OptionValue] = field(default_factory=dict[str, OptionValue])
    """The options, besides `columns`, with which the user can select this start."""
    doubt: InputError | None = None
    """Why this start may be wrong, or None if it is the only possible one."""


def possible_starts(table: Table) -> list[EdgeListStart]:
    """Return one start. If the first row may or may not be an edge, return two, with a doubt.

    Attributes that networkx wrote after the edges become further columns of each body.
    """
    table, dict_by_line = _split_off_attributes(table)
    starts = _find_starts(table)
    if dict_by_line:
        for start in starts:
            _add_attribute_columns(start.body, dict_by_line)
    return starts


def has_header_with_endpoints(table: Table) -> bool:
    """Detect a header with titles for the senders and the receivers, such as `tx` and `rx`."""
    if find_header(table, _declares_endpoints) is not None:
        return True
    index = find_header(table, _looks_like_header)
    return index is not None and bool(endpoint_title_pairs(simple_titles(table.rows[index])))


def _find_starts(table: Table) -> list[EdgeListStart]:
    """Try the kinds of evidence in turn, from the strongest to the weakest."""
    wanted = table.source.choices.columns  # The columns that the user has asked for, if any.
    if wanted and (index := find_header_with_titles(table, wanted[:2])) is not None:
        body = body_below_header(table, index)
        if any(map(is_number, table.rows[index].cells)):
            body.notes += skipped_notes([table.rows[index]], "as a header")
        return [EdgeListStart(body)]
    if (index := find_header(table, _declares_endpoints)) is not None:
        body = body_below_header(table, index)
        body.refuse_rows_wider_than(body.header_width, "title each column")
        return [EdgeListStart(body, header_declares_endpoints=True)]
    if (index := find_header(table, _looks_like_header)) is not None:
        if _titles_groups_of_columns(table.rows, index):
            index += 1
        return [EdgeListStart(body_below_header(table, index))]

    body = body_without_header(table)
    if header := _header_in_comment(body):
        return [EdgeListStart(replace(body, header=header))]
    if starts := _starts_below_count_line(body):
        return starts
    return [EdgeListStart(body)] if wanted else _starts_with_unclear_first_row(body)


def _starts_below_count_line(body: TableBody) -> list[EdgeListStart]:
    count_line = find_count_line(body)
    if count_line is None:
        return []
    counted = EdgeListStart(
        count_line.body, node_count=count_line.node_count, selected_by={"format": "counted"}
    )
    if count_line.is_certain:
        return [counted]
    if body.source.choices.columns:  # That option is how the user selects the plain edge list.
        return []
    row = count_line.row
    doubt = body.source.error(f"cannot tell whether {row} counts the nodes", row.line)
    return [replace(counted, doubt=doubt), EdgeListStart(body, doubt=doubt)]


def _starts_with_unclear_first_row(body: TableBody) -> list[EdgeListStart]:
    """Read the first row as an edge, with a doubt or a warning if it could also be a header."""
    table, source = body.table, body.source
    first, *rest = body.rows
    if _has_names_that_never_recur(first, rest):
        doubt = source.error(
            f"cannot tell whether {first} is a header or an edge, as its names appear nowhere else",
            first.line,
        )
        below_first = body_below_header(table, len(table.rows) - len(body.rows))
        return [EdgeListStart(below_first, doubt=doubt), EdgeListStart(body, doubt=doubt)]
    if _could_be_pandas_header(table, first, rest):
        body.notes.append(
            f"read line {first.line} as the edge 0 → 1; if it is the header that pandas "
            f"writes, give {source.choices.spell(columns=first.cells[:3])}"
        )
    return [EdgeListStart(body)]


def _has_names_that_never_recur(first: Row, rest: Sequence[Row]) -> bool:
    """Detect a first row of words that occur nowhere else, although other names do recur."""
    if any(map(is_number, first.cells)):
        return False
    for width in {2, len(first.cells)}:
        later = [cell for row in rest for cell in row.cells[:width]]
        if set(first.cells[:width]).isdisjoint(later) and len(set(later)) < len(later):
            return True
    return False


def _could_be_pandas_header(table: Table, first: Row, rest: Sequence[Row]) -> bool:
    """Detect "0,1", which is a very common first edge and also the default header of pandas."""
    if first.cells[0] != "0" or not counts_up(first.cells):
        return False
    # pandas seldom separates by spaces, so such a file needs more evidence: no other node 0.
    if table.delimiter == SPACES and any("0" in row.cells[:2] for row in rest):
        return False
    return all(row.cells[:2] != first.cells[:2] for row in rest)


def _declares_endpoints(rows: Sequence[Row], index: int) -> bool:
    """Detect a header with well-known titles for both endpoints, such as `source` and `target`."""
    titles = simple_titles(rows[index])
    sender = next((title for title in SENDER_TITLES if title in titles), None)
    receiver = next((title for title in RECEIVER_TITLES if title in titles), None)
    if sender is None or receiver is None:
        return False
    # The words may also name nodes. A flow network may have nodes called "source" and "target",
    # and "node1 node2" may be an edge of a graph whose nodes are node1, node2, node3 and so on.
    other_rows = (row for row in rows[: index + SAMPLE_ROWS] if row.cells != rows[index].cells)
    other_cells = {cell for row in other_rows for cell in simple_titles(row)}
    if (sender, receiver) == ("node1", "node2"):
        if "node3" in titles:
            return False
        nodes_are_named_so = any(re.fullmatch(r"node\d+", cell) for cell in other_cells)
        return not nodes_are_named_so or _looks_like_header(rows, index)
    follows_an_edge = index > 0 and len(rows[index - 1].cells) == len(titles)
    return not follows_an_edge or other_cells.isdisjoint((sender, receiver))


def _looks_like_header(rows: Sequence[Row], index: int) -> bool:
    """Detect a header by how it differs from the rows below it."""
    row, below = rows[index], rows[index + 1 : index + 1 + SAMPLE_ROWS]
    cells_below = {cell for other in below if other.cells != row.cells for cell in other.cells}
    titles = [cell for cell in row.cells if cell]
    if not below or len(titles) < 2:
        return False
    if any(_looks_like_data(above, len(row.cells), cells_below) for above in rows[:index]):
        return False

    has_index_column = not row.cells[0]
    if titles[0] == "0" and counts_up(titles):  # This is the default header of pandas.
        endpoints = (cell for other in below for cell in other.cells[:2])
        return has_index_column or not any(map(is_number, endpoints))
    if any(map(is_number, titles)):
        # The title of a weight may be a year, or the 0 of pandas. So judge only by the first
        # two columns.
        if len(row.cells) != len(below[0].cells) or not cells_below.isdisjoint(row.cells[:2]):
            return False
        return _is_word_above_numbers(row, 0, below) and _is_word_above_numbers(row, 1, below)
    columns = range(min(len(row.cells), MAX_COLUMNS))
    has_word_above_numbers = any(_is_word_above_numbers(row, column, below) for column in columns)
    if has_word_above_numbers and (cells_below.isdisjoint(titles[:2]) or len(row.cells) > 2):
        return True
    if not cells_below.isdisjoint(titles):
        return False
    if has_index_column:
        return True
    if all(len(other.cells) == len(row.cells) + 1 for other in below):
        return counts_up(other.cells[0] for other in below)  # R gives its row numbers no title.
    return _has_endpoint_titles_unlike_names(row, cells_below)


def _titles_groups_of_columns(rows: Sequence[Row], index: int) -> bool:
    """Detect the upper of two header rows. It has gaps, as each title spans several columns."""
    upper, lower = rows[index], rows[index + 1]
    has_gaps = "" in upper.cells[1:] or len(upper.cells) < len(lower.cells) - 1
    return has_gaps and _looks_like_header(rows[index + 1 : index + 2 + SAMPLE_ROWS], 0)


def _looks_like_data(row: Row, header_width: int, cells_below: set[str]) -> bool:
    """Detect a row that is data and not a caption. A header cannot come below such a row."""
    if len(row.cells) == header_width and row.cell(1):
        return True
    return len(row.cells) > 1 and not cells_below.isdisjoint(row.cells)


def _is_word_above_numbers(row: Row, column: int, below: Sequence[Row]) -> bool:
    if is_weight(row.cell(column)):
        return False
    return Column(column, None, [other.cell(column) for other in below]).is_numeric


def _has_endpoint_titles_unlike_names(row: Row, cells_below: set[str]) -> bool:
    """Detect a pair of titles such as `node_a` and `node_b`, unless the nodes are named alike.

    For example, "n1 n2" is not a header above "n3 n4", and "a b" is not a header above "c d".
    """
    names = {simplify_title(cell) for cell in cells_below}
    # A stem is a name without its final digits, or without its last character.
    stems = {name.rstrip("0123456789") for name in names} | {name[:-1] for name in names}
    titles = simple_titles(row)
    senders = [titles[sender] for sender, _ in endpoint_title_pairs(titles)]
    if not senders and all(map(_DEFAULT_TITLE.fullmatch, titles)):
        senders = [titles[0]]
    return any(title[:-1] not in stems for title in senders)


def _header_in_comment(body: TableBody) -> Row | None:
    """Return the last comment above the data if it is a header, as in SNAP's data sets or NumPy."""
    first = body.rows[0]
    comments_above = [row for row in body.table.comments if row.line < first.line]
    if not comments_above:
        return None
    comment = comments_above[-1]
    cells = [comment.cells[0].lstrip("#% "), *comment.cells[1:]]
    if len(cells) == 1 or not cells[0]:
        cells = " ".join(cells).split()
    if len(cells) != len(first.cells) or any(map(is_weight, cells)):
        return None

    header = Row(comment.line, cells)
    titles = simple_titles(header)
    names = {cell for row in body.rows[:SAMPLE_ROWS] for cell in row.cells}
    could_be_commented_edge = not names.isdisjoint(cells)
    if could_be_commented_edge and not {"source", "target"} <= set(titles):
        return None
    times_and_coordinates = [
        title
        for title in titles
        if COORDINATE_TITLE.fullmatch(title) or TIME_TITLE.fullmatch(title)
    ]
    wanted = {simplify_title(str(item)) for item in body.source.choices.columns or ()}
    # Any comment may happen to have the right number of words, so some must be known as titles.
    has_known_pair = endpoint_title_pairs(titles) or coordinate_indices(titles)
    if has_known_pair or len(times_and_coordinates) > 1 or wanted & set(titles):
        return header
    return None


def _split_off_attributes(table: Table) -> tuple[Table, dict[int, str]]:
    """Remove the dict that networkx writes after each edge. Also return the dicts' text by line."""
    dict_by_line: dict[int, str] = {}
    if not any(row.cells[-1].endswith("}") for row in table.rows):
        return table, dict_by_line
    rows: list[Row] = []
    for line, cells in table.rows:
        end = len(cells)
        if cells[-1].endswith("}"):
            end = next((index for index in range(2, end) if _DICT_START.match(cells[index])), end)
            dict_by_line[line] = ", ".join(cells[end:])
        rows.append(Row(line, cells[:end]))
    return replace(table, rows=rows), dict_by_line


def _add_attribute_columns(body: TableBody, dict_by_line: dict[int, str]) -> None:
    parsed = {text: dict(_DICT_ITEM.findall(text)) for text in dict.fromkeys(dict_by_line.values())}
    keys = list(dict.fromkeys(key for attributes in parsed.values() for key in attributes))
    keys.sort(key=lambda key: key != "weight")  # The weight goes first, so it is never cut off.
    attributes_by_row = [parsed.get(dict_by_line.get(row.line, ""), {}) for row in body.rows]
    for key in keys[:MAX_ATTRIBUTES]:
        cells = [attributes.get(key, "").strip() for attributes in attributes_by_row]
        body.columns.append(Column(len(body.columns), key, cells))
