"""Edge lists: plain, SNAP, CSV, TSV, Gephi's, and what networkx, pandas, R and MATLAB write."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain

from ...util.names import from_cell, node_name
from ..choose import possible
from ..columns import Body, Column
from ..draft import Draft
from ..marks import spell_marks
from ..numbers import entry, is_number, to_count, to_number, whole
from ..table import FAILED_FORMULA, SPACES, Table
from .ends import RECEIVERS, SENDERS, Ends, possible_ends
from .header import Start, starts
from .weights import Weighing, chosen_weighing, possible_weighings

Way = tuple[bool | None, bool]
"""Whether a link is directed (None if that is not said), and whether it runs backwards."""
Ways = tuple[Column, Mapping[str, Way]]

_WAYS: dict[str, Way] = {
    **dict.fromkeys(["directed", "->", "-->", "→", "forward", "one-way", "oneway"], (True, False)),
    **dict.fromkeys(["uni", "unidirectional"], (True, False)),
    **dict.fromkeys(["<-", "<--", "←", "backward", "reverse"], (True, True)),
    **dict.fromkeys(["undirected", "mutual", "--", "<->", "<-->", "↔"], (False, False)),
    **dict.fromkeys(["both", "bi", "bidirectional", "two-way", "twoway"], (False, False)),
}
_NO_NODE = re.compile(rf"{FAILED_FORMULA}|(grand )?total|sum", re.IGNORECASE)
_TORN = re.compile(r"[(\[][^)\]]*")
_MEANS_DIRECTED = {
    **dict.fromkeys(["directed", "isdirected", "oneway"], True),
    **dict.fromkeys(["undirected", "bidirectional", "symmetric", "mutual", "twoway"], False),
}


def edge_readings(table: Table) -> list[Draft]:
    return possible(partial(readings_from, start) for start in starts(table))


def readings_from(start: Start) -> list[Draft]:
    """One for each pair of ends, and for each column that may say "no link"."""
    body, source = start.body, start.body.table.source
    doubt, chosen = start.doubt, body.chosen(source.choices.columns or ())
    if _width(body) < 2:
        raise source.error(_expected(body, 0), body.rows[0].line)
    if chosen:
        candidates = [Ends(chosen[0], chosen[1])]
    elif start.declared and (i := body.titled(SENDERS)) and (j := body.titled(RECEIVERS)):
        candidates = [Ends(i, j)]
    else:
        candidates, why = possible_ends(body.columns[: _width(body)])
        if ragged := _ragged(body):
            doubt = doubt or source.error(*ragged)
        doubt = doubt or (source.error(why) if why else None)

    def read(ends: Ends, weighing: Weighing, way: Ways | None, why: str) -> list[Draft]:
        draft = edge_draft(body, ends, weighing, way, _direction_in_comments(body.table))
        draft.selected_by = start.selected_by | draft.selected_by
        draft.doubt = doubt or (source.error(why) if why else None)
        if start.nodes is not None:
            _add_counted(draft, start)
        return [draft]

    def drafts(ends: Ends) -> list[Draft]:
        way = _way_column(body, ends, chosen)
        further = [column for column in body.columns if column not in (*ends, way and way[0])]
        if chosen or source.choices.no_link is not None:
            weighings, why = [chosen_weighing(body, further, chosen)], ""
        else:
            weighings, why = possible_weighings(body, ends, further, start.declared)
        return possible(partial(read, ends, weighing, way, why) for weighing in weighings)

    return possible(partial(drafts, ends) for ends in candidates)


def edge_draft(
    body: Body,
    ends: Ends,
    weighing: Weighing,
    way: Ways | None,
    directed: bool | None,
) -> Draft:
    """`directed` is what the file says of the links that do not speak for themselves."""
    table, weight = body.table, weighing.column
    selected = {"columns": body.spelt([*ends, weight] if weight else [*ends])}
    draft = Draft(table.source, table.described("edge list"), {**selected}, marks=weighing.marks)
    if weighing.marks:
        draft.selected_by["no_link"] = spell_marks(weighing.marks)
    if body.header:
        draft.format += f", from {ends.sender} to {ends.receiver}"
    draft.expect(edges=len(body.rows))
    draft.note(*body.notes, *weighing.notes)
    draft.unread = dict.fromkeys(body.unread(*ends, weight, way and way[0]))
    name = _names(draft, body, ends)
    draft.nodes = dict.fromkeys(name.values())
    senders, receivers = ([name[cell] for cell in end.cells] for end in ends)
    draft.links = [(i, j, directed) for i, j in zip(senders, receivers, strict=True)]
    if way:
        said = (way[1].get(cell.casefold(), (directed, False)) for cell in way[0].cells)
        draft.links = [
            (j, i, one_way) if back else (i, j, one_way)
            for (i, j, _), (one_way, back) in zip(draft.links, said, strict=True)
        ]
    if weight:
        rows = zip(draft.links, weight.cells, body.rows, strict=True)
        draft.links = [link for link, cell, row in rows if draft.is_link(cell, row.line)]
    return draft


def add_unlinked(draft: Draft, count: int, first: int) -> None:
    """Add the nodes that a file counts, but no edge names."""
    before = len(draft.nodes)
    if before < count:
        if any((to_count(name) or 0) - first not in range(count) for name in draft.nodes):
            raise draft.source.error(f"it counts {count:,} nodes, but names only {before:,}")
        draft.numbered(count, first)
        draft.note(f"it counts {count:,} nodes, so {count - before:,} more have no links")


def _add_counted(draft: Draft, start: Start) -> None:
    count, top = start.nodes or 0, start.body.table.rows[0].cells
    if len(draft.nodes) > count:
        raise draft.source.error(f"it counts {count:,} nodes, but names {len(draft.nodes):,}")
    if top[:2] == [str(count)] * 2 and top[0] in draft.nodes:
        draft.nodes = {top[0]: None} | draft.nodes  # Nodes count in order of first mention.
    add_unlinked(draft, count, 0 if "0" in draft.nodes else 1)


def _width(body: Body) -> int:
    """Without the attributes that networkx adds."""
    return max(len(row.cells) for row in body.rows)


def _ragged(body: Body) -> tuple[str, int] | None:
    """An extra cell is how a decimal comma, or a name with a delimiter in it, shows."""
    widths = {len(row.cells) for row in body.rows}
    usual = len(body.header.cells) if body.header else len(body.rows[0].cells)
    if max(widths) <= usual if body.header else len(widths) == 1:
        return None
    if widths == {3} and body.columns[2].numeric and body.table.delimiter != ",":
        return None
    row = next(row for row in body.rows if len(row.cells) != usual)
    return (
        "expected a sender and a receiver, then a weight on all lines or none, but found "
        f"{len(row.cells)} cells where {usual} were expected; quote names that hold "
        f"{body.table.separated_by}",
        row.line,
    )


def _expected(body: Body, place: int) -> str:
    return f"expected {body.table.described('a sender and a receiver')}; found {body.rows[place]}"


def _names(draft: Draft, body: Body, ends: Ends) -> dict[str, str]:
    """The node for each cell, in order of first mention."""
    source, spaced = draft.source, body.table.delimiter == SPACES
    name: dict[str, str] = {}
    mentions = list(chain.from_iterable(zip(ends.sender.cells, ends.receiver.cells, strict=True)))
    cells = dict.fromkeys(mentions)
    draft.expect(nodes=len(cells) // 2)
    for cell in cells:
        try:
            if not cell or (spaced and (cell[-1] in ",;" or cell in ("->", "--"))):
                raise ValueError(_expected(body, mentions.index(cell) // 2))
            name[cell] = node_name(from_cell(cell))
        except ValueError as error:
            raise source.error(str(error), body.rows[mentions.index(cell) // 2].line) from None
    if all(_TORN.fullmatch(cell) for cell in ends.sender.distinct):
        raise source.error(
            _expected(body, 0) + ", which was cut inside brackets", body.rows[0].line
        )
    names = set(name.values())
    _refuse_commented_data(draft, body, names)
    if lists := [cell for cell in cells if cell[0] == "[" and "," in cell]:
        nodes = {whole(one) for one in names}
        for cell in lists:
            if {part.strip("[]'\" ") for part in cell.split(",")} <= nodes:
                line = body.rows[mentions.index(cell) // 2].line
                raise source.error(f"{cell!r:.60} lists several nodes; give each link a row", line)
    words = [cell for cell in cells if not is_number(cell)]
    for cell in words if len(words) <= 2 < len(cells) - len(words) else ():
        if entry(cell) is not None or _NO_NODE.fullmatch(cell):
            line = body.rows[mentions.index(cell) // 2].line
            raise source.error(f"{cell!r} stands where the others have a node's number", line)
    example = min((one for one in names if whole(one) != one), default=None)
    if example and all(is_number(one) and to_number(one).is_integer() for one in names):
        draft.note(f"read names such as {example!r} as {whole(example)!r}")
        return {cell: whole(one) for cell, one in name.items()}
    return name


def _refuse_commented_data(draft: Draft, body: Body, names: set[str]) -> None:
    for row in body.table.comments:
        if row.cells[0] in names:
            raise draft.source.error(
                f"cannot tell whether this is a comment or an edge from {row.cells[0]!r}; "
                "put the name in double quotes",
                row.line,
            )
        if row.cell(1) in names and len(row.cells) == len(body.rows[0].cells):
            draft.note(f"skipped line {row.line} as a comment")


def _way_column(body: Body, ends: Ends, chosen: Sequence[Column]) -> Ways | None:
    """A column that says which way each link goes, and what its words mean."""
    for column in body.columns:
        if column in ends or column in chosen or len(column.distinct) > 2 * len(_WAYS):
            continue
        words = {cell.casefold() for cell in column.distinct} - {""}
        truth = {"true": True, "false": False} if column.word == "type" else {}
        if (means := _MEANS_DIRECTED.get(column.word)) is not None:
            truth = dict.fromkeys(
                ["true", "t", "yes", "y", "ja", "oui", "wahr", "vrai", "1", "1.0"], means
            )
            denials = ["false", "f", "no", "n", "nein", "non", "falsch", "faux", "0", "0.0"]
            truth |= dict.fromkeys(denials, not means)
        ways = _WAYS | {word: (one_way, False) for word, one_way in truth.items()}
        if words & ways.keys() and (words <= ways.keys() or truth):
            return column, ways
    return None


def _direction_in_comments(table: Table) -> bool | None:
    """SNAP files open with "# Directed graph" or "# Undirected graph"."""
    for row in table.comments[:1]:
        if said := re.match(r"[#%]\s*(un)?directed( graph|$)", " ".join(row.cells), re.IGNORECASE):
            return said[1] is None
    return None
