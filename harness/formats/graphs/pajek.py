"""Parses the graph files (.net) and project files (.paj) of the program Pajek.

`read_graph` calls `parse` if the file's start matches `OPENING`. It returns a list of one
`CandidateParse`, which holds the nodes and links. The `Source` that `parse` takes has the
file's content and the user's options for reading it.

A file has sections, each below a heading that starts with `*`. `*Vertices 5` counts the nodes and
may label them. `*Arcs` are directed links, and `*Edges` are undirected ones. `*Arcslist` and
`*Edgeslist` have a line for each node, and `*Matrix` has an adjacency matrix.

networkx's reader is not used, because it misreads `*Arcslist`, and files with both arcs and edges.
"""

import re
from typing import NamedTuple

from ..candidate import CandidateParse
from ..inference.placeholders import suspected_placeholder
from ..inference.times import merged_times_note
from ..no_link import spell_no_link
from ..numbers import is_number, is_weight, to_count, to_number, to_weight
from ..source import Source
from ..tables.table import Row

OPENING = r"(?:\s+|%.*)*+\*(vertices|network)\b"

_TIME_INTERVALS = re.compile(r"\[[\d,*-]+\]")  # Such as [1-3,7-*].
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LINK_KEYWORDS = ("*arcs", "*edges", "*arcslist", "*edgeslist")
# In a project file, these headings start data about the vertices. Everything from there to the next
# `*Network` is skipped.
_VERTEX_DATA_KEYWORDS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


class _PajekSection(NamedTuple):
    """A heading such as `*Arcs`, and the rows below it."""

    heading: Row
    rows: list[Row]

    @property
    def keyword(self) -> str:
        return self.heading.cells[0].lower()


def parse(source: Source) -> list[CandidateParse]:
    sections = _network_sections(source)
    if not sections or sections[0].keyword != "*vertices":
        raise source.error("expected a line such as '*Vertices 5'")
    vertices, *link_sections = sections
    candidate = CandidateParse(source, "Pajek")
    _declare_vertices(candidate, vertices)
    for section in link_sections:
        if section.keyword == "*matrix":
            _add_matrix(candidate, section, first_mode_size=to_count(vertices.heading.cell(2)) or 0)
        elif section.keyword in _LINK_KEYWORDS:
            _add_links(candidate, section)
        else:
            heading = section.heading
            raise source.error(
                f"expected arcs or edges of one network; found {heading}", heading.line
            )
    return [candidate]


def _network_sections(source: Source) -> list[_PajekSection]:
    sections: list[_PajekSection] = []
    is_in_vertex_data = False
    for number, line in source.lines():
        row = Row(number, [quoted or bare for quoted, bare in _WORD.findall(line)])
        if line.lstrip().startswith("*"):
            section = _PajekSection(row, [])
            if section.keyword in _VERTEX_DATA_KEYWORDS:
                is_in_vertex_data = True
            elif section.keyword == "*network":
                is_in_vertex_data = False
            elif not is_in_vertex_data:
                sections.append(section)
        elif not is_in_vertex_data and not line.lstrip().startswith("%"):
            if not sections:
                raise source.error(f"expected a line such as '*Vertices 5'; found {row}", number)
            sections[-1].rows.append(row)
    return sections


def _declare_vertices(candidate: CandidateParse, section: _PajekSection) -> None:
    source, heading = candidate.source, section.heading
    count = to_count(heading.cell(1))
    if count is None:
        raise source.error(f"expected the number of vertices; found {heading}", heading.line)
    candidate.check_size(nodes=count)
    label_by_id = {row.cells[0]: row.cell(1) for row in section.rows}
    ids = [str(number) for number in range(1, count + 1)]
    if len(label_by_id) < len(section.rows) or label_by_id.keys() - set(ids):
        raise source.error(
            f"the vertices must be numbered from 1 to {count}, each once", heading.line
        )
    candidate.declare_labelled_nodes(
        [(node_id, label_by_id.get(node_id) or node_id, None) for node_id in ids]
    )


def _add_links(candidate: CandidateParse, section: _PajekSection) -> None:
    is_list, directed = section.keyword.endswith("list"), section.keyword.startswith("*arcs")
    for row in section.rows:
        ids = row.cells if is_list else [row.cells[0], row.cell(1) or None]
        # A minus sign before an id only asks for a dotted line.
        ids = [None if node_id is None else node_id.lstrip("-") for node_id in ids]
        sender, *receivers = (candidate.declared_name(node_id, row.line) for node_id in ids)
        if not is_list and any(map(_TIME_INTERVALS.fullmatch, row.cells[2:])):
            candidate.note(merged_times_note("the graph changes over time"))
        has_weight = not is_list and is_weight(row.cell(2))
        if candidate.accept_weight(row.cell(2) if has_weight else "", row.line):
            for receiver in receivers:
                candidate.add_link(sender, receiver, directed)


def _add_matrix(candidate: CandidateParse, section: _PajekSection, first_mode_size: int) -> None:
    """Add the links of a matrix. `first_mode_size` is 0 unless the network is bipartite.

    In a bipartite ("two-mode") network, the rows are the first `first_mode_size` nodes, the columns
    are the others, and links are undirected.
    """
    source, line, names = candidate.source, section.heading.line, list(candidate.nodes)
    height, width = first_mode_size or len(names), len(names) - first_mode_size
    cells = [cell for row in section.rows for cell in row.cells]
    if len(cells) != height * width or not all(map(is_number, cells)):
        raise source.error(f"expected {height} rows of {width} numbers", line)
    # A placeholder is a number such as -1 or 9999 that may stand for "no link". It is likelier if
    # the matrix has so few zeros that they could all be on the diagonal.
    weights = {to_number(cell) for cell in set(cells)} - {0}
    zeros_fit_on_diagonal = sum(to_weight(cell) == 0 for cell in cells) <= len(names)
    placeholder = suspected_placeholder(weights, every_pair_has_weight=zeros_fit_on_diagonal)
    if placeholder and source.choices.no_link is None:
        options = (
            source.choices.spell(no_link=spell_no_link((value,))) for value in (placeholder, 0.0)
        )
        raise source.error(
            f"cannot tell whether {placeholder:g} means no link; give {' or '.join(options)}", line
        )
    for index, cell in enumerate(cells):
        if to_weight(cell) != 0 and candidate.accept_weight(cell):
            row, column = divmod(index, width)
            receiver = names[first_mode_size + column]
            candidate.add_link(names[row], receiver, directed=not first_mode_size)
