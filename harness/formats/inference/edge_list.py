"""Reads a table as an edge list, in which each row has a sender and a receiver.

A `Table` has a file's rows as cells of text. The file may be a plain list, CSV or TSV, or what
SNAP, Gephi, networkx, pandas, R and MATLAB write.

Three questions may each have several answers, and `edge_list_candidates` returns a candidate parse
for each combination that fits:

1. Where do the edges start? `edge_list_start` answers that.
2. Which columns are the endpoints, that is, the sender and the receiver? See `endpoints`.
3. Which other column, if any, has *weights*? A weight such as 0 says that its row is no link. See
   `weights`.

`layout` calls `edge_list_candidates`. A parser that knows the answers, as that of KONECT's files
does, calls `build_edge_list` directly.

A *candidate parse* holds the nodes and links under one combination of answers. Its `selected_by`
has the options with which the user can select it. Its `doubt` is an error that says what is
unclear, which is shown if the file is refused as ambiguous.
"""

from collections.abc import Sequence
from functools import partial

from ...util.errors import InputError
from ..candidate import CandidateParse
from ..no_link import spell_no_link
from ..numbers import to_count
from ..tables.columns import Column, TableBody
from ..tables.table import Table
from .choose import collect_successes
from .direction import DirectionColumn, directed_by_comment, find_direction_column
from .edge_list_start import EdgeListStart, possible_starts
from .endpoints import EndpointColumns, possible_endpoints
from .node_names import missing_endpoints_error, read_node_names
from .times import holds_several_times, merged_times_note
from .titles import RECEIVER_TITLES, SENDER_TITLES, is_index_column
from .weights import Weighting, possible_weightings, weighting_from_options


def edge_list_candidates(table: Table) -> list[CandidateParse]:
    """Return each way to read the table as an edge list. Raises InputError if there is none."""
    starts = possible_starts(table)
    return collect_successes(partial(_candidates_for_start, start) for start in starts)


def build_edge_list(
    body: TableBody,
    endpoints: EndpointColumns,
    weighting: Weighting,
    directed: bool | None,
    directions: DirectionColumn | None = None,
) -> CandidateParse:
    """Build the candidate for an edge list whose columns are known. Raises InputError.

    `body` has the rows of edges. `weighting` says which of them are links. `directed` applies to
    the links for which the column `directions` says nothing, and is None if the file does not say
    whether they are directed.
    """
    weight = weighting.column
    candidate = CandidateParse(
        body.source,
        body.table.describe("edge list"),
        selected_by={
            "columns": body.spell_columns([*endpoints, weight] if weight else [*endpoints])
        },
        no_link_values=weighting.no_link_values,
    )
    if weighting.no_link_values:
        candidate.selected_by["no_link"] = spell_no_link(weighting.no_link_values)
    if body.header:
        candidate.format += f", from {endpoints.sender} to {endpoints.receiver}"
    candidate.check_size(edges=len(body.rows))
    candidate.note(*body.notes, *weighting.notes)
    direction_column = directions.column if directions else None
    candidate.unread = dict.fromkeys(body.unread_columns(*endpoints, weight, direction_column))
    for column in body.columns:
        if column not in endpoints and not is_index_column(column) and holds_several_times(column):
            candidate.note(merged_times_note(f"{column} seems to hold times"))
            break

    name_by_cell = read_node_names(candidate, body, endpoints)
    candidate.nodes = dict.fromkeys(name_by_cell.values())
    cell_pairs = zip(endpoints.sender.cells, endpoints.receiver.cells, strict=True)
    links = [
        (name_by_cell[sender], name_by_cell[receiver], directed) for sender, receiver in cell_pairs
    ]
    if directions:
        links = directions.apply(links)
    if weight:
        rows = zip(links, weight.cells, body.rows, strict=True)
        links = [link for link, cell, row in rows if candidate.accept_weight(cell, row.line)]
    candidate.links = links
    return candidate


def add_isolated_nodes(candidate: CandidateParse, node_count: int, first_number: int) -> None:
    """Add the nodes that the file counts, but that no edge names.

    Their names are known only if the nodes are numbered, from `first_number` up. Otherwise this
    raises InputError.
    """
    named_count = len(candidate.nodes)
    if named_count >= node_count:
        return
    numbers = range(first_number, first_number + node_count)
    if any((to_count(name) or 0) not in numbers for name in candidate.nodes):
        problem = f"it counts {node_count:,} nodes, but names only {named_count:,}"
        raise candidate.source.error(problem)
    candidate.add_numbered_nodes(node_count, first_number)
    isolated_count = node_count - named_count
    candidate.note(f"it counts {node_count:,} nodes, so {isolated_count:,} more have no links")


