"""Decides the layout of a table: whether it is an edge list, a matrix or an adjacency list.

`read_graph` calls `parse_text_table` for any text that has no other format, and `variables` calls
`table_candidates` for each sheet or variable. The user may name the layout. Otherwise each layout
that fits is tried. If the evidence does not single one out, all are returned, so that the user is
asked.

The results are *candidate parses*. Each is one possible meaning of the file, with its nodes and
links. Its `selected_by` has the options with which the user can select it. Its `doubt` is an error
that says what is unclear, which is shown if the file is refused as ambiguous.

A `Source` is a file's content, with the options that the user gave for reading it. A `Table` is
that content as rows of cells. A *weight* is a number that the file gives for a link, and it serves
only to decide whether the link exists.
"""

from collections.abc import Callable, Sequence
from functools import partial

from ...util.errors import InputError
from ..candidate import CandidateParse
from ..graphs import datasets, metis, tgf
from ..numbers import counts_up, is_weight, to_count
from ..source import Source
from ..tables.delimited import lines_without_terminator, read_table
from ..tables.table import SPACES, Row, Table
from . import adjacency
from .choose import try_parse
from .edge_list import edge_list_candidates
from .header import simple_titles
from .matrix_table import (
    MAX_AMBIGUOUS_SIZE,
    UNNAMED_MATRIX,
    MatrixTable,
    diagnose_broken_matrix,
    is_named_like_matrix,
    not_square_error,
    unnamed_matrix,
)
from .titles import endpoint_title_pairs
from .totals import find_matrix_without_totals

LAYOUTS = ("edgelist", "counted", "matrix", UNNAMED_MATRIX, "adjlist", "metis")
"""The values of the option `format` that name the layout of a table.

"counted" is an edge list below a line with the number of nodes. `UNNAMED_MATRIX` is a matrix whose
first row and column are entries, and not names. "adjlist" has a row for each node, with its
neighbours. "metis" has such rows below a line that counts the nodes and the links.
"""
MAX_EDGE_COLUMNS = 4
"""An edge list of bare numbers is expected to have at most this many columns."""
MATRIX_OR_LIST = "cannot tell whether this is a matrix or a list"

_MIN_TITLE_LENGTH = 3  # Shorter titles, such as "a" or "n1", could also be names of nodes.


def parse_text_table(source: Source) -> list[CandidateParse]:
    """Return the candidates for a text file that is a table, or in a format that resembles one."""
    choices = source.choices
    source.refuse_variable_option("variable or sheet")
    lines = lines_without_terminator(source)
    if choices.format in (None, "adjlist") and not choices.columns:
        if table := adjacency.table_from_colon_lines(source, lines):
            return _as_adjacency_list(table)
        if adjacency.is_declared_adjacency_list(source):
            return _as_adjacency_list(read_table(source, lines))
    table = read_table(source, lines)
    if not choices.format and not choices.columns:
        if _is_lgl(table):
            raise source.error("the LGL format is not read; save it as an edge list or GraphML")
        if _is_tgf(table):
            return tgf.parse(source)
        if _could_be_caida(table):
            doubt = source.error("cannot tell whether its third column is CAIDA's kind of link")
            return rival_layouts(doubt, datasets.parse_caida(source), try_edge_list(table))
    return table_candidates(table)


def table_candidates(table: Table) -> list[CandidateParse]:
    """Return the candidates for a table from any kind of file. Raises InputError if none fits."""
    source, choices = table.source, table.source.choices
    layout = choices.format
    if layout in ("edgelist", "counted") or (choices.columns and not layout):
        return edge_list_candidates(table)
    if choices.columns:
        raise source.error(f"{choices.option_name('columns')} is only for a list of edges")
    if layout == "adjlist":
        return _as_adjacency_list(adjacency.expand_neighbour_cells(table) or table)
    if layout == UNNAMED_MATRIX:
        return unnamed_matrix(table).candidates()
    if layout == "metis":
        return _as_metis(table)
    matrix = find_matrix_without_totals(table)
    if layout == "matrix":
        if matrix is None:
            raise diagnose_broken_matrix(table) or not_square_error(table)
        return matrix.candidates()
    return _candidates_for_square(matrix) if matrix else _candidates_for_non_square(table)


def rival_layouts(doubt: InputError, *layouts: Sequence[CandidateParse]) -> list[CandidateParse]:
    """Return the candidates of several competing layouts in one list.

    Each candidate is changed: it gets `doubt`, and options that select its layout.
    """
    for candidates in layouts:
        for candidate in candidates:
            candidate.doubt = doubt
            # Only the candidates of a matrix have no option yet that implies their layout.
            if "columns" not in candidate.selected_by and "format" not in candidate.selected_by:
                within_layout = candidate.selected_by if len(candidates) > 1 else {}
                candidate.selected_by = {"format": "matrix", **within_layout}
    return [candidate for candidates in layouts for candidate in candidates]


def try_edge_list(table: Table) -> list[CandidateParse]:
    """Return the table's candidates as an edge list, or none if it cannot be one."""
    return try_parse(partial(edge_list_candidates, table))


