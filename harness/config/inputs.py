"""The [inputs] section: each node's state in round 0."""

from collections.abc import Collection, Sequence

from pydantic import TypeAdapter

from ..errors import InputError, listing, suggestion
from ..files.source import Source
from ..files.table import is_number, read_table
from ..graphs.graph import Graph
from .document import Document
from .schema import NamedValues, Settings, Value, valid_value

_TITLES = {"node": ("node", "name", "id", "label"), "value": ("value", "input")}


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
    else:
        try:
            source = Source.read(document.locate(section.file))
            given = _from_file(source, graph)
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
        listed = document.check(key, TypeAdapter(list[Value]), values)  # pyright: ignore[reportUnknownArgumentType]
        for nodes in (graph.nodes, honest):
            if len(nodes) == len(listed):
                return dict(zip(nodes, listed, strict=True))
        raise document.error(
            key,
            f"has {len(listed)} values; give one for each of the {len(graph.nodes)} nodes, "
            f"or for each of the {len(honest)} honest ones",
        )
    named = document.check(key, TypeAdapter[dict[str, float]](NamedValues), values)
    for name in named:
        document.known_node([*key, name], name, graph.in_neighbors)
    return named


def _from_file(source: Source, graph: Graph) -> dict[str, float]:
    table = read_table(source)
    columns = table.take_header(_TITLES)
    if columns is None:
        columns = {"node": 0, "value": 1}
        table.skip_titles()
        first = table.rows[0]
        if not is_number(first.cell(1)) and table.name(first, 0) not in graph.in_neighbors:
            table.skip(1, "as a header")
        table.refuse_wider_than(2, "title the columns 'node' and 'value'")

    given: dict[str, float] = {}
    for row, value in zip(table.rows, table.numbers(columns["value"], "an input"), strict=True):
        name = table.name(row, columns["node"])
        if name not in graph.in_neighbors:
            hint = suggestion(name, graph.nodes)
            raise source.error(f"the graph has no node {name!r}; {hint}", row.line)
        if name in given:
            raise source.error(f"a second input for {name!r}; keep one", row.line)
        try:
            given[name] = valid_value(value)
        except ValueError as error:
            raise source.error(f"an input {error}", row.line) from None
    return given
