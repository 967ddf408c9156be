"""Builds the [[faulty]] entries of a config: which nodes are faulty, and how each behaves.

An entry names one node, or says how many to pick. Its `behavior` is what those nodes do in the
place of the honest sending step, and is built in or the user's own code. The entry's other keys are
the parameters of that behaviour.

`load.py` calls `build_faulty_entries` for a run. `node_directory.py` calls
`build_deployed_transmitter` for a faulty *deployed* node, which runs alone on its own machine. A
mistake raises InputError, whose message names the *key*: the path to the value, such as
`faulty.0.node`.

The `document` is the config as written, and `settings` is the same with checked types. The *engine*
is the way in which the nodes are run: "sim" simulates them, and the other engines use sockets.
"""

import dataclasses
from array import array
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import JsonValue, TypeAdapter

from ...faults import behavior as declared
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
from .code import find_code, require_callable_with
from .document import Document, Key
from .parse import explain_unknown_key
from .schema import FaultySection, Settings
from .shapes import require_parameters_fit
from .value_types import RoundSpan, StringsByNode, ValuesByNode

if TYPE_CHECKING:
    from .node_directory import NodeFile

_CONFIG_TYPE_OF: dict[Any, Any] = {
    declared.Value: Value,
    declared.Value | None: Value,
    declared.Count: Positive,
    declared.Span | None: RoundSpan,
    list[declared.Receiver] | None: list[Name],
    dict[declared.Receiver, declared.Value] | None: ValuesByNode,
    dict[declared.Receiver, str] | None: StringsByNode,
}
"""Maps the declared type of a behaviour's parameter to the pydantic type that checks its value."""


class FaultyEntry(NamedTuple):
    """One [[faulty]] entry after it has been built."""

    key: Key
    """Where the entry is in the config."""
    nodes: list[str]
    behavior: Behavior


def build_faulty_entries(document: Document, settings: Settings, graph: Graph) -> list[FaultyEntry]:
    """Choose the nodes of each entry, and build its behaviour. This runs the user's code."""
    entries: list[FaultyEntry] = []
    for key, section, nodes in _choose_nodes(document, settings, graph):
        behavior = _build_behavior(document, settings.cluster.engine, key, section)
        if section.model_extra:  # Only a parameter can name a receiver.
            for node in nodes:
                _require_receivers(document, key, behavior, node, graph.out_neighbors[node])
        entries.append(FaultyEntry(key, nodes, behavior))
    return entries


def choose_faulty_nodes(document: Document, settings: Settings, graph: Graph) -> list[str]:
    """Return the faulty nodes, without looking at their behaviours or running the user's code."""
    return [node for _, _, nodes in _choose_nodes(document, settings, graph) for node in nodes]


def build_deployed_transmitter(
    document: Document, file: "NodeFile", rule: Rule, topology: Topology[Edges]
) -> Callable[[Rounds], Transmitter]:
    """Check the `faulty` table of a deployed node, and return a factory for its sending step.

    `file` is the node's node.toml, with checked types. `rule` is how honest nodes update their
    states, and `topology` has the edges that the node knows. The factory takes the node's `Rounds`,
    which holds its state and the values that it has received.
    """
    key = ["faulty"]
    section = document.check(key, _adapter(FaultySection), file.faulty)
    # A deployed node has no engine. It allows the same behaviours as the engine "tasks", because
    # both have real sockets, and neither sends the user's code to another process.
    behavior = _build_behavior(document, engine="tasks", key=key, section=section)
    if why := why_not_deployable(behavior):
        raise document.error([*key, "behavior"], why)
    _require_receivers(document, key, behavior, file.name, tuple(file.out_neighbors))
    require_parameters_fit(document, key, behavior, codec_for(file.input))
    # A deployed node knows neither epsilon nor the other faulty nodes.
    adversary = Adversary(
        file.f, file.seed, epsilon=0, rule=rule, topology=topology, faulty=frozenset([file.name])
    )
    return partial(FaultyTransmitter, adversary, behavior)


def why_not_deployable(behavior: Behavior) -> str | None:
    """Return why a deployed node cannot have this behaviour, or None if it can."""
    if not behavior.needs_states:
        return None
    return (
        f"{behavior.name!r} needs the other nodes' states, which a deployed node cannot see; "
        "try 'per-neighbor', 'random' or 'twins'"
    )