def has_clean_edges(candidate: CandidateParse) -> bool:
    """Return whether the candidate's links are *clean*, which is evidence for an edge list.

    Clean links have no self-loops, no repeats, and no nodes with names such as "0.5" or "Inf". The
    rows of a matrix, read as edges, would be clean only by chance.
    """
    pairs = {(sender, receiver) for sender, receiver, _ in candidate.links if sender != receiver}
    has_odd_name = any(is_weight(name) and to_count(name) is None for name in candidate.nodes)
    return len(pairs) > 0 and len(pairs) == len(candidate.links) and not has_odd_name


# Tables that have the shape of a matrix


def _candidates_for_square(matrix: MatrixTable) -> list[CandidateParse]:
    """Decide whether a table that has a matrix's shape is a matrix, a list, or possibly either.

    A matrix is *named twice* if both its rows and its columns have names. It has the *pattern* of a
    matrix if, for example, its diagonal is 0 or all its entries are 0 or 1.
    """
    table, size = matrix.table, len(matrix.rows)
    is_small = size <= MAX_AMBIGUOUS_SIZE
    # The same names on rows and columns prove a matrix, unless the names are just 0, 1, 2...
    # pandas numbers the rows and columns of a list of three weighted edges in that way too.
    if matrix.is_named_twice and not counts_up(matrix.names or ()):
        return matrix.candidates()
    has_pattern = matrix.has_matrix_pattern
    if has_pattern and not is_small:
        return matrix.candidates()

    edge_lists = try_edge_list(table)
    could_list_neighbours = not has_pattern and adjacency.could_be_adjacency_list(table)
    adjacency_lists = _try_adjacency_list(table) if could_list_neighbours else []
    edges_are_clean = any(map(has_clean_edges, edge_lists))
    if edges_are_clean and is_small and (has_pattern or matrix.names is None):
        # A zero in the third column drops its row from the links, so look at the rows themselves.
        edges_are_clean = _are_distinct_edges(matrix.rows)

    if matrix.is_named_twice and (has_pattern or not edges_are_clean or size > MAX_EDGE_COLUMNS):
        return matrix.candidates()
    if _names_are_endpoint_titles(matrix) and edge_lists and (edges_are_clean or not has_pattern):
        return edge_lists
    if not adjacency_lists:
        if edges_are_clean:
            if is_small and not has_pattern and not matrix.is_named_twice:
                return edge_lists
            if size == 2 and _has_senders_0_and_1(edge_lists[0]):
                return matrix.candidates()
        elif has_pattern or not is_small:
            return matrix.candidates()
    doubt = table.source.error(MATRIX_OR_LIST)
    return rival_layouts(doubt, matrix.candidates(), edge_lists, adjacency_lists)


def _are_distinct_edges(rows: Sequence[Row]) -> bool:
    pairs = {(row.cell(0), row.cell(1)) for row in rows if row.cell(0) != row.cell(1)}
    return len(pairs) == len(rows)


def _names_are_endpoint_titles(matrix: MatrixTable) -> bool:
    """Detect that the supposed names of the nodes are a header, such as "from, to, weight"."""
    if matrix.names is None:
        return False
    titles = simple_titles(matrix.table.rows[len(matrix.captions)])
    pairs = endpoint_title_pairs(titles)
    return any(len(titles[sender]) >= _MIN_TITLE_LENGTH for sender, _ in pairs)


def _has_senders_0_and_1(edge_list: CandidateParse) -> bool:
    """Detect the rows "0 1" and "1 0", which are the same graph as a matrix and as edges."""
    return {sender for sender, _, _ in edge_list.links} == {"0", "1"}


# Tables of any other shape


def _candidates_for_non_square(table: Table) -> list[CandidateParse]:
    """Decide between an edge list, an adjacency list, METIS, and a matrix with a mistake in it.

    METIS is an adjacency list below a line that counts the nodes and the links.
    """
    if expanded := adjacency.expand_neighbour_cells(table):
        return _candidates_for_neighbour_cells(table, expanded)

    could_be_metis = _could_be_metis(table.rows)
    node_lists = try_parse(partial(_as_metis, table)) if could_be_metis else []
    if adjacency.could_be_adjacency_list(table):
        node_lists += _try_adjacency_list(table)
    if len(node_lists) == 1 and _has_widths_unlike_edges(table.rows, could_be_metis):
        return node_lists

    try:
        edge_lists = edge_list_candidates(table)
    except InputError as error:
        if broken := diagnose_broken_matrix(table):
            raise broken from None
        node_lists = node_lists or _adjacency_list_as_last_resort(table)
        if not node_lists:
            raise
        return rival_layouts(error, node_lists)
    if node_lists:
        doubt = table.source.error(
            "cannot tell whether each line is an edge or a node's neighbours"
        )
        return rival_layouts(doubt, node_lists, edge_lists)
    return _with_doubts_about_shape(table, edge_lists)


