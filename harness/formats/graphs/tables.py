"""What a table could be: a list of edges, a matrix, or a list of each node's neighbours."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from ...util.errors import InputError
from ..choose import possible
from ..columns import bare_title
from ..draft import Draft
from ..numbers import count_up, entry, to_count
from ..source import Source
from ..table import Table, read_table
from . import adjacency
from .datasets import could_be_caida, read_caida
from .edge_list import edge_readings
from .ends import titled_pairs
from .matrix import UNNAMED, Square, broken_matrix, find_square, not_square, unnamed_square
from .tgf import could_be_tgf, read_tgf

LAYOUTS = ("edgelist", "counted", "matrix", UNNAMED, "adjlist", "metis")
Attempt = Callable[[], Sequence[Draft]]


def read(source: Source) -> list[Draft]:
    choices = source.choices
    source.chosen({"": None}, "variable or sheet")
    if choices.format in (None, "adjlist") and not choices.columns:
        if table := adjacency.with_colons(source):
            return _by_node(adjacency.adjacency_reading, table)
        if adjacency.declares_itself(source):
            return _by_node(adjacency.adjacency_reading, read_table(source))
    table = read_table(source)
    if not choices.format and not choices.columns and adjacency.is_lgl(table):
        raise source.error("the LGL format is not read; save it as an edge list or GraphML")
    if not choices.format and not choices.columns and could_be_tgf(table):
        return read_tgf(source)
    if not choices.format and not choices.columns and could_be_caida(table):
        doubt = source.error("cannot tell whether its third column is CAIDA's kind of link")
        return rivals(doubt, read_caida(source), tried(partial(edge_readings, table)))
    return table_readings(table)


def table_readings(table: Table) -> list[Draft]:
    source = table.source
    layout = source.choices.format or ("edgelist" if source.choices.columns else None)
    if layout in ("edgelist", "counted"):
        return edge_readings(table)
    if source.choices.columns:
        raise source.error(f"{source.choices.name('columns')} is only for a list of edges")
    if layout == "adjlist":
        return _by_node(adjacency.adjacency_reading, adjacency.with_lists(table) or table)
    if layout == UNNAMED:
        return unnamed_square(table).readings()
    if layout == "metis":
        return _by_node(adjacency.metis_reading, table)
    square = find_square(table)
    if layout == "matrix":
        if square is None:
            raise broken_matrix(table) or not_square(table)
        return square.readings()
    return _square_readings(square) if square else _other_readings(table)


def workspace_readings(source: Source, kind: str, parts: Mapping[str, Attempt]) -> list[Draft]:
    """The readings of every variable or sheet that could be the graph."""

    def readings(name: str) -> Sequence[Draft]:
        drafts = parts[name]()
        for draft in drafts if name else ():
            draft.format += f", {kind} {name!r}"
            draft.selected_by = {"variable": name} | draft.selected_by
            draft.unread |= {f"the {kind} {other!r}": None for other in parts if other != name}
        return drafts

    if not parts:
        raise source.error(f"no {kind} in it could be a graph")
    drafts = possible(partial(readings, name) for name in parts)
    # A lone reading that is in doubt is one that something speaks against.
    by_name = {name: [d for d in drafts if d.selected_by.get("variable") == name] for name in parts}
    likely = [found for found in by_name.values() if found[1:] or (found and not found[0].doubt)]
    if len(likely) > 1:
        for found in likely:
            if len(found) == 1:
                found[0].selected_by = {"variable": found[0].selected_by["variable"]}
            for draft in found:
                draft.doubt = source.error(f"cannot tell which {kind} is the graph")
    return [draft for found in likely for draft in found] or drafts


def rivals(doubt: InputError, *kinds: Sequence[Draft]) -> list[Draft]:
    """The readings of several layouts, each selected by its own."""
    drafts = [draft for kind in kinds for draft in kind]
    for kind in kinds:
        for draft in kind:
            draft.doubt = doubt
            if "columns" not in draft.selected_by and "format" not in draft.selected_by:
                draft.selected_by = {"format": "matrix"} | (draft.selected_by if kind[1:] else {})
    return drafts


def like_edges(draft: Draft) -> bool:
    """Whether a matrix would give these edges only by chance: no loops, repeats or odd names."""
    pairs = {(i, j) for i, j, _ in draft.links if i != j}
    odd = any(entry(name) is not None and to_count(name) is None for name in draft.nodes)
    return len(pairs) == len(draft.links) > 0 and not odd


def _by_node(read: Callable[[Table], Draft], table: Table) -> list[Draft]:
    if table.source.choices.no_link is not None:
        option = table.source.choices.name("no_link")
        raise table.source.error(f"{option} has no meaning for a list of neighbours")
    return [read(table)]


def tried(attempt: Attempt) -> Sequence[Draft]:
    with suppress(InputError):
        return attempt()
    return []


def _square_readings(square: Square) -> list[Draft]:
    table, n = square.table, len(square.rows)
    # Under pandas' own numbers, three edges with weights are named twice as well.
    if (square.named_twice and not count_up(square.senders or ())) or (n > 3 and square.patterned):
        return square.readings()
    edges = tried(partial(edge_readings, table))
    lists = adjacency.could_be_adjacency(table) and not square.patterned
    neighbours = tried(partial(_by_node, adjacency.adjacency_reading, table)) if lists else ()
    clean = any(map(like_edges, edges))
    if n <= 3 and (square.patterned or square.senders is None):
        # A zero in the third column drops a row, so look at the pairs themselves.
        clean &= len({(r.cell(0), r.cell(1)) for r in square.rows if r.cell(0) != r.cell(1)}) == n
    if square.named_twice and (square.patterned or not clean or n > 4):
        return square.readings()
    words = [bare_title(cell) for cell in table.rows[len(square.titles)].cells]
    titled = square.senders is not None and any(len(words[i]) > 2 for i, _ in titled_pairs(words))
    if edges and titled and (clean or not square.patterned):
        return list(edges)
    if clean and not square.patterned and n <= 3 and not (neighbours or square.named_twice):
        return list(edges)
    both_ways = n == 2 and clean and {i for i, _, _ in edges[0].links} == {"0", "1"}
    if not neighbours and (both_ways or (not clean and (square.patterned or n > 3))):
        return square.readings()
    doubt = table.source.error("cannot tell whether this is a matrix or a list")
    return rivals(doubt, square.readings(), edges, neighbours)


def _other_readings(table: Table) -> list[Draft]:
    source, rows = table.source, table.rows
    if listed := adjacency.with_lists(table):
        lists = _by_node(adjacency.adjacency_reading, listed)
        if lists[0].nodes.keys() <= {row.cells[0] for row in rows}:
            return lists
        doubt = source.error("cannot tell whether its second column lists neighbours")
        return rivals(doubt, lists, tried(partial(edge_readings, table)))
    metis = adjacency.could_be_metis(rows)
    lists = [*tried(partial(_by_node, adjacency.metis_reading, table))] if metis else []
    if adjacency.could_be_adjacency(table):
        lists += tried(partial(_by_node, adjacency.adjacency_reading, table))
    widths = {len(row.cells) for row in rows}
    # Lines of two and three numbers may be edges, of which only some have a weight.
    weighted = widths == {2, 3} and all(entry(row.cell(2)) is not None for row in rows)
    titled_edges = widths == {1, 2} and len(rows[-1].cells) == 2 and not metis
    if len(lists) == 1 and len(widths) > 1 and not weighted and not titled_edges:
        return lists
    try:
        edges = edge_readings(table)
    except InputError as error:
        lists = lists or _maybe_neighbours(table)
        if broken := broken_matrix(table):
            raise broken from None
        if not lists:
            raise
        return rivals(error, lists)
    if lists:
        doubt = source.error("cannot tell whether each line is an edge or a node's neighbours")
        return rivals(doubt, lists, edges)
    suspect = not rows[0].cells[0] or not all(map(like_edges, edges))
    if suspect and (broken := broken_matrix(table)):
        return rivals(broken, edges)
    if (doubt := edges[0].doubt) and max(widths) > 2:
        if max(widths) > 3 and len(widths) == 1 and not any(map(like_edges, edges)):
            numbers = all(entry(cell) is not None for row in rows for cell in row.cells[1:])
            doubt = not_square(table) if numbers else doubt
        return rivals(doubt, edges, _maybe_neighbours(table) if len(widths) > 1 else [])
    return edges


def _maybe_neighbours(table: Table) -> Sequence[Draft]:
    """Too little speaks for an adjacency list to take it, but it is worth offering."""
    rows = table.rows
    if len({row.cells[0] for row in rows}) < len(rows) or all(len(row.cells) < 2 for row in rows):
        return []
    return tried(partial(_by_node, adjacency.adjacency_reading, table))