def _candidates_for_start(start: EdgeListStart) -> list[CandidateParse]:
    selected = start.body.select_columns(start.body.source.choices.columns or ())
    pairs, endpoint_doubt = _find_endpoints(start, selected)
    doubt = start.doubt or endpoint_doubt
    return collect_successes(
        partial(_candidates_for_endpoints, start, endpoints, selected, doubt) for endpoints in pairs
    )


def _find_endpoints(
    start: EdgeListStart, selected: Sequence[Column]
) -> tuple[list[EndpointColumns], InputError | None]:
    """Return the possible endpoint columns, and the reason to doubt them if there is one.

    `selected` has the columns that the user named, and is empty if the user named none.
    """
    body = start.body
    width = max(len(row.cells) for row in body.rows)  # This leaves out networkx's attributes.
    if width < 2:
        raise missing_endpoints_error(body, body.rows[0])
    if selected:
        return [EndpointColumns(selected[0], selected[1])], None
    if (
        start.header_declares_endpoints
        and (sender := body.column_titled(SENDER_TITLES))
        and (receiver := body.column_titled(RECEIVER_TITLES))
    ):
        return [EndpointColumns(sender, receiver)], None
    pairs, reason = possible_endpoints(body.columns[:width])
    doubt = body.source.error(reason) if reason else None
    return pairs, _uneven_rows_doubt(body) or doubt


def _candidates_for_endpoints(
    start: EdgeListStart,
    endpoints: EndpointColumns,
    selected: Sequence[Column],
    doubt: InputError | None,
) -> list[CandidateParse]:
    body, source = start.body, start.body.source
    directions = find_direction_column(body, taken=[*endpoints, *selected])
    used = [*endpoints, directions.column] if directions else [*endpoints]
    further = [column for column in body.columns if column not in used]
    if selected or source.choices.no_link is not None:
        weightings = [weighting_from_options(body, further, selected)]
    else:
        is_declared = start.header_declares_endpoints
        weightings, reason = possible_weightings(body, endpoints, further, is_declared)
        if reason and not doubt:
            doubt = source.error(reason)

    def build(weighting: Weighting) -> list[CandidateParse]:
        directed = directed_by_comment(body.table)
        candidate = build_edge_list(body, endpoints, weighting, directed, directions)
        candidate.selected_by = start.selected_by | candidate.selected_by
        candidate.doubt = doubt
        if start.node_count is not None:
            _apply_node_count(candidate, body.table, start.node_count)
        return [candidate]

    return collect_successes(partial(build, weighting) for weighting in weightings)


def _apply_node_count(candidate: CandidateParse, table: Table, node_count: int) -> None:
    """Make the nodes agree with the count that the file states above its edges.

    Raises InputError if that is impossible.
    """
    if len(candidate.nodes) > node_count:
        problem = f"it counts {node_count:,} nodes, but names {len(candidate.nodes):,}"
        raise candidate.source.error(problem)
    # Nodes are ordered by their first mention, and a first line such as "5 5" mentions node 5.
    name = str(node_count)
    if table.rows[0].cells[:2] == [name, name] and name in candidate.nodes:
        candidate.nodes = {name: None} | candidate.nodes
    add_isolated_nodes(candidate, node_count, first_number=0 if "0" in candidate.nodes else 1)


def _uneven_rows_doubt(body: TableBody) -> InputError | None:
    """Return a doubt if some row has an unexplained width, and otherwise None.

    A decimal comma, or a delimiter inside a name, gives a row extra cells.
    """
    widths = {len(row.cells) for row in body.rows}
    if body.header:
        expected = body.header_width
        is_even = max(widths) <= expected
    else:
        expected = len(body.rows[0].cells)
        is_even = len(widths) == 1
    if is_even:
        return None
    has_untitled_weight = widths == {3} and body.columns[2].is_numeric
    if has_untitled_weight and body.table.delimiter != ",":
        return None
    row = next(row for row in body.rows if len(row.cells) != expected)
    return body.source.error(
        "expected a sender and a receiver, then a weight on all lines or none, but found "
        f"{len(row.cells)} cells where {expected} were expected; quote names that hold "
        f"{body.table.delimiter_name}",
        row.line,
    )
