"""The [graph] section."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from ..errors import InputError
from ..files.choices import Choices
from ..files.source import MAX_NESTING, Source
from ..graphs.draft import Reading
from ..graphs.graph import Graph
from .document import Document
from .schema import GraphSection, Settings


def build_graph(document: Document, settings: Settings) -> Reading:
    reading = _build(document, settings)
    return replace(reading, notes=(*document.notes, *reading.notes))


def _build(document: Document, settings: Settings) -> Reading:
    section = settings.graph
    if section.file is not None:
        try:
            return _from_file(document, settings, section.file)
        except InputError as error:
            raise document.error(["graph", "file"], str(error)) from None
    if section.edges is not None:
        return _inline(document, section)
    try:
        graph = _generated(section, settings.f, settings.seed)
    except ValueError as error:
        raise document.error(["graph"], str(error)) from None
    sizes = section.model_dump(exclude={"kind"}, exclude_none=True)
    return Reading(graph, ", ".join([f"{section.kind}", *(f"{k} = {v}" for k, v in sizes.items())]))


def _from_file(document: Document, settings: Settings, file: str) -> Reading:
    from ..graphs.read import read_graph  # With NumPy, which a standalone node does without.

    keys = settings.graph.model_dump(exclude={"file"}, exclude_none=True)
    path, choices = document.locate(file), Choices(**keys, as_keys=True)
    reading = read_graph(path, choices)
    if not reading.ids:
        return reading
    named = set(_words({**document.tables, "graph": None}))
    if settings.inputs and settings.inputs.file:
        with suppress(InputError):
            text = Source.read(document.locate(settings.inputs.file)).text
            named |= set(re.split(r"""[\s,;|"]+""", text))
    if reading.ids.isdisjoint(named):
        return reading
    reading = read_graph(path, replace(choices, format="graphml-ids"))
    note = f"{path}: nodes are named by id and not by label, as the config names them so"
    return replace(reading, notes=(*reading.notes, note))


def _words(value: Any, depth: int = 0) -> Iterator[str]:
    """Every key and string in a config's tables."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list) and depth < MAX_NESTING:
        items = cast("Any", value)
        for item in [*items, *items.values()] if isinstance(value, dict) else items:
            yield from _words(item, depth + 1)


def _inline(document: Document, section: GraphSection) -> Reading:
    edges = section.edges or []
    listed = dict.fromkeys(section.nodes or ())
    for place, (sender, receiver) in enumerate(edges):
        key = ["graph", "edges", place]
        if sender == receiver:
            raise document.error(
                key, f"{sender!r} sends to itself; remove this edge: a node knows its own state"
            )
        for end in (sender, receiver) if listed else ():
            document.known_node(key, end, listed)
    graph = Graph.of(listed, edges, directed=section.directed is not False)
    if len(graph.nodes) < 2:
        raise document.error(["graph", "edges"], "a graph needs at least 2 nodes")
    return Reading(graph, f"listed edges ({'directed' if graph.directed else 'undirected'})")


def _generated(section: GraphSection, f: int, seed: int) -> Graph:
    from ..graphs import generate  # With NumPy, which a standalone node does without.

    n = section.n or 0
    match section:
        case GraphSection(kind="complete"):
            return generate.complete(n)
        case GraphSection(kind="core"):
            return generate.core(n, f)
        case GraphSection(kind="chord"):
            return generate.chord(n, f)
        case GraphSection(d=int(d)):
            return generate.hypercube(d)
        case GraphSection(p=float(p)):
            return generate.random_edges(n, p, seed)
        case GraphSection(in_degree=int(in_degree)):
            return generate.random_in_neighbors(n, in_degree, seed)
        case _:
            return generate.geometric(n, section.radius or 0.0, seed)
