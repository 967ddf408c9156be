"""Where the edges of an edge list begin: below titles, a header or a line of counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ...util.errors import InputError
from ..choices import Choice
from ..columns import (
    MOMENT,
    PLACE,
    Body,
    Column,
    bare_title,
    find_row,
    heads_numbers,
    row_with_titles,
    skipped,
)
from ..numbers import count_up, entry, is_number, to_count, whole
from ..table import SAMPLE_ROWS, SPACES, Row, Table
from .ends import RECEIVERS, SENDERS, compact, titled_pairs

_OPENS_ATTRIBUTES = re.compile(r"""\{\s*(['"]|\}$)""")
_ATTRIBUTE = re.compile(r"""['"]([^'"]+)['"]: *(?:np\.\w+\()?['"]?([^,'"})]*)""")
MAX_ATTRIBUTES = 50


@dataclass
class Start:
    """One way to see the top of the table."""

    body: Body
    declared: bool = False
    """Whether a header in so many words says which columns are the ends."""
    nodes: int | None = None
    """How many there are, if a line of counts says so."""
    selected_by: dict[str, Choice] = field(default_factory=dict[str, Choice])
    doubt: InputError | None = None


def starts(table: Table) -> list[Start]:
    table, attributes = _without_attributes(table)
    found = _starts(table)
    for start in found if attributes else ():
        _add_attributes(start.body, attributes)
    return found


def _starts(table: Table) -> list[Start]:
    choices = table.source.choices
    place = row_with_titles(table, choices.columns[:2]) if choices.columns else None
    if place is not None:
        body = Body.below(table, place)
        if any(map(is_number, table.rows[place].cells)):
            body.notes += skipped([table.rows[place]], "as a header")
        return [Start(body)]
    if (place := find_row(table, lambda at, _: _declares_ends(table.rows, at))) is not None:
        body = Body.below(table, place)
        body.refuse_wider_than(len(body.header.cells if body.header else ()), "title each column")
        return [Start(body, declared=True)]
    if (place := find_row(table, lambda at, _: _is_header(table.rows, at))) is not None:
        return [Start(Body.below(table, place))]

    place = next((at for at, row in enumerate(table.rows) if len(row.cells) > 1), 0)
    body = Body.from_row(table, place)
    if titled := _titled_by_comment(body):
        return [Start(titled)]
    if counted := _counted(table, body):
        return counted
    first, *rest = body.rows
    wordy = not choices.columns and not any(map(is_number, first.cells))
    if wordy and any(_stands_apart(first, rest, width) for width in {2, len(first.cells)}):
        doubt = table.source.error(
            f"cannot tell whether {first} is a header or an edge, as its names appear nowhere else",
            first.line,
        )
        return [Start(Body.below(table, place), doubt=doubt), Start(body, doubt=doubt)]
    if first.cells[0] == "0" and count_up(first.cells) and not choices.columns:
        by_pandas = table.delimiter != SPACES or all("0" not in row.cells[:2] for row in rest)
        if by_pandas and all(row.cells[:2] != first.cells[:2] for row in rest):
            body.notes.append(
                f"read line {first.line} as the edge 0 → 1; if it is the header that pandas "
                f"writes, give {choices.spell(columns=first.cells[:3])}"
            )
    return [Start(body)]


def _stands_apart(first: Row, rest: Sequence[Row], width: int) -> bool:
    """Whether names recur in these columns, but never those of the first row."""
    later = [cell for row in rest for cell in row.cells[:width]]
    return set(first.cells[:width]).isdisjoint(later) and len(set(later)) < len(later)


def _declares_ends(rows: Sequence[Row], place: int) -> bool:
    words = [bare_title(cell) for cell in rows[place].cells]
    ends = [next((word for word in kind if word in words), None) for kind in (SENDERS, RECEIVERS)]
    if None in ends:
        return False
    # They may as well be nodes: of a flow network, or from node1 to node9.
    others = (row for row in rows[: place + SAMPLE_ROWS] if row.cells != rows[place].cells)
    names = {bare_title(cell) for row in others for cell in row.cells}
    if ends == ["node1", "node2"]:
        series = any(re.fullmatch(r"node\d+", name) for name in names)
        return "node3" not in words and (not series or _is_header(rows, place))
    amid_edges = place > 0 and len(rows[place - 1].cells) == len(words)
    return not amid_edges or names.isdisjoint(ends)


def _is_header(rows: Sequence[Row], place: int) -> bool:
    row, below = rows[place], rows[place + 1 : place + 1 + SAMPLE_ROWS]
    cells = {cell for other in below if other.cells != row.cells for cell in other.cells}
    titles = [cell for cell in row.cells if cell]
    if not below or len(titles) < 2:
        return False
    for above in rows[:place]:
        if len(above.cells) == len(row.cells) or (above.cells[1:] and cells & {*above.cells}):
            return False
    if titles[0] == "0" and count_up(titles):  # pandas
        ends = (cell for other in below for cell in other.cells[:2])
        return not row.cells[0] or not any(map(is_number, ends))
    if any(map(is_number, titles)):  # A weight's title may be a year, or pandas' 0.
        ends = [Row(row.line, [""] * i + [row.cell(i)]) for i in (0, 1)]
        fits = len(row.cells) == len(below[0].cells) and cells.isdisjoint(row.cells[:2])
        return fits and all(heads_numbers(end, below) for end in ends)
    if heads_numbers(row, below) and (cells.isdisjoint(titles[:2]) or row.cells[2:]):
        return True
    if not cells.isdisjoint(titles):
        return False
    if not row.cells[0] or all(len(other.cells) == len(row.cells) + 1 for other in below):
        return not row.cells[0] or count_up(other.cells[0] for other in below)
    # n1 and n2 are no titles above n3 and n4, nor are a and b above c and d.
    stems = {bare_title(cell).rstrip("0123456789") for cell in cells}
    stems |= {bare_title(cell)[:-1] for cell in cells}
    words = [bare_title(cell) for cell in row.cells]
    generic = all(re.fullmatch(r"(v|x|var|col|column)\d", word) for word in words)
    pairs = titled_pairs(words) or [(0, 1)] * generic
    return any(words[i][:-1] not in stems for i, _ in pairs)


def _titled_by_comment(body: Body) -> Body | None:
    """SNAP and NumPy put the header in the last comment above the data."""
    first, table = body.rows[0], body.table
    for comment in [row for row in table.comments if row.line < first.line][-1:]:
        cells = [comment.cells[0].lstrip("#% "), *comment.cells[1:]]
        if len(cells) == 1 or not cells[0]:
            cells = " ".join(cells).split()
        words = [bare_title(cell) for cell in cells]
        names = {cell for row in body.rows[:SAMPLE_ROWS] for cell in row.cells}
        if len(cells) != len(first.cells) or any(entry(cell) is not None for cell in cells):
            return None
        known = sum(bool(PLACE.fullmatch(word) or MOMENT.fullmatch(word)) for word in words)
        asked = {bare_title(str(one)) for one in table.source.choices.columns or ()}
        plain = {"source", "target"} <= {*words} or names.isdisjoint(cells)
        if plain and (titled_pairs(words) or known > 1 or asked & {*words}):
            return replace(body, header=Row(comment.line, cells))
    return None


def _counted(table: Table, body: Body) -> list[Start]:
    """The starts of a table that may open with its numbers of nodes and edges."""
    choices = table.source.choices
    alone = table.rows[: len(table.rows) - len(body.rows)]
    apart = [row for row in alone if to_count(row.cells[0]) is not None][-2:]
    head, rows = (apart, body.rows) if apart else (body.rows[:1], body.rows[1:])
    numbers = [to_count(whole(cell)) for row in head for cell in row.cells]
    counts = [number for number in numbers if number is not None]
    asked = choices.format == "counted"
    if len(counts) == 3 and counts[0] == counts[1]:  # Rows, columns and entries.
        del counts[0], numbers[0]
    if not rows or len(counts) != len(numbers) or len(counts) > 2:
        if asked:
            raise table.source.error("expected the numbers of nodes and edges", head[0].line)
        return []
    names = {whole(cell) for cell in {cell for row in rows for cell in row.cells[:2]}}
    swapped = len(counts) == 2 and counts[0] == len(rows) != counts[1] == len(names)
    n, m = counts[::-1] if swapped else [*counts, None][:2]
    notes = [note for note in body.notes if not apart] + skipped(head, "as the counts")
    counted = Start(Body(table, rows, None, notes), nodes=n, selected_by={"format": "counted"})
    sure = True if asked else _are_counts(n or 0, m, head, rows, names)
    if sure is None and not choices.columns:
        doubt = table.source.error(f"cannot tell whether {head[0]} counts the nodes", head[0].line)
        return [replace(counted, doubt=doubt), Start(body, doubt=doubt)]
    return [counted] if sure else []


def _are_counts(
    n: int, m: int | None, head: Sequence[Row], rows: Sequence[Row], names: set[str]
) -> bool | None:
    """None if the line makes sense either way."""
    ids = [to_count(name) for name in names]
    numbered = None not in ids
    last = n - ("0" in names)
    within = numbered and all(id is not None and id <= last for id in ids)
    if m is None:
        return n == len(names) or (None if within and n != len(rows) else False)
    no_edge = len(head[0].cells) != len(rows[0].cells) or not any(map(is_number, names))
    if m != len(rows):
        # Links may be listed both ways, or the file may be cut short.
        stray = n == len(names) and (no_edge or (within and m > n + 1))
        return stray and (True if len(rows) in (2 * m, m / 2) else None)
    if no_edge:
        return n >= len(names)
    if not within:
        return n == len(names) and names.isdisjoint(head[0].cells)
    ends = {whole(cell) for cell in head[0].cells[:2]}
    if len(ends) == 1 or names.isdisjoint(ends) or (compact(names) and not compact(names | ends)):
        return True
    pairs = [[to_count(whole(cell)) or 0 for cell in row.cells[:2]] for row in rows]
    out_of_order = len(rows) > 3 and pairs == sorted(pairs) and n == len(names)
    return True if out_of_order and str(m) not in names else None


def _without_attributes(table: Table) -> tuple[Table, dict[int, str]]:
    """Take off the dict that networkx writes after each edge. They are given by line."""
    attributes: dict[int, str] = {}
    if not any(row.cells[-1].endswith("}") for row in table.rows):
        return table, attributes
    rows: list[Row] = []
    for row in table.rows:
        cells, end = row.cells, len(row.cells)
        if cells[-1].endswith("}"):
            end = next((i for i in range(2, end) if _OPENS_ATTRIBUTES.match(cells[i])), end)
            attributes[row.line] = ", ".join(cells[end:])
        rows.append(Row(row.line, cells[:end]))
    return replace(table, rows=rows), attributes


def _add_attributes(body: Body, attributes: dict[int, str]) -> None:
    parsed = {text: dict(_ATTRIBUTE.findall(text)) for text in dict.fromkeys(attributes.values())}
    keys = list(dict.fromkeys(key for found in parsed.values() for key in found))
    keys.sort(key=lambda key: key != "weight")
    by_row = [parsed.get(attributes.get(row.line, ""), {}) for row in body.rows]
    for key in keys[:MAX_ATTRIBUTES]:
        cells = [found.get(key, "").strip() for found in by_row]
        body.columns.append(Column(len(body.columns), key, cells))
