"""Parses the DIMACS formats, in which the first letter of a line says what the line is.

`c` starts a comment. `p edge 5 8` names the problem and counts the nodes and the edges. `e 1 2` is
an undirected link, and `a 1 2` is a directed one (an arc). Nodes are numbered from 1.

`read_graph` calls `parse` if the file's start matches `OPENING`. It passes a `Source`, which has
the file's lines and the user's options. The option `no_link` names the weights that mean "there is
no link". `parse` returns a `CandidateParse`, with the nodes and links, for each way to understand
the file. A DIMACS file has only one meaning, so the list has one item.
"""

from ..candidate import CandidateParse
from ..numbers import to_count
from ..source import Source
from ..tables.table import Row

OPENING = r"(?:\s+|c\b.*)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s"

# In a flow problem, a capacity of 0 means "no link". In other problems, a link with a length or a
# cost of 0 still exists. These numbers are the index of the capacity or weight in its line.
_CAPACITY_CELL_BY_PROBLEM = {"max": 3, "min": 4}
_WEIGHT_CELL = 3
_PROBLEMS_WITHOUT_LETTERS = ("tw", "td", "ds", "cep")  # The PACE contest's files have no `e`.
_IGNORED_LETTERS = ("n", "v", "d", "x")  # These lines describe nodes or give parameters.


def parse(source: Source) -> list[CandidateParse]:
    rows = [Row(number, line.lower().split()) for number, line in source.lines()]
    rows = [row for row in rows if not row.cells[0].startswith("c")]
    header = rows.pop(0) if rows else Row(1, [""])
    problem = header.cell(1)
    node_count, edge_count = to_count(header.cell(2)), to_count(header.cell(3))
    if header.cells[0] != "p" or node_count is None or edge_count is None or problem == "cnf":
        raise source.error(f"expected a line such as 'p edge 5 8'; found {header}", header.line)

    candidate = CandidateParse(source, "DIMACS")
    candidate.check_size(node_count, edge_count // 2)  # A link may be counted in both directions.
    names = set(candidate.add_numbered_nodes(node_count, first=1))
    if problem in _PROBLEMS_WITHOUT_LETTERS:
        rows = [Row(row.line, ["e", *row.cells]) for row in rows]
    rows = [row for row in rows if row.cells[0] not in _IGNORED_LETTERS]
    weights_matter = problem in _CAPACITY_CELL_BY_PROBLEM or source.choices.no_link is not None
    weight_cell = _CAPACITY_CELL_BY_PROBLEM.get(problem, _WEIGHT_CELL)
    for row in rows:
        letter, sender, receiver = row.cells[0], row.cell(1), row.cell(2)
        if letter not in ("e", "a") or sender not in names or receiver not in names:
            expected = f"expected 'e' or 'a', and two numbers from 1 to {node_count}"
            raise source.error(f"{expected}; found {row}", row.line)
        if not weights_matter or candidate.accept_weight(row.cell(weight_cell), row.line):
            candidate.add_link(sender, receiver, directed=letter == "a")
    if not _count_fits(edge_count, rows):
        raise source.error(f"it declares {edge_count:,} edges, but has {len(rows):,}", header.line)
    return [candidate]


def _count_fits(edge_count: int, rows: list[Row]) -> bool:
    """Return whether the declared number of edges agrees with the rows.

    Some files count an undirected link once and list it twice, and some do the reverse.
    """
    if edge_count == len(rows):
        return True
    return edge_count in (2 * len(rows), len(rows) / 2) and rows[0].cells[0] == "e"
