"""Formats with a line for each node: adjacency lists, METIS and Cytoscape's SIF."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ..columns import bare_title, skipped
from ..draft import Draft
from ..numbers import is_number, to_count, whole
from ..source import Source
from ..table import SAMPLE_ROWS, Row, Table, words
from .ends import compact

_NETWORKX = re.compile(r"#.*\n# GMT ")
_WITH_COLON = re.compile(r'\s*("[^"]+"|[^\s:,"]+) ?(?::|->(?=.*,))(?:\s(.*))?')
_BETWEEN_NAMES = re.compile(r"[\s,;|\[\]{}]+")
_NODE_TITLE = re.compile(r"(node|vertex|source|sender|from|agent|sensor)?(id|name)?")


def declares_itself(source: Source) -> bool:
    return source.suffix == ".adjlist" or bool(_NETWORKX.match(source.text))


def is_lgl(table: Table) -> bool:
    """LGL has each node in a comment above its neighbours, so that they look like edges."""
    heads = [" ".join(row.cells).split() for row in table.comments]
    if not heads or any(len(head) != 2 or head[0] != "#" for head in heads):
        return False
    among = not {head[1] for head in heads}.isdisjoint(row.cells[0] for row in table.rows)
    return table.source.suffix == ".lgl" or (among and table.comments[-1].line > table.rows[0].line)


def with_colons(source: Source) -> Table | None:
    """The table, if every line reads like `a: b, c`."""
    rows: list[Row] = []
    first = re.match(r"(?:\s+|[#%].*)*+(.+)", source.text)
    if not first or not _WITH_COLON.fullmatch(first[1]):
        return None
    for n, line in source.lines():
        if found := _WITH_COLON.fullmatch(line):
            rest = re.sub(r"^\s*[\[{]|[\]}]\s*$", "", found[2] or "")
            rows.append(Row(n, words(f"{found[1]} {rest.replace(',', ' ')}")))
        elif not line.lstrip().startswith(("#", "%")):
            return None
    return Table.of(source, rows)


def with_lists(table: Table) -> Table | None:
    """The table with a cell for each neighbour, if its second column holds lists of them."""
    rows = table.rows
    if not any(_BETWEEN_NAMES.search(row.cell(1)) for row in rows[:SAMPLE_ROWS]):
        return None
    heads = {row.cells[0] for row in rows}
    if len(heads) < len(rows) or any(row.cells[2:] for row in rows):
        return None

    def split(cell: str) -> list[str]:
        if cell in heads:
            return [cell]
        quoted = re.findall(r"""['"]([^'"]+)['"]""", cell) if cell[:1] in "[{" else []
        between = re.split(r"\s*[,;|]\s*", cell.strip("[]{} "))
        names = between if between[1:] or between[0] in heads else between[0].split()
        return quoted or [name for name in names if name]

    below = rows[_has_header(rows) :]
    lists = {row.cell(1): split(row.cell(1)) for row in below}
    named = {name for cell, names in lists.items() if names != [cell] for name in names}
    if 2 * len(named & heads) <= len(named):
        return None
    cut = [Row(row.line, [row.cells[0], *lists[row.cell(1)]]) for row in below]
    return replace(table, rows=[*rows[: len(rows) - len(below)], *cut])


def _has_header(rows: Sequence[Row]) -> bool:
    head, title = rows[0], bare_title(rows[0].cells[0])
    if not (title and _NODE_TITLE.fullmatch(title) and head.cells[1:] and rows[1:]):
        return False
    return {*head.cells}.isdisjoint(cell for row in rows[1:] for cell in row.cells)


def could_be_adjacency(table: Table) -> bool:
    """Each node heads one line, and the others on the lines are mostly those nodes."""
    rows = table.rows
    if max(len(row.cells) for row in rows) == 2 == min(len(row.cells) for row in rows):
        return False
    heads = {whole(row.cells[0]) for row in rows}
    if len(heads) < len(rows) or any(len(set(row.cells)) < len(row.cells) for row in rows):
        return False
    named = {whole(cell) for row in rows for cell in row.cells[1:]}
    return named <= heads or (max(len(row.cells) for row in rows) > 3 and compact(named | heads))


def adjacency_reading(table: Table) -> Draft:
    draft = Draft(table.source, table.described("adjacency list"), {"format": "adjlist"})
    if _has_header(table.rows):
        draft.note(*skipped(table.rows[:1], "as a header"))
        table = replace(table, rows=table.rows[1:])
    cells = {cell: row for row in table.rows[::-1] for cell in row.cells}
    for cell, row in cells.items():
        if cell.startswith("{"):
            raise table.source.error(
                "a multiline adjacency list is not read; save it as an edge list", row.line
            )
    numbers = all(map(is_number, filter(None, cells)))
    name = {c: table.source.name(whole(c) if numbers else c, r.line) for c, r in cells.items() if c}
    # The heads of the lines give the order of the nodes.
    for row in table.rows:
        draft.node(name.get(row.cells[0]) or table.name(row, 0))
    for row in table.rows:
        for cell in filter(None, row.cells[1:]):
            draft.node(name[cell])
            draft.link(name[row.cells[0]], name[cell], None)
    return draft


def metis_reading(table: Table) -> Draft:
    """Below the numbers of nodes and links, line i has the neighbours of node i."""
    head, *rows = table.rows
    n, m = to_count(head.cell(0)), to_count(head.cell(1))
    if n is None or m is None or head.cell(2).strip("0") or head.cell(3):
        raise table.source.error(
            "expected the numbers of nodes and links, and no weights", head.line
        )
    draft = Draft(table.source, "METIS", {"format": "metis"})
    draft.numbered(n, 1)
    # An empty line is a node without links, unless all nodes have their lines.
    remarks = {row.line for row in table.comments}
    lines = (n for n in range(head.line + 1, table.rows[-1].line + 1) if n not in remarks)
    lines = [row.line for row in rows] if len(rows) == n else list(lines)
    node = {line: str(i) for i, line in enumerate(lines, 1)}
    edges = dict.fromkeys((node[row.line], cell) for row in rows for cell in row.cells)
    if len(node) > n or len(edges) != 2 * m or any(i == j or (j, i) not in edges for i, j in edges):
        raise table.source.error(f"expected {m:,} links, each on the lines of both its ends")
    draft.links = [(i, j, False) for i, j in edges if int(i) < int(j)]
    return draft


def could_be_metis(rows: Sequence[Row]) -> bool:
    m = to_count(rows[0].cell(1))
    return m is not None and sum(len(row.cells) for row in rows[1:]) == 2 * m


def read_sif(source: Source) -> list[Draft]:
    """A node, a kind of link, and the nodes at the other end."""
    draft = Draft(source, "SIF", unread={"the kinds of link": None})
    tabs = "\t" in source.text
    for n, line in source.lines():
        cells = [cell for cell in line.split("\t" if tabs else None) if cell.strip()]
        if len(cells) == 2:
            raise source.error("expected a node, a kind of link and other nodes", n)
        sender, *receivers = (source.name(cell, n) for cell in (cells[0], *cells[2:]))
        draft.node(sender)
        for receiver in receivers:
            draft.node(receiver)
            draft.link(sender, receiver, None)
    return [draft]
