"""The [inputs] section: each node's state in round 0."""

from collections.abc import Collection, Sequence

from pydantic import TypeAdapter

from ...node.protocol.codec import codec_for
from ...node.state import State, bounding_box, coordinates
from ..formats.choices import Choices
from ..formats.read_inputs import out_of_order, read_inputs
from ..formats.source import Source
from ..model.graph import Graph
from ..util.errors import InputError, listing
from ..util.fields import Value
from .document import Document
from .schema import InputsSection, NamedValues, Settings
from .states import require_one_shape

MAX_NUMBERS = 20_000_000

_LISTED = TypeAdapter(list[Value])
_NAMED = TypeAdapter[dict[str, State]](NamedValues)


def build_inputs(
    document: Document, settings: Settings, graph: Graph, faulty: Collection[str], notes: list[str]
) -> dict[str, State]:
    """Every node's input, in node order. A faulty node without one gets the honest midpoint."""
    section = settings.inputs
    if section is None:
        raise document.error(["inputs"], "is required: add [inputs] with uniform, values or file")
    if section.uniform is not None:
        return _drawn(document, settings.seed, section, graph)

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
    require_one_shape(document, key, given)
    low, high = bounding_box([given[i] for i in honest])
    midpoint = codec_for(low).from_numbers(
        list(map(_midpoint, coordinates(low), coordinates(high)))
    )
    return {node: given.get(node, midpoint) for node in graph.nodes}


def _midpoint(low: float, high: float) -> float:
    return (low + high) / 2


def _drawn(document: Document, seed: int, section: InputsSection, graph: Graph) -> dict[str, State]:
    """A vector's first coordinate is the number that the node would have drawn."""
    from ..util import random_arrays as draws  # With NumPy, which a standalone node does without.

    assert section.uniform
    nodes, dimensions = list(graph.nodes), section.dimensions
    if len(nodes) * (dimensions or 1) > MAX_NUMBERS:
        raise document.error(["inputs", "dimensions"], f"makes more than {MAX_NUMBERS:,} numbers")
    streams = (draws.Streams(seed, "input", nodes, *[c] * (c > 0)) for c in range(dimensions or 1))
    lanes = [draws.between(*section.uniform, one.first_draws()).tolist() for one in streams]
    return dict(zip(nodes, zip(*lanes, strict=True) if dimensions else lanes[0], strict=True))


def _inline(
    document: Document, values: object, graph: Graph, honest: Sequence[str]
) -> dict[str, State]:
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
