"""Pajek. networkx's reader misreads `*Arcslist`, and files that have both arcs and edges."""

import re
from collections.abc import Sequence

from ..draft import Draft
from ..marks import spell_marks, suspect_mark
from ..numbers import entry, is_number, to_count, to_number
from ..source import Source
from ..table import Row

Section = tuple[Row, list[Row]]

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_OF_VERTICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read(source: Source) -> list[Draft]:
    sections = _sections(source)
    if not sections or _kind(sections[0][0]) != "*vertices":
        raise source.error("expected a line such as '*Vertices 5'")
    (head, vertices), *others = sections
    draft = Draft(source, "Pajek")
    if (n := to_count(head.cell(1))) is None:
        raise source.error(f"expected the number of vertices; found {head}", head.line)
    draft.expect(nodes=n)
    labels = {row.cells[0]: row.cell(1) for row in vertices}
    ids = [str(i) for i in range(1, n + 1)]
    if len(labels) < len(vertices) or labels.keys() - set(ids):
        raise source.error(f"the vertices must be numbered from 1 to {n}, each once", head.line)
    draft.declare_labelled([(id, labels.get(id) or id, None) for id in ids])

    for title, rows in others:
        kind = _kind(title)
        if kind == "*matrix":
            _matrix(draft, title, rows, n, to_count(head.cell(2)) or 0)
            continue
        if kind not in ("*arcs", "*edges", "*arcslist", "*edgeslist"):
            raise source.error(f"expected arcs or edges of one network; found {title}", title.line)
        for row in rows:
            listed = kind.endswith("list")
            # A minus sign in a list only asks for a dotted line.
            ends = row.cells if listed else [row.cells[0], row.cell(1) or None]
            sender, *receivers = (draft.declared(id and id.lstrip("-"), row.line) for id in ends)
            weight = "" if listed or entry(row.cell(2)) is None else row.cell(2)
            for receiver in receivers if draft.is_link(weight, row.line) else ():
                draft.link(sender, receiver, kind.startswith("*arcs"))
    return [draft]


def _kind(title: Row) -> str:
    return title.cells[0].lower()


def _sections(source: Source) -> list[Section]:
    """Those of the network. A project file also has partitions and vectors of its vertices."""
    sections: list[Section] = []
    aside = False
    for n, line in source.lines():
        row = Row(n, [quoted or bare for quoted, bare in _WORD.findall(line)])
        if line.lstrip().startswith("*"):
            aside = _kind(row) in _OF_VERTICES or (aside and _kind(row) != "*network")
            if not aside and _kind(row) != "*network":
                sections.append((row, []))
        elif not aside and not line.lstrip().startswith("%"):
            if not sections:
                raise source.error(f"expected a line such as '*Vertices 5'; found {row}", n)
            sections[-1][1].append(row)
    return sections


def _matrix(draft: Draft, title: Row, rows: Sequence[Row], n: int, first_mode: int) -> None:
    """In a network of two modes, the rows are the first and the columns the second."""
    cells = [cell for row in rows for cell in row.cells]
    width = n - first_mode
    if len(cells) != (first_mode or n) * width or not all(map(is_number, cells)):
        raise draft.source.error(f"expected {first_mode or n} rows of {width} numbers", title.line)
    weights = {to_number(cell) for cell in set(cells)} - {0}
    every_pair = sum(entry(cell) == 0 for cell in cells) <= n
    if draft.marks is None and (mark := suspect_mark(weights, every_pair)):
        options = (draft.source.choices.spell(no_link=spell_marks((m,))) for m in (mark, 0.0))
        raise draft.source.error(
            f"cannot tell whether {mark:g} means no link; give {' or '.join(options)}", title.line
        )
    names = list(draft.nodes)
    for place, cell in enumerate(cells):
        if entry(cell) != 0 and draft.is_link(cell):
            draft.link(names[place // width], names[first_mode + place % width], not first_mode)
