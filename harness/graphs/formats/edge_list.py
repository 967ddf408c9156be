"""Edge lists: plain, SNAP, CSV, TSV, Gephi's, and what networkx and pandas write."""

import re

from ...files.table import SPACES, Row, Table, is_number, to_number
from ..draft import Draft

TITLES = {
    "source": ("source", "from", "sender", "src", "fromnodeid", "sourceid", "node1"),
    "target": ("target", "to", "receiver", "dst", "destination", "tonodeid", "targetid", "node2"),
    "weight": ("weight", "weights"),
    "type": ("type", "directed"),
}
_TYPES = {"directed": True, "undirected": False, "mutual": False, "true": True, "false": False}
_ADD_HEADER = "put a header with 'source' and 'target' above the edges"
_WEIGHT_ATTRIBUTE = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([-+.\deE]+)""")


def read_edge_list(table: Table, header: dict[str, int] | None) -> Draft:
    """`header` is what `table.take_header(TITLES)` found."""
    columns = header or _untitled_columns(table)
    draft = Draft(table.source, f"edge list separated by {table.separated_by}")
    pairs = [_ends(table, row, columns) for row in table.rows]
    names = {name for pair in pairs for name in pair}
    _refuse_commented_data(table, names)
    spelling = _whole_numbers(table, names)
    said = _direction_in_comments(table)
    for row, pair in zip(table.rows, pairs, strict=True):
        weight = draft.weight(_weight(row, columns), row.line)
        kind = row.cell(columns["type"]).casefold() if "type" in columns else ""
        sender, receiver = (spelling.get(name, name) for name in pair)
        draft.link(sender, receiver, _TYPES.get(kind, said), weight)
    if "type" in columns:
        kinds = {row.cell(columns["type"]) for row in table.rows}
        if others := sorted(kind for kind in kinds if kind and kind.casefold() not in _TYPES):
            table.source.note(f"the type {others[0]!r} says nothing of direction, and was ignored")
    return draft


def _untitled_columns(table: Table) -> dict[str, int]:
    """Without a header the columns are sender, receiver and perhaps a weight."""
    table.skip_titles()
    first, *rest = table.rows
    later = [cell for row in rest for cell in row.cells[:2]]
    if rest and not set(first.cells[:2]) & set(later):
        if all(map(is_number, later)) and not any(map(is_number, first.cells[:2])):
            table.skip(1, "as a header")
        elif len(set(later)) < len(later) and not all(map(is_number, first.cells[:2])):
            raise table.source.error(
                f"cannot tell whether {' '.join(first.cells)!r:.60} is a header or an edge, "
                f"as its names appear nowhere else; {_ADD_HEADER}",
                first.line,
            )
    widths = {len(row.cells) for row in table.rows if not row.cells[-1].startswith("{")}
    for row in table.rows:
        extra = row.cells[2:]
        weighted = len(extra) == 1 and (is_number(extra[0]) or extra[0].startswith("{"))
        if extra and (not weighted or len(widths) > 1):
            raise table.source.error(
                f"expected a sender and a receiver, then a weight on all lines or none, but found "
                f"{len(row.cells)} cells; quote names with spaces, or {_ADD_HEADER}",
                row.line,
            )
    return {"source": 0, "target": 1} | ({"weight": 2} if widths == {3} else {})


def _ends(table: Table, row: Row, columns: dict[str, int]) -> tuple[str, str]:
    ends = columns["source"], columns["target"]
    cells = [row.cell(column) for column in ends]
    stray = table.delimiter == SPACES and re.search(r"[,;]$|^->$|^--$", cells[0] + cells[1])
    if not all(cells) or stray:
        raise table.source.error(
            f"expected a sender and a receiver separated by {table.separated_by}; "
            f"found {' '.join(row.cells)!r:.60}",
            row.line,
        )
    return table.name(row, ends[0]), table.name(row, ends[1])


def _weight(row: Row, columns: dict[str, int]) -> str:
    if row.cells[-1].startswith("{"):
        found = _WEIGHT_ATTRIBUTE.search(row.cells[-1])
        return found[1] if found else ""
    return row.cell(columns["weight"]) if "weight" in columns else ""


def _refuse_commented_data(table: Table, names: set[str]) -> None:
    for row in table.comments:
        if row.cells[0] in names:
            raise table.source.error(
                f"cannot tell whether this is a comment or an edge from {row.cells[0]!r}; "
                "put the name in double quotes",
                row.line,
            )
        if row.cell(1) in names and len(row.cells) == len(table.rows[0].cells):
            table.source.note(f"skipped line {row.line} as a comment")


def _whole_numbers(table: Table, names: set[str]) -> dict[str, str]:
    """NumPy, MATLAB and pandas write node 3 as 3.0 or 3.000e+00."""
    if not all(is_number(name) and to_number(name).is_integer() for name in names):
        return {}
    spelling = {name: str(int(to_number(name))) for name in names if "." in name}
    if spelling:
        example = min(spelling)
        table.source.note(f"read names such as {example!r} as {spelling[example]!r}")
    return spelling


def _direction_in_comments(table: Table) -> bool | None:
    """SNAP files open with "# Directed graph" or "# Undirected graph"."""
    for row in table.comments[:1]:
        if said := re.match(r"#\s*(un)?directed graph", " ".join(row.cells), re.IGNORECASE):
            return said[1] is None
    return None