def _choose_nodes(
    document: Document, settings: Settings, graph: Graph
) -> Iterator[tuple[Key, FaultySection, list[str]]]:
    """Yield each entry with its key and its nodes."""
    chosen: set[str] = set()
    # Entries that name a node come first, so that `count` never picks a node that is named.
    named_first = sorted(enumerate(settings.faulty), key=lambda entry: entry[1].node is None)
    for index, section in named_first:
        key = ["faulty", index]
        if section.node is None:
            nodes = _pick_nodes(document, settings, key, section, graph, chosen)
        else:
            document.require_node([*key, "node"], section.node, graph.in_neighbors)
            if section.node in chosen:
                raise document.error(
                    [*key, "node"], f"{section.node!r} is already faulty; keep one entry"
                )
            nodes = [section.node]
        chosen.update(nodes)
        yield key, section, nodes
    if len(chosen) == len(graph.nodes):
        raise document.error(["faulty"], "every node is faulty; leave at least one honest")


def _pick_nodes(
    document: Document,
    settings: Settings,
    key: Key,
    section: FaultySection,
    graph: Graph,
    already_faulty: Collection[str],
) -> list[str]:
    """Pick the nodes of an entry that has `count`: at random, or those with most out-neighbours."""
    count: int = settings.f if section.count == "f" else section.count
    # A place is an index into `graph.nodes`.
    places = array("i", (i for i, node in enumerate(graph.nodes) if node not in already_faulty))
    if count > len(places):
        raise document.error([*key, "count"], f"only {len(places)} nodes are left to pick from")
    if section.pick == "out-degree":
        out_degrees: list[int] = graph.reverse.in_degrees.tolist()
        places = sorted(places, key=out_degrees.__getitem__, reverse=True)
    else:
        stream(settings.seed, "faulty").shuffle(places)
    return [graph.nodes[place] for place in places[:count]]


def _build_behavior(document: Document, engine: str, key: Key, section: FaultySection) -> Behavior:
    reference, given = section.behavior, dict(section.model_extra or {})
    if not isinstance(reference, str) or reference not in BEHAVIORS:
        return _build_user_attack(document, engine, key, reference, given)
    behavior_type = BEHAVIORS[reference]
    if engine == "sim" and issubclass(behavior_type, SocketBehavior):
        raise document.error(
            [*key, "behavior"],
            f"{reference!r} needs real sockets, so the sim engine cannot run it; "
            "set cluster.engine = 'tasks'",
        )
    types = {field.name: field.type for field in dataclasses.fields(behavior_type)}
    parameters: dict[str, Any] = {}
    for name, value in given.items():
        if name not in types:
            problem = explain_unknown_key("faulty", name, [*types, *FaultySection.model_fields])
            raise document.error([*key, name], f"{problem} ({reference} takes {listing(types)})")
        adapter = _adapter(_CONFIG_TYPE_OF[types[name]])
        parameters[name] = document.check([*key, name], adapter, value)
    try:
        return behavior_type(**parameters)
    except ValueError as error:
        raise document.error(key, str(error)) from None


def _build_user_attack(
    document: Document, engine: str, key: Key, reference: object, given: dict[str, Any]
) -> Behavior:
    """Build a behaviour from the user's code. All keys but `rounds` are passed on to that code."""
    code = find_code(document, engine, [*key, "behavior"], reference, BEHAVIORS)
    rounds = document.check([*key, "rounds"], _adapter(RoundSpan | None), given.get("rounds"))
    others = {
        name: value for name, value in given.items() if name != "rounds" and value is not None
    }
    parameters = document.check(key, _adapter(dict[str, JsonValue]), others)
    require_callable_with(
        document, [*key, "behavior"], code, positional=("view",), keywords=parameters
    )
    return UserAttack(code, parameters, rounds=rounds)


def _require_receivers(
    document: Document, key: Key, behavior: Behavior, node: str, out_neighbors: Sequence[str]
) -> None:
    """Check that each receiver which the parameters name is an out-neighbour of the faulty node."""
    for parameter in behavior.parameters_marked(declared.Receiver):
        for receiver in getattr(behavior, parameter) or ():
            if receiver not in out_neighbors:
                raise document.error(
                    [*key, parameter, receiver],
                    f"{node!r} has no edge to {receiver!r}; {suggestion(receiver, out_neighbors)}",
                )


@cache
def _adapter(checked_type: Any) -> TypeAdapter[Any]:
    """Return a cached adapter, because making one takes longer than a small simulated run."""
    return TypeAdapter(checked_type)
