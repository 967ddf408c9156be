"""The usual [graph] table, which describes one graph for all rounds.

The graph has one of three sources: a generator (`kind`), a list (`edges`) or a `file`. Generators
and file readers need NumPy, which a node on its own machine must not load, so they are imported
where used.

The methods get the config in two forms. A `Document` is the config as the user wrote it, and makes
errors that name a key. `Settings` has the checked values, such as f and the seed. A `LoadedGraph`
is a graph with its origin and with notes for the user.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, cast

from pydantic import Field, model_validator

from ...formats.choices import Choices
from ...formats.source import Source
from ...model.graph import MAX_NODES, Graph
from ...model.loaded_graph import LoadedGraph
from ...util.errors import InputError
from ...util.fields import Name
from ...util.text_files import MAX_NESTING
from ..code import CodeFiles
from ..document import Document, Key
from ..files_as_read import files_of
from ..value_types import Column, NamePair, NumberOrString
from . import TopologySection, graph_source_keys

_KEYS_OF_GENERATOR = {
    "complete": [{"n"}],
    "core": [{"n"}],
    "chord": [{"n"}],
    "circulant": [{"n", "k"}, {"n", "k", "directed"}],
    "hypercube": [{"d"}],
    "random": [{"n", "p"}, {"n", "in_degree"}],
    "geometric": [{"n", "radius"}],
}
"""For each value of `kind`, the allowed sets of other keys. The keys given must equal one set."""
_KEYS_BESIDE = {
    "edges": {"directed", "nodes"},
    "file": {"format", "columns", "variable", "no_link", "directed", "transpose"},
}
"""The optional keys that go with each of the other two sources."""
MAX_HYPERCUBE_DIMENSION = 18
"""A hypercube with one more dimension would exceed the limit on a graph's edges."""

if TYPE_CHECKING:
    from ..schema import Settings

    GeneratorName = str
else:
    GeneratorName = Literal[*_KEYS_OF_GENERATOR]


