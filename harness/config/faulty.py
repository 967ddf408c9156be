"""The [[faulty]] sections: who is faulty, and how."""

import dataclasses
from typing import Annotated, Any

from pydantic import Field, TypeAdapter

from ...faults import behavior as kinds
from ...faults.behavior import Behavior
from ...faults.catalog import BEHAVIORS
from ..errors import listing, suggestion
from ..graphs.graph import Graph
from .document import Document, Key, unknown_key
from .schema import FaultySection, NamedValues, Settings, Value

_CHECKED_AS: dict[Any, Any] = {
    kinds.Value: Value,
    kinds.Value | None: Value,
    kinds.Count: Annotated[int, Field(ge=1)],
    dict[kinds.Receiver, kinds.Value] | None: NamedValues,
}


def build_faulty(document: Document, settings: Settings, graph: Graph) -> dict[str, Behavior]:
    faulty: dict[str, Behavior] = {}
    for place, section in enumerate(settings.faulty):
        key = ["faulty", place]
        node = document.known_node([*key, "node"], section.node, graph.in_neighbors)
        if node in faulty:
            raise document.error([*key, "node"], f"{node!r} is already faulty; keep one entry")
        faulty[node] = _behavior(document, key, section, graph.out_neighbors[node])
    if len(faulty) == len(graph.nodes):
        raise document.error(["faulty"], "every node is faulty; leave at least one honest")
    return faulty


def parameters(behavior: Behavior) -> dict[str, Any]:
    """The config keys that would build `behavior` again."""
    values = {field.name: getattr(behavior, field.name) for field in dataclasses.fields(behavior)}
    return {name: value for name, value in values.items() if value is not None}


def _behavior(
    document: Document, key: Key, section: FaultySection, receivers: tuple[str, ...]
) -> Behavior:
    kind = BEHAVIORS.get(section.behavior)
    if kind is None:
        hint = suggestion(section.behavior, BEHAVIORS)
        raise document.error([*key, "behavior"], f"{section.behavior!r} is unknown; {hint}")
    types = {field.name: field.type for field in dataclasses.fields(kind)}
    given: dict[str, Any] = {}
    for name, raw in (section.model_extra or {}).items():
        if name not in types:
            problem = unknown_key("faulty", name, [*types, *FaultySection.model_fields])
            takes = listing(types) or "no parameters"
            raise document.error([*key, name], f"{problem} ({kind.name} takes {takes})")
        given[name] = document.check([*key, name], TypeAdapter(_CHECKED_AS[types[name]]), raw)
        for receiver in given[name] if "receiver" in repr(types[name]) else ():
            if receiver not in receivers:
                raise document.error(
                    [*key, name, receiver],
                    f"{section.node!r} has no edge to {receiver!r}; "
                    f"{suggestion(receiver, receivers)}",
                )
    try:
        return kind(**given)
    except ValueError as error:
        raise document.error(key, str(error)) from None
