"""Builds the [network] table of a config: delays, losses and partitions on the links.

`load.py` calls `build_network`. The result is plain data, which `faults/network.py` applies.

With `network.schedule`, an *adversarial scheduler* chooses the order in which a node gets the
values of a round. To do so, it *holds* the values back at the receiver. This file computes the
longest time for which it may hold them.

`Settings` has the config's values, whose types have been checked. `Document` is the config as the
user wrote it, and makes the errors that point to a key. A *partition* cuts the links between two
sets of nodes. A *slow link* has a delay of its own. The timing *mode* says when a round ends.
"""

from collections.abc import Iterable
from dataclasses import replace

from ...faults.network import DelayRange, Network, Partition
from ..model.graph import Edge, Graph
from .document import Document, Key
from .schema import NetworkSection, PartitionSection, Settings

# The adversarial scheduler holds a round's values back until all have come, to choose their order.
# It waits at most this long, plus the links' delays. Larger graphs need longer for a round.
HOLD_S = 0.1
HOLD_PER_EDGE_S = 0.0001
MAX_HOLD_SHARE_OF_TIMEOUT = 1 / 4
"""Holding values back must not make a round time out."""


def build_network(
    document: Document, settings: Settings, graph: Graph, faulty: Iterable[str]
) -> Network | None:
    """Return the faults on the links, or None without a [network] table. Raises InputError.

    `faulty` names the faulty nodes, which only the adversarial scheduler needs to know.
    """
    section, mode = settings.network, settings.timing.mode_type
    if section is None:
        return None
    if section.loss and not mode.times_out:
        raise document.error(
            ["network", "loss"],
            f"{mode.name} mode assumes reliable links, and a lost value could stop it "
            "for ever; use delay_ms, or another timing.mode",
        )
    slow_links = _build_slow_links(document, section, graph)
    partitions = tuple(
        _build_partition(document, ["network", "partition", index], partition, graph)
        for index, partition in enumerate(section.partition)
    )
    delay_s = _in_seconds(section.delay_ms)
    network = Network(settings.seed, section.loss, delay_s, slow_links, partitions)
    # In a `lockstep` mode all nodes are in the same round, so the order of arrival does not matter.
    if section.schedule is None or mode.lockstep:
        return network
    return replace(network, hold_s=_hold_s(settings, graph, delay_s), liars=frozenset(faulty))


def _hold_s(settings: Settings, graph: Graph, delay_s: DelayRange) -> float:
    """Return for how long the adversarial scheduler may hold a round's values."""
    _, longest_delay_s = delay_s
    # Allow two delays: a sender may open the round one delay late, and its value needs one more.
    hold_s = HOLD_S + HOLD_PER_EDGE_S * graph.edge_count + 2 * longest_delay_s
    timing = settings.timing
    if timing.mode_type.times_out and timing.round_timeout:
        return min(hold_s, MAX_HOLD_SHARE_OF_TIMEOUT * timing.round_timeout)
    return hold_s


def _build_slow_links(
    document: Document, section: NetworkSection, graph: Graph
) -> dict[Edge, DelayRange]:
    slow_links: dict[Edge, DelayRange] = {}
    for index, link in enumerate(section.slow):
        key = ["network", "slow", index, "edge"]
        sender, receiver = link.edge
        document.require_node(key, sender, graph.in_neighbors)
        document.require_node(key, receiver, graph.in_neighbors)
        if sender not in graph.in_neighbors[receiver]:
            raise document.error(key, f"the graph has no edge from {sender!r} to {receiver!r}")
        if link.edge in slow_links:
            raise document.error(key, "this edge is already slow; keep one entry")
        slow_links[link.edge] = _in_seconds(link.delay_ms)
    return slow_links


def _build_partition(
    document: Document, key: Key, section: PartitionSection, graph: Graph
) -> Partition:
    for side, names in (("nodes", section.nodes), ("others", section.others or [])):
        for name in names:
            document.require_node([*key, side], name, graph.in_neighbors)
    nodes = frozenset(section.nodes)
    others = frozenset(section.others) if section.others else frozenset(graph.nodes) - nodes
    if nodes & others or not others:
        raise document.error(key, "needs two sides that have no node in common")
    return Partition(nodes, others, section.one_way, section.rounds)


def _in_seconds(delay_ms: tuple[float, float]) -> DelayRange:
    shortest_ms, longest_ms = delay_ms
    return shortest_ms / 1000, longest_ms / 1000
