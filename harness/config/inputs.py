"""The [inputs] section: each node's state in round 0."""

from collections.abc import Collection, Sequence

from pydantic import TypeAdapter

from ..errors import InputError, listing
from ..files.choices import Choices
from ..files.source import Source
from ..graphs.graph import Graph
from .document import Document
from .readings import out_of_order, read_inputs
from .schema import NamedValues, Settings, Value

_LISTED = TypeAdapter(list[Value])
_NAMED = TypeAdapter[dict[str, float]](NamedValues)


def build_inputs(
    document: Document, settings: Settings, graph: Graph, faulty: Collection[str], notes: list[str]
) -> dict[str, float]:
    """Every node's input, in node order. A faulty node without one gets the honest midpoint."""
    section = settings.inputs
    if section is None:
        raise document.error(["inputs"], "is required: add [inputs] with uniform, values or file")
    if section.uniform is not None:
        from .. import draws  # With NumPy, which a standalone node does without.

        drawn = draws.Streams(settings.seed, "input", list(graph.nodes)).first_draws()
        return dict(zip(graph.nodes, draws.between(*section.uniform, drawn).tolist(), strict=True))

    honest = [node for node in graph.nodes if node not in faulty]
    key = ["inputs", "values" if section.file is None else "file"]
    if section.file is None:
        given = _inline(document, section.values, graph, honest)
        if isinstance(section.values, list) and (order := out_of_order(list(given))):  # pyright: ignore[reportUnknownMemberType]
            notes.append(f"inputs.values is a list, and {order}; a table by name would be clear")
    else:
        choices = Choices(columns=section.columns, variable=section.variable, as_keys=True)
        try:
            source = Source.read(document.locate(section.file), choices)
            given = read_inputs(source, graph, honest)
        except InputError as error:
            raise document.error(key, str(error)) from None
        notes += source.notes
    if missing := [node for node in honest if node not in given]:
        raise document.error(key, f"every honest node needs an input; add {listing(missing)}")
    midpoint = (min(given[i] for i in honest) + max(given[i] for i in honest)) / 2
    return {node: given.get(node, midpoint) for node in graph.nodes}


def _inline(
    document: Document, values: object, graph: Graph, honest: Sequence[str]
) -> dict[str, float]:
    key = ["inputs", "values"]
    if isinstance(values, list):
        listed = document.check(key, _LISTED, values)  # pyright: ignore[reportUnknownArgumentType]
        for nodes in (graph.nodes, honest):
            if len(nodes) == len(listed):
                return dict(zip(nodes, listed, strict=True))
        raise document.error(
            key,
            f"has {len(listed)} values; give one for each of the {len(graph.nodes)} nodes, "
            f"or for each of the {len(honest)} honest ones",
        )
    named = document.check(key, _NAMED, values)
    for name in named:
        document.known_node([*key, name], name, graph.in_neighbors)
    return named
