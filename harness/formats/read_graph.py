"""Reads a graph file in any supported format. The command line and configs call `read_graph`.

The user may name the format. Otherwise the start of the content decides, then the file's suffix,
and a file that matches nothing is taken for a table. The format's parser returns a candidate parse
for each meaning that the file can have, and `choose` returns the graph on which they agree, or
refuses the file. The user's *options* (`Choices`), such as `format` or `columns`, settle what is
ambiguous.

A *candidate parse* is a set of nodes and links. A `Source` holds a file's content and the options.
The result is a `LoadedGraph`: the graph, with notes for the user on how it was read.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..model.loaded_graph import LoadedGraph
from ..util.errors import suggestion
from .candidate import CandidateParse
from .choices import Choices
from .graphs import (
    datasets,
    dimacs,
    dot,
    gexf,
    gml,
    graph6,
    graphml,
    matrix_market,
    node_link,
    pajek,
    sif,
    tgf,
)
from .inference import layout, variables
from .inference.choose import choose
from .source import Source
from .tables import pasted_code


class GraphFormat(NamedTuple):
    """How a file format is recognised and parsed.

    `FORMATS` has one for each format. `read_source` picks one by `opening` or `suffixes`, checks
    the user's options against `options`, and calls `parse`.
    """

    parse: Callable[[Source], Sequence[CandidateParse]]
    options: tuple[str, ...] = ()
    """Which of three options apply to the format. `columns` selects the sender, the receiver and
    the weight. `variable` selects one part of a file. `no_link` has weights that mean no link."""
    opening: str | None = None
    """A pattern for the start of such a file, in upper or lower case. None if there is none."""
    suffixes: tuple[str, ...] = ()
    has_edge_attributes: bool = False
    """Whether edges have named attributes. `columns` then only says which is the weight."""


def _format_with_attributes(
    parse: Callable[[Source], Sequence[CandidateParse]],
    opening: str | None = None,
    suffixes: tuple[str, ...] = (),
) -> GraphFormat:
    return GraphFormat(parse, ("columns", "no_link"), opening, suffixes, has_edge_attributes=True)


_ALL_OPTIONS = ("columns", "variable", "no_link")
_TEXT_TABLE = GraphFormat(layout.parse_text_table, _ALL_OPTIONS)
_BINARY_FILE = GraphFormat(variables.parse_binary_file, _ALL_OPTIONS)
_PASTED_CODE = GraphFormat(variables.parse_pasted_code, _ALL_OPTIONS, pasted_code.OPENING)

# The keys are the values of the option `format`. The openings are tried in this order.
FORMATS = {
    "gexf": _format_with_attributes(gexf.parse, gexf.OPENING, (".gexf",)),
    "graphml": _format_with_attributes(graphml.parse, graphml.OPENING, (".graphml", ".xml")),
    "graphml-ids": _format_with_attributes(graphml.parse_with_ids),
    "json": _format_with_attributes(node_link.parse, node_link.OPENING, (".json", ".cyjs")),
    "gml": _format_with_attributes(gml.parse, gml.OPENING, (".gml",)),
    "dot": GraphFormat(dot.parse, (), dot.OPENING, (".dot", ".gv")),
    "mtx": GraphFormat(matrix_market.parse, ("no_link",), matrix_market.OPENING),
    "pajek": GraphFormat(pajek.parse, ("no_link",), pajek.OPENING),
    "dimacs": GraphFormat(dimacs.parse, ("no_link",), dimacs.OPENING),
    "graph6": GraphFormat(graph6.parse, ("variable",), graph6.OPENING, (".g6", ".s6", ".d6")),
    "konect": GraphFormat(datasets.parse_konect, ("no_link",), datasets.KONECT_OPENING),
    "caida": GraphFormat(datasets.parse_caida, (), datasets.CAIDA_OPENING),
    "sif": GraphFormat(sif.parse, suffixes=(".sif",)),
    "tgf": GraphFormat(tgf.parse, suffixes=(".tgf",)),
    **dict.fromkeys(layout.LAYOUTS, _TEXT_TABLE),
}
# Users may try these keys as a format. They are refused, and the error suggests the right name.
_SUGGESTED_FORMAT = {
    "csv": "edgelist",
    "edges": "edgelist",
    "matrixmarket": "mtx",
    "net": "pajek",
    "sparse6": "graph6",
    "digraph6": "graph6",
}


def read_graph(path: Path, choices: Choices | None = None) -> LoadedGraph:
    """Read the graph in a file. Raises InputError if the file is broken or ambiguous."""
    return read_source(Source.read(path, choices))


def read_source(source: Source) -> LoadedGraph:
    """Do the same as `read_graph` for content that is already in memory."""
    graph_format = _detect_format(source)
    _check_options(source, graph_format)
    candidates = graph_format.parse(source)
    columns = list(source.choices.columns or ())
    names_weight_attribute = graph_format.has_edge_attributes and len(columns) == 3
    # A candidate records the weight attribute in `selected_by` as soon as an edge has that
    # attribute. So an empty `selected_by` means that no edge has it.
    if names_weight_attribute and not candidates[0].selected_by:
        raise source.error(f"no edge has the attribute {columns[2]!r}")
    return choose(candidates)


def _detect_format(source: Source) -> GraphFormat:
    name = source.choices.format
    if name is not None and name not in FORMATS:
        hint = suggestion(_SUGGESTED_FORMAT.get(name.lower(), name), FORMATS)
        raise source.error(f"{source.choices.option_name('format')} cannot be {name!r}; {hint}")
    if name is not None and name not in layout.LAYOUTS:
        return FORMATS[name]
    # A layout, such as "matrix", says how to read a table, but not what kind of file holds it.
    if variables.is_binary_file(source):
        return _BINARY_FILE
    if name is not None:
        return _PASTED_CODE if _opens_like(source, _PASTED_CODE) else _TEXT_TABLE
    for graph_format in (*FORMATS.values(), _PASTED_CODE):
        if _opens_like(source, graph_format):
            return graph_format
    for graph_format in FORMATS.values():
        if source.suffix in graph_format.suffixes:
            return graph_format
    return _TEXT_TABLE


def _opens_like(source: Source, graph_format: GraphFormat) -> bool:
    opening = graph_format.opening
    return opening is not None and re.match(opening, source.text, re.IGNORECASE) is not None


def _check_options(source: Source, graph_format: GraphFormat) -> None:
    choices = source.choices
    for option in _ALL_OPTIONS:
        if getattr(choices, option) is not None and option not in graph_format.options:
            raise source.error(f"{choices.option_name(option)} has no meaning for this format")
    if choices.columns is None:
        return
    option = choices.option_name("columns")
    if len(choices.columns) not in (2, 3):
        raise source.error(f"{option} takes a sender, a receiver and perhaps a weight")
    if graph_format.has_edge_attributes and list(choices.columns[:2]) != ["source", "target"]:
        raise source.error(f"in this format, {option} takes source, target and an attribute")
