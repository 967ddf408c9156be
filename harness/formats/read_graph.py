"""Reads a graph file. Its content decides the format; its suffix helps where that is unclear.

A format's reader lists the readings that the file allows and nothing in it speaks against.
`choose` then takes the one that is left, or refuses.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..model.loaded_graph import LoadedGraph
from ..util.errors import suggestion
from ..util.text_files import ZIP_SIGNATURE
from .choices import Choices
from .choose import choose
from .draft import Draft
from .graphs import (
    adjacency,
    arrays,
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
    script,
    tables,
    tgf,
)
from .source import Source


class Format(NamedTuple):
    read: Callable[[Source], Sequence[Draft]]
    takes: tuple[str, ...] = ()
    """Which of `columns`, `variable` and `no_link` mean something to it."""
    opening: str = "(?!)"
    suffixes: tuple[str, ...] = ()


_COMMENTS = r"(?:\s+|(?:#|//).*|/\*(?s:.*?)\*/)*+"
_XML = r"\s*(?:<[?!](?s:--.*?-->|.*?>)\s*)*+"
_WEIGHTS, _ATTRIBUTES = ("no_link",), ("columns", "no_link")
_ALL = ("columns", "variable", "no_link")
FORMATS = {
    "gexf": Format(gexf.read, _ATTRIBUTES, _XML + r"<(\w+:)?gexf", (".gexf",)),
    "graphml": Format(
        graphml.read, _ATTRIBUTES, r"\s*<(\?xml|!|\w*:?graphml)", (".graphml", ".xml")
    ),
    "graphml-ids": Format(graphml.read_by_id, _ATTRIBUTES),
    "json": Format(
        node_link.read, _ATTRIBUTES, r'\s*((\[\s*)?\{\s*"|(\[\s*){3})', (".json", ".cyjs")
    ),
    "gml": Format(
        gml.read, _ATTRIBUTES, _COMMENTS + r"((creator|version)\s.*\s+)*+graph\s*\[", (".gml",)
    ),
    "dot": Format(
        dot.read,
        (),
        _COMMENTS + r'(strict\s+)?(di)?graph\s*("[^"]*"|[\w.]+)?\s*\{',
        (".dot", ".gv"),
    ),
    "mtx": Format(matrix_market.read, _WEIGHTS, r"\s*%%?\s?MatrixMarket"),
    "pajek": Format(pajek.read, _WEIGHTS, r"(?:\s+|%.*)*+\*(vertices|network)\b"),
    "dimacs": Format(dimacs.read, _WEIGHTS, r"(?:\s+|c\b.*)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s"),
    "graph6": Format(graph6.read, ("variable",), graph6.OPENING, (".g6", ".s6", ".d6")),
    "konect": Format(datasets.read_konect, _WEIGHTS, r"\s*%\s*(a?sym|bip)\b"),
    "caida": Format(datasets.read_caida, (), datasets.CAIDA_OPENING),
    "sif": Format(adjacency.read_sif, (), suffixes=(".sif",)),
    "tgf": Format(tgf.read_tgf, (), suffixes=(".tgf",)),
    **{name: Format(tables.read, _ALL) for name in tables.LAYOUTS},
}
_SCRIPT = Format(script.read, _ALL, script.OPENING)
_TABLE = Format(tables.read, _ALL)
_ALIASES = {
    "csv": "edgelist",
    "edges": "edgelist",
    "matrixmarket": "mtx",
    "net": "pajek",
    "sparse6": "graph6",
    "digraph6": "graph6",
}


def read_graph(path: Path, choices: Choices | None = None) -> LoadedGraph:
    """Raises InputError."""
    return read_source(Source.read(path, choices))


def read_source(source: Source) -> LoadedGraph:
    format = _format(source)
    for key in _ALL:
        if getattr(source.choices, key) is not None and key not in format.takes:
            raise source.error(f"{source.choices.name(key)} has no meaning for this format")
    if (columns := source.choices.columns) is not None:
        option = source.choices.name("columns")
        if len(columns) not in (2, 3):
            raise source.error(f"{option} takes a sender, a receiver and perhaps a weight")
        if format.takes is _ATTRIBUTES and list(columns[:2]) != ["source", "target"]:
            raise source.error(f"in this format, {option} takes source, target and an attribute")
    drafts = format.read(source)
    if format.takes is _ATTRIBUTES and columns and columns[2:] and not drafts[0].selected_by:
        raise source.error(f"no edge has the attribute {columns[2]!r}")
    return choose(drafts)


def _format(source: Source) -> Format:
    name = source.choices.format
    if name is not None and name not in FORMATS:
        hint = suggestion(_ALIASES.get(name.lower(), name), FORMATS)
        raise source.error(f"{source.choices.name('format')} cannot be {name!r}; {hint}")
    if name is not None and name not in tables.LAYOUTS:
        return FORMATS[name]
    # A layout says how to read a table, whatever kind of file holds it.
    if source.data.startswith((*arrays.MARKS, ZIP_SIGNATURE)):
        return Format(arrays.read, _ALL)
    for format in (_SCRIPT,) if name else (*FORMATS.values(), _SCRIPT):
        if re.match(format.opening, source.text, re.IGNORECASE):
            return format
    by_suffix = (format for format in FORMATS.values() if source.suffix in format.suffixes)
    return _TABLE if name else next(by_suffix, _TABLE)
