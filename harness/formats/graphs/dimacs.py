"""DIMACS: `e` lines are links both ways, and `a` lines are arcs."""

from ..draft import Draft
from ..numbers import to_count
from ..source import Source
from ..table import Row

_CAPACITY = {"max": 3, "min": 4}
"""Where a flow problem has it. A length or a cost of 0 is still a link."""
_UNMARKED = ("tw", "td", "ds", "cep")
"""The PACE challenges leave out the `e`."""


def read(source: Source) -> list[Draft]:
    rows = [Row(n, line.lower().split()) for n, line in source.lines()]
    head, *rows = [row for row in rows if not row.cells[0].startswith("c")] or [Row(1, [""])]
    problem, n, m = head.cell(1), to_count(head.cell(2)), to_count(head.cell(3))
    if head.cells[0] != "p" or n is None or m is None or problem == "cnf":
        raise source.error(f"expected a line such as 'p edge 5 8'; found {head}", head.line)
    draft = Draft(source, "DIMACS")
    draft.expect(n, m // 2)
    names = set(draft.numbered(n, 1))
    if problem in _UNMARKED:
        rows = [Row(row.line, ["e", *row.cells]) for row in rows]
    rows = [row for row in rows if row.cells[0] not in ("n", "v", "d", "x")]
    for row in rows:
        if row.cells[0] not in ("e", "a") or row.cell(1) not in names or row.cell(2) not in names:
            raise source.error(
                f"expected 'e' or 'a', and two numbers from 1 to {n}; found {row}", row.line
            )
        weight = row.cell(_CAPACITY.get(problem, 3))
        if (problem not in _CAPACITY and draft.marks is None) or draft.is_link(weight, row.line):
            draft.link(row.cells[1], row.cells[2], row.cells[0] == "a")
    # Some files count a link once and list it twice, and some the other way round.
    if m != len(rows) and (m not in (2 * len(rows), len(rows) / 2) or rows[0].cells[0] == "a"):
        raise source.error(f"it declares {m:,} edges, but has {len(rows):,}", head.line)
    return [draft]