def _candidates_for_neighbour_cells(table: Table, expanded: Table) -> list[CandidateParse]:
    """Return the candidates for a table whose second column seems to hold lists of neighbours.

    `expanded` has a cell for each neighbour. If every neighbour has a row of its own, the table is
    an adjacency list. Otherwise it may also be an edge list.
    """
    adjacency_lists = _as_adjacency_list(expanded)
    if adjacency_lists[0].nodes.keys() <= {row.cells[0] for row in table.rows}:
        return adjacency_lists
    doubt = table.source.error("cannot tell whether its second column lists neighbours")
    return rival_layouts(doubt, adjacency_lists, try_edge_list(table))


def _has_widths_unlike_edges(rows: Sequence[Row], could_be_metis: bool) -> bool:
    """Detect rows of different widths that an edge list does not explain."""
    widths = {len(row.cells) for row in rows}
    only_some_have_weights = widths == {2, 3} and all(is_weight(row.cell(2)) for row in rows)
    are_edges_below_caption = widths == {1, 2} and len(rows[-1].cells) == 2 and not could_be_metis
    return len(widths) > 1 and not only_some_have_weights and not are_edges_below_caption


def _with_doubts_about_shape(table: Table, edges: list[CandidateParse]) -> list[CandidateParse]:
    """Return the edge lists, with a doubt if the table may rather be a matrix that is broken."""
    rows = table.rows
    has_empty_corner = not rows[0].cells[0]
    looks_like_matrix = has_empty_corner or is_named_like_matrix(table)
    is_suspect = looks_like_matrix or not all(map(has_clean_edges, edges))
    if is_suspect and (broken := diagnose_broken_matrix(table)):
        return rival_layouts(broken, edges)

    doubt, widths = edges[0].doubt, {len(row.cells) for row in rows}
    if not doubt or max(widths) <= 2:
        return edges
    if len(widths) > 1:
        return rival_layouts(doubt, edges, _adjacency_list_as_last_resort(table))
    is_wide_block_of_numbers = (
        max(widths) > MAX_AMBIGUOUS_SIZE
        and not any(map(has_clean_edges, edges))
        and all(is_weight(cell) for row in rows for cell in row.cells[1:])
    )
    return rival_layouts(not_square_error(table) if is_wide_block_of_numbers else doubt, edges)


# The layouts with a row for each node


def _as_adjacency_list(table: Table) -> list[CandidateParse]:
    return _build_without_weights(adjacency.build_adjacency_list, table)


def _as_metis(table: Table) -> list[CandidateParse]:
    return _build_without_weights(metis.parse_table, table)


def _build_without_weights(
    build: Callable[[Table], CandidateParse], table: Table
) -> list[CandidateParse]:
    if table.source.choices.no_link is not None:
        option = table.source.choices.option_name("no_link")
        raise table.source.error(f"{option} has no meaning for a list of neighbours")
    return [build(table)]


def _try_adjacency_list(table: Table) -> list[CandidateParse]:
    return try_parse(partial(_as_adjacency_list, table))


def _adjacency_list_as_last_resort(table: Table) -> list[CandidateParse]:
    """Return an adjacency list that has too little evidence to be taken, but is worth offering."""
    rows = table.rows
    first_cells_differ = len({row.cells[0] for row in rows}) == len(rows)
    has_neighbours = any(len(row.cells) > 1 for row in rows)
    return _try_adjacency_list(table) if first_cells_differ and has_neighbours else []


# Formats that cannot be recognised by their first line, and could be mistaken for an edge list


def _is_lgl(table: Table) -> bool:
    """Detect the format LGL, which has "# node" above each node's neighbours and their weights."""
    comments = [" ".join(row.cells).split() for row in table.comments]
    if not comments or any(len(words) != 2 or words[0] != "#" for words in comments):
        return False
    if table.source.suffix == ".lgl":
        return True
    commented = {name for _, name in comments}
    comments_name_nodes = not commented.isdisjoint(row.cells[0] for row in table.rows)
    return comments_name_nodes and table.comments[-1].line > table.rows[0].line


def _is_tgf(table: Table) -> bool:
    """Detect the Trivial Graph Format: numbered nodes, a line with only "#", and then edges."""
    if table.delimiter != SPACES or [row.cells for row in table.comments] != [["#"]]:
        return False
    node_rows = [row for row in table.rows if row.line < table.comments[0].line]
    ids = [row.cells[0] for row in node_rows]
    endpoints = {cell for row in table.rows[len(node_rows) :] for cell in row.cells[:2]}
    # If a label is another node's number, the rows above the "#" are edges too.
    labels = {row.cell(1) for row in node_rows if row.cell(1) != row.cells[0]}
    return counts_up(ids) and bool(endpoints) and endpoints <= set(ids) and labels.isdisjoint(ids)


def _could_be_caida(table: Table) -> bool:
    """Detect rows such as "1|2|-1" of CAIDA's Internet maps. The third cell is a kind of link."""
    return table.delimiter == "|" and all(
        row.cell(2) in ("-1", "0") and to_count(row.cell(0)) and to_count(row.cell(1))
        for row in table.rows
    )


def _could_be_metis(rows: Sequence[Row]) -> bool:
    """Detect a first row that counts the links, with two cells below it for each link."""
    link_count = to_count(rows[0].cell(1))
    return link_count is not None and sum(len(row.cells) for row in rows[1:]) == 2 * link_count
