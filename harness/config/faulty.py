"""The [[faulty]] sections: who is faulty, and how."""

import dataclasses
from array import array
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from pydantic import JsonValue, TypeAdapter

from ...faults import behavior as kinds
from ...faults.behavior import Behavior, SocketBehavior
from ...faults.catalog import BEHAVIORS
from ...faults.transmitter import FaultyTransmitter
from ...faults.view import Adversary
from ...node.algorithm.participant import Transmitter
from ...node.algorithm.rounds import Rounds
from ...node.algorithm.rules import Rule
from ...node.algorithm.topology import Edges, Topology
from ...node.protocol.codec import codec_for
from ...node.randomness import stream
from ..model.graph import Graph
from ..model.user_adapters import UserAttack
from ..util.errors import listing, suggestion
from ..util.fields import Name, Positive, Value
from .code import check_call, find_code
from .document import Document, Key, unknown_key
from .schema import FaultySection, NamedStrings, NamedValues, Settings, Span
from .states import require_a_fit

if TYPE_CHECKING:
    from .node_directory import NodeFile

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


def build_deployed_transmitter(
    document: Document, file: "NodeFile", rule: Rule, topology: Topology[Edges]
) -> Callable[[Rounds], Transmitter]:
    """Check the `faulty` table of a deployed node, and return what makes that node faulty."""
    section = document.check(["faulty"], _adapter(FaultySection), file.faulty)
    behavior = build_behavior(document, "tasks", ["faulty"], section)
    if behavior.needs_states:
        raise document.error(["faulty", "behavior"], needs_states(behavior.name))
    check_receivers(document, ["faulty"], behavior, file.name, tuple(file.out_neighbors))
    require_a_fit(document, ["faulty"], behavior, codec_for(file.input))
    adversary = Adversary(file.f, file.seed, 0, rule, topology, frozenset([file.name]))
    return partial(FaultyTransmitter, adversary, behavior)


def needs_states(behavior: str) -> str:
    return (
        f"{behavior!r} needs the other nodes' states, which a standalone node cannot see; "
        "try 'per-neighbor', 'random' or 'twins'"
    )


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
    if engine == "sim" and issubclass(kind, SocketBehavior):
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
    for parameter in behavior.parameters_marked(kinds.Receiver):
        for receiver in getattr(behavior, parameter) or ():
            if receiver not in receivers:
                raise document.error(
                    [*key, parameter, receiver],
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