class FixedGraphSection(TopologySection):
    """The keys that describe one graph.

    Pydantic makes an instance from the [graph] table. Loading a config then calls `build` to get
    the graph. Writing a run's folder calls `to_stored`, which returns what the folder's copy of the
    config needs: a generator's keys, or else the graph itself, to be listed edge by edge.
    `schedule.py`, which plays several graphs in turn, uses a subclass for each graph, and calls
    `build_at`. `reads_files` tells whether the graph comes from a file. `to_stored` does not use
    `code_files`, which collects copies of the user's code.
    """

    source_keys = ("kind", "edges", "file")
    """A [graph] table is read by this class if it has one of these keys."""

    kind: GeneratorName | None = None
    """The name of a generator. The keys from `n` to `radius` are the generators' parameters."""
    n: Annotated[int, Field(ge=2, le=MAX_NODES)] | None = None
    """The number of nodes."""
    k: Annotated[int, Field(ge=1)] | None = None
    """In a circulant graph, each node sends to the next k nodes around a ring."""
    d: Annotated[int, Field(ge=1, le=MAX_HYPERCUBE_DIMENSION)] | None = None
    """The dimension of a hypercube."""
    p: Annotated[float, Field(ge=0, le=1)] | None = None
    """The probability of each edge of a random graph."""
    in_degree: Annotated[int, Field(ge=0)] | None = None
    """The number of in-neighbours that each node of a random graph gets."""
    radius: Annotated[float, Field(gt=0)] | None = None
    """In a geometric graph, nodes in the unit square are linked if they are this close."""
    nodes: list[Name] | None = None
    """With `edges`: all the nodes, in order. By default, they are the nodes that the edges name."""
    edges: list[NamePair] | None = None
    """Pairs of a sender and a receiver."""
    file: str | None = None
    format: str | None = None
    """The file's format, such as "graphml". By default it is detected."""
    columns: Annotated[list[Column], Field(min_length=2, max_length=3)] | None = None
    """The file's columns that hold the sender, the receiver and perhaps a weight."""
    variable: str | None = None
    """The variable, sheet or graph to read, in a file that has several."""
    no_link: NumberOrString = None
    """A file may give each link a number, its *weight*. These weights mean "no link"."""
    directed: bool | None = None
    """False makes each link go both ways."""
    transpose: bool | None = None
    """Whether to reverse every edge of the file."""

    @model_validator(mode="after")
    def _check_keys_fit_together(self) -> Self:
        source = self.only_one_of(graph_source_keys())
        given = set(self._options_beside(source))
        if self.kind is None:
            if stray := given - _KEYS_BESIDE[source]:
                allowed = ", ".join(sorted(_KEYS_BESIDE[source]))
                raise ValueError(
                    f"{min(stray)} has no meaning beside {source}, which takes {allowed}"
                )
        elif given not in _KEYS_OF_GENERATOR[self.kind]:
            choices = [" and ".join(sorted(keys)) for keys in _KEYS_OF_GENERATOR[self.kind]]
            has = " and ".join(sorted(given)) or "no other key"
            raise ValueError(f"kind = {self.kind!r} takes {', or '.join(choices)}; it has {has}")
        return self

    @property
    def reads_files(self) -> bool:
        return self.file is not None

    def build(self, document: Document, settings: "Settings") -> LoadedGraph:
        return self.build_at(["graph"], document, settings, settings.seed)

    def build_at(
        self, key: Key, document: Document, settings: "Settings", seed: int
    ) -> LoadedGraph:
        """Build the graph of a table whose path in the config is `key`, such as ["graph"].

        A random graph is drawn from `seed`.
        """
        if self.file is not None:
            try:
                return self._read_file(self.file, document, settings)
            except InputError as error:
                raise document.error([*key, "file"], str(error)) from None
        if self.edges is not None:
            return self._from_edges(self.edges, key, document)
        try:
            graph = self._generate(settings.f, seed)
        except ValueError as error:
            raise document.error(key, str(error)) from None
        options = self._options_beside("kind")
        spelt = [f"{name} = {str(value).lower()}" for name, value in options.items()]
        return LoadedGraph(graph, ", ".join([str(self.kind), *spelt]))

    def to_stored(self, loaded_graph: LoadedGraph, code_files: CodeFiles) -> dict[str, Any] | Graph:
        if self.kind is not None:  # The seed is stored too, so a random graph comes out the same.
            return self.model_dump(exclude_none=True)
        return loaded_graph.graph

    def _options_beside(self, source: str) -> dict[str, Any]:
        """Return the other keys that were given, without any that a subclass adds."""
        graph_keys = FixedGraphSection.model_fields
        return {
            key: value
            for key, value in self
            if value is not None and key != source and key in graph_keys
        }

    def _read_file(self, file: str, document: Document, settings: "Settings") -> LoadedGraph:
        """Read a graph file.

        In a GraphML file from a graph editor, a node has both an id and a visible label. The nodes
        are named by their labels, unless the rest of the config uses the ids.
        """
        path, files = document.locate(file), files_of(document)
        # `as_keys` makes error messages name these options as config keys, and not as flags.
        choices = Choices(**self._options_beside("file"), as_keys=True)
        by_label = files.graph(document, file, choices)
        if not by_label.ids or by_label.ids.isdisjoint(_possible_node_names(document, settings)):
            return by_label
        by_id = files.graph(document, file, replace(choices, format="graphml-ids"))
        note = f"{path}: nodes are named by id and not by label, as the config names them so"
        return replace(by_id, notes=(*by_id.notes, note))

    def _from_edges(self, edges: list[NamePair], key: Key, document: Document) -> LoadedGraph:
        listed_nodes = dict.fromkeys(self.nodes or ())
        for index, (sender, receiver) in enumerate(edges):
            edge_key = [*key, "edges", index]
            if sender == receiver:
                raise document.error(
                    edge_key,
                    f"{sender!r} sends to itself; remove this edge: a node knows its own state",
                )
            if listed_nodes:
                document.require_node(edge_key, sender, listed_nodes)
                document.require_node(edge_key, receiver, listed_nodes)
        graph = Graph.of(listed_nodes, edges, directed=self.directed is not False)
        direction = "directed" if graph.directed else "undirected"
        return LoadedGraph(graph, f"listed edges ({direction})")

    def _generate(self, f: int, seed: int) -> Graph:
        """Call the generator that `kind` names. Raises ValueError."""
        from ...model import generators

        match self:
            case FixedGraphSection(kind="complete", n=int(n)):
                return generators.complete(n)
            case FixedGraphSection(kind="core", n=int(n)):
                return generators.core(n, f)
            case FixedGraphSection(kind="chord", n=int(n)):
                return generators.chord(n, f)
            case FixedGraphSection(kind="circulant", n=int(n), k=int(k)):
                return generators.circulant(n, k, directed=self.directed is not False)
            case FixedGraphSection(kind="hypercube", d=int(d)):
                return generators.hypercube(d)
            case FixedGraphSection(kind="random", n=int(n), p=float(p)):
                return generators.random_edges(n, p, seed)
            case FixedGraphSection(kind="random", n=int(n), in_degree=int(in_degree)):
                return generators.random_in_neighbors(n, in_degree, seed)
            case FixedGraphSection(kind="geometric", n=int(n), radius=float(radius)):
                return generators.geometric(n, radius, seed)
            case _:
                raise AssertionError("the keys were checked to fit the generator")


def _possible_node_names(document: Document, settings: "Settings") -> set[str]:
    """Return every word that could name a node in the rest of the config or its file of inputs."""
    words = set(_keys_and_strings({**document.tables, "graph": None}))
    if settings.inputs and settings.inputs.file:
        with suppress(InputError):  # That is reported when the inputs are built.
            text = Source.read(document.locate(settings.inputs.file)).text
            words.update(re.split(r"""[\s,;|"]+""", text))
    return words


def _keys_and_strings(value: object, depth: int = 0) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict) and depth < MAX_NESTING:
        for key, item in cast("dict[object, object]", value).items():
            yield from _keys_and_strings(key, depth + 1)
            yield from _keys_and_strings(item, depth + 1)
    elif isinstance(value, list) and depth < MAX_NESTING:
        for item in cast("list[object]", value):
            yield from _keys_and_strings(item, depth + 1)


SECTION = FixedGraphSection
"""The registry in this folder's `__init__.py` finds the class under this name."""
