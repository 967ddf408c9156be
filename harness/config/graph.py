"""The [graph] section."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from ...node.algorithm.modes import MODES
from ...node.randomness import stream
from ..formats.choices import Choices
from ..formats.source import Source
from ..model.graph import Graph
from ..model.loaded_graph import LoadedGraph
from ..util.errors import InputError, listing
from ..util.text_files import MAX_NESTING
from .document import Document, Key
from .schema import GraphSection, Settings, TurnSection


def build_graph(document: Document, settings: Settings) -> LoadedGraph:
    if settings.graph.schedule:
        reading = _schedule(document, settings, settings.graph.schedule)
    else:
        reading = _build(document, settings, ["graph"], settings.graph, settings.seed)
    if len(reading.graph.nodes) < 2:
        raise document.error(["graph", "edges"], "a graph needs at least 2 nodes")
    return replace(reading, notes=(*document.notes, *reading.notes))


def _schedule(document: Document, settings: Settings, sections: list[TurnSection]) -> LoadedGraph:
    if not settings.timing.kind.lockstep:
        fit = " or ".join(repr(name) for name, mode in MODES.items() if mode.lockstep)
        raise document.error(
            ["graph", "schedule"], f"needs timing.mode = {fit}, in which all are in one round"
        )
    readings: list[LoadedGraph] = []
    for place, section in enumerate(sections):
        seed = stream(settings.seed, "schedule", place).getrandbits(63) if place else settings.seed
        readings.append(_build(document, settings, ["graph", "schedule", place], section, seed))
    nodes = dict.fromkeys(node for one in readings for node in one.graph.nodes)
    union = Graph.of(nodes, (edge for one in readings for edge in one.graph.edges()))
    notes = [note for one in readings for note in one.notes]
    for place, (section, one) in enumerate(zip(sections, readings, strict=True)):
        if section.edges is None and (
            absent := [node for node in nodes if node not in one.graph.place]
        ):
            notes.append(
                f"graph.schedule.{place} lacks {listing(absent)}: no edges there in its rounds"
            )
    turns = tuple(zip(readings, (section.rounds for section in sections), strict=True))
    return LoadedGraph(
        union,
        f"a schedule of {len(turns):,} graph{'s' * (len(turns) > 1)}",
        tuple(notes),
        turns=turns,
    )


def _build(
    document: Document, settings: Settings, key: Key, section: GraphSection, seed: int
) -> LoadedGraph:
    if section.file is not None:
        try:
            return _from_file(document, settings, section, section.file)
        except InputError as error:
            raise document.error([*key, "file"], str(error)) from None
    if section.edges is not None:
        return _inline(document, key, section)
    try:
        graph = _generated(section, settings.f, seed)
    except ValueError as error:
        raise document.error(key, str(error)) from None
    sizes = section.model_dump(exclude={"kind", "rounds"}, exclude_none=True)
    keys = (f"{name} = {str(value).lower()}" for name, value in sizes.items())
    return LoadedGraph(graph, ", ".join([f"{section.kind}", *keys]))


def _from_file(
    document: Document, settings: Settings, section: GraphSection, file: str
) -> LoadedGraph:
    from ..formats.read_graph import read_graph  # With NumPy, which a standalone node does without.

    keys = section.model_dump(exclude={"file", "rounds"}, exclude_none=True)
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


def _inline(document: Document, at: Key, section: GraphSection) -> LoadedGraph:
    edges = section.edges or []
    listed = dict.fromkeys(section.nodes or ())
    for place, (sender, receiver) in enumerate(edges):
        key = [*at, "edges", place]
        if sender == receiver:
            raise document.error(
                key, f"{sender!r} sends to itself; remove this edge: a node knows its own state"
            )
        for end in (sender, receiver) if listed else ():
            document.known_node(key, end, listed)
    graph = Graph.of(listed, edges, directed=section.directed is not False)
    return LoadedGraph(graph, f"listed edges ({'directed' if graph.directed else 'undirected'})")


def _generated(section: GraphSection, f: int, seed: int) -> Graph:
    from ..model import generators as generate  # With NumPy, which a standalone node does without.

    n = section.n or 0
    match section:
        case GraphSection(kind="complete"):
            return generate.complete(n)
        case GraphSection(kind="core"):
            return generate.core(n, f)
        case GraphSection(kind="chord"):
            return generate.chord(n, f)
        case GraphSection(k=int(k)):
            return generate.circulant(n, k, section.directed is not False)
        case GraphSection(d=int(d)):
            return generate.hypercube(d)
        case GraphSection(p=float(p)):
            return generate.random_edges(n, p, seed)
        case GraphSection(in_degree=int(in_degree)):
            return generate.random_in_neighbors(n, in_degree, seed)
        case _:
            return generate.geometric(n, section.radius or 0.0, seed)
