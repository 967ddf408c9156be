"""Builds the [inputs] table of a config: each node's state in round 0.

The inputs are drawn from the seed (`uniform`), listed in the config (`values`), or read from a
`file`. `load.py` calls `build_inputs`, and so does `iabc worst`, the search for the slowest attack.

A `Document` is the config as the user wrote it, and makes errors that name a key and its place.
`Settings` has the config's checked values. A state is a number or a vector.
"""

from collections.abc import Collection, Sequence
from typing import cast

from pydantic import TypeAdapter

from ...node.protocol.codec import codec_for
from ...node.state import State, bounding_box, coordinates
from ..formats.choices import Choices
from ..formats.read_inputs import out_of_order
from ..model.graph import Graph
from ..util.errors import InputError, listing
from ..util.fields import Value
from .document import Document, Key
from .files_as_read import files_of
from .schema import Settings
from .shapes import require_one_shape
from .value_types import ValuesByNode

MAX_NUMBERS_DRAWN = 20_000_000

_LIST_OF_VALUES = TypeAdapter(list[Value])
_TABLE_OF_VALUES = TypeAdapter[dict[str, State]](ValuesByNode)


def build_inputs(
    document: Document, settings: Settings, graph: Graph, faulty: Collection[str]
) -> tuple[dict[str, State], list[str]]:
    """Return every node's input in node order, and notes for the user on how they were read.

    `faulty` has the names of the faulty nodes. A faulty node without an input gets the midpoint of
    the honest inputs. Raises InputError.
    """
    section = settings.inputs
    if section is None:
        raise document.error(["inputs"], "is required: add [inputs] with uniform, values or file")
    if section.uniform is not None:
        if len(graph.nodes) * (section.dimensions or 1) > MAX_NUMBERS_DRAWN:
            raise document.error(
                ["inputs", "dimensions"], f"makes more than {MAX_NUMBERS_DRAWN:,} numbers"
            )
        return _draw(list(graph.nodes), section.uniform, section.dimensions, settings.seed), []

    honest = [node for node in graph.nodes if node not in faulty]
    notes: list[str] = []
    key = ["inputs", "values" if section.file is None else "file"]
    if section.file is not None:
        choices = Choices(
            columns=section.columns, variable=section.variable, at=section.at, as_keys=True
        )
        try:
            files = files_of(document)
            given, file_notes = files.inputs_by_node(document, section.file, choices, graph, honest)
        except InputError as error:
            raise document.error(key, str(error)) from None
        notes += file_notes
    elif isinstance(cast("object", section.values), list):
        given = _from_list(document, key, section.values, graph, honest)
        if surprise := out_of_order(list(given)):
            notes.append(f"inputs.values is a list, and {surprise}; a table by name would be clear")
    else:
        given = document.check(key, _TABLE_OF_VALUES, section.values)
        for name in given:
            document.require_node([*key, name], name, graph.in_neighbors)

    if missing := [node for node in honest if node not in given]:
        raise document.error(key, f"every honest node needs an input; add {listing(missing)}")
    require_one_shape(document, key, given)
    midpoint = _midpoint([given[node] for node in honest])
    return {node: given.get(node, midpoint) for node in graph.nodes}, notes


def _draw(
    nodes: list[str], ends: tuple[float, float], dimensions: int | None, seed: int
) -> dict[str, State]:
    """Draw each node's input from its own random stream, so that other nodes do not affect it.

    `ends` has the lowest and the highest possible value. Without `dimensions`, inputs are numbers.
    """
    from ..util import random_arrays  # Imported late, so that `iabc node` does not load NumPy.

    def draw_coordinate(coordinate: int) -> list[float]:
        # A vector's first coordinate equals the node's input in a run on plain numbers.
        label = [coordinate] if coordinate > 0 else []
        streams = random_arrays.Streams(seed, "input", nodes, *label)
        return random_arrays.between(*ends, streams.first_draws()).tolist()

    if dimensions is None:
        return dict(zip(nodes, draw_coordinate(0), strict=True))
    vectors = zip(*map(draw_coordinate, range(dimensions)), strict=True)
    return dict(zip(nodes, vectors, strict=True))


def _from_list(
    document: Document, key: Key, values: object, graph: Graph, honest: Sequence[str]
) -> dict[str, State]:
    """Give the values to all nodes, or to the honest nodes only, depending on the list's length."""
    listed = document.check(key, _LIST_OF_VALUES, values)
    for nodes in (graph.nodes, honest):
        if len(nodes) == len(listed):
            return dict(zip(nodes, listed, strict=True))
    raise document.error(
        key,
        f"has {len(listed)} values; give one for each of the {len(graph.nodes)} nodes, "
        f"or for each of the {len(honest)} honest ones",
    )


def _midpoint(states: Collection[State]) -> State:
    """Return the state that is halfway between the lowest and the highest in each coordinate."""
    lowest, highest = bounding_box(states)
    ends = zip(coordinates(lowest), coordinates(highest), strict=True)
    return codec_for(lowest).from_numbers([(low + high) / 2 for low, high in ends])
