"""The [[faulty]] sections: who is faulty, and how."""

import dataclasses
from array import array
from collections.abc import Sequence
from functools import cache
from typing import Any

from pydantic import JsonValue, TypeAdapter

from ...faults import behavior as kinds
from ...faults.behavior import Behavior, OnSockets
from ...faults.catalog import BEHAVIORS
from ...node.randomness import stream
from ..model.graph import Graph
from ..model.user_code import UserAttack
from ..util.errors import listing, suggestion
from .code import check_call, find_code
from .document import Document, Key, unknown_key
from .schema import FaultySection, Name, NamedStrings, NamedValues, Positive, Settings, Span, Value

_CHECKED_AS: dict[Any, Any] = {
    kinds.Value: Value,
    kinds.Value | None: Value,
    kinds.Count: Positive,
    kinds.Span | None: Span,
    list[kinds.Receiver] | None: list[Name],
    dict[kinds.Receiver, kinds.Value] | None: NamedValues,
    dict[kinds.Receiver, str] | None: NamedStrings,
}


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    """Making one takes longer than a small simulated run."""
    return TypeAdapter(kind)


def build_faulty(
    document: Document,
    settings: Settings,
    graph: Graph,
    entries: list[tuple[Key, Behavior]] | None = None,
) -> dict[str, Behavior]:
    """`entries` gets each behaviour with its place, for checks that need the inputs."""
    faulty: dict[str, Behavior] = {}
    # Named nodes first, so that those picked by count are others.
    for place, section in sorted(enumerate(settings.faulty), key=lambda s: s[1].node is None):
        key = ["faulty", place]
        behavior = build_behavior(document, settings.cluster.engine, key, section)
        if entries is not None:
            entries.append((key, behavior))
        if section.node is None:
            nodes = _pick(document, settings, key, section, graph, faulty)
        elif document.known_node([*key, "node"], section.node, graph.in_neighbors) in faulty:
            raise document.error([*key, "node"], f"{section.node!r} is already faulty; keep one")
        else:
            nodes = [section.node]
        for node in nodes:
            if section.model_extra:
                check_receivers(document, key, behavior, node, graph.out_neighbors[node])
            faulty[node] = behavior
    if len(faulty) == len(graph.nodes):
        raise document.error(["faulty"], "every node is faulty; leave at least one honest")
    return faulty


def _pick(
    document: Document,
    settings: Settings,
    key: Key,
    section: FaultySection,
    graph: Graph,
    taken: dict[str, Behavior],
) -> list[str]:
    count: int = settings.f if section.count == "f" else section.count
    free = array("i", (i for i, node in enumerate(graph.nodes) if node not in taken))
    if count > len(free):
        raise document.error([*key, "count"], f"only {len(free)} nodes are left to pick from")
    if section.pick == "out-degree":
        told: list[int] = graph.reverse.in_degrees.tolist()
        free = sorted(free, key=told.__getitem__, reverse=True)
    else:
        stream(settings.seed, "faulty").shuffle(free)
    return [graph.nodes[i] for i in free[:count]]


def build_behavior(document: Document, engine: str, key: Key, section: FaultySection) -> Behavior:
    named, extra = section.behavior, dict(section.model_extra or {})
    kind = BEHAVIORS.get(named) if isinstance(named, str) else None
    if kind is None:
        return _users_own(document, engine, key, named, extra)
    if engine == "sim" and issubclass(kind, OnSockets):
        raise document.error(
            [*key, "behavior"],
            f"{kind.name!r} needs real sockets, so the sim engine cannot run it; "
            "set cluster.engine = 'tasks'",
        )
    types = {field.name: field.type for field in dataclasses.fields(kind)}
    given: dict[str, Any] = {}
    for name, raw in extra.items():
        if name not in types:
            problem = unknown_key("faulty", name, [*types, *FaultySection.model_fields])
            raise document.error([*key, name], f"{problem} ({kind.name} takes {listing(types)})")
        given[name] = document.check([*key, name], _adapter(_CHECKED_AS[types[name]]), raw)
    try:
        return kind(**given)
    except ValueError as error:
        raise document.error(key, str(error)) from None


def check_receivers(
    document: Document, key: Key, behavior: Behavior, node: str, receivers: Sequence[str]
) -> None:
    for field in dataclasses.fields(behavior):
        named = getattr(behavior, field.name) if "'receiver'" in repr(field.type) else None
        for receiver in named or ():
            if receiver not in receivers:
                raise document.error(
                    [*key, field.name, receiver],
                    f"{node!r} has no edge to {receiver!r}; {suggestion(receiver, receivers)}",
                )


def _users_own(
    document: Document, engine: str, key: Key, named: object, extra: dict[str, Any]
) -> Behavior:
    code = find_code(document, engine, [*key, "behavior"], named, BEHAVIORS)
    rounds = document.check([*key, "rounds"], _adapter(Span | None), extra.pop("rounds", None))
    given = {name: value for name, value in extra.items() if value is not None}
    parameters = document.check(key, _adapter(dict[str, JsonValue]), given)
    check_call(document, [*key, "behavior"], code, ("view",), parameters)
    return UserAttack(code, parameters, rounds=rounds)
