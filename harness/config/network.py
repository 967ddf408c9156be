"""The [network] section: faults on links."""

from collections.abc import Iterable
from dataclasses import replace

from ...faults.network import DelayRange, Network, Partition
from ..model.graph import Graph
from .document import Document, Key
from .schema import PartitionSection, Settings

HOLD_S = 0.1
HOLD_PER_EDGE_S = 0.0001


def build_network(
    document: Document, settings: Settings, graph: Graph, faulty: Iterable[str]
) -> Network | None:
    section = settings.network
    if section is None:
        return None
    if section.loss and not settings.timing.kind.times_out:
        raise document.error(
            ["network", "loss"],
            f"{settings.timing.mode} mode assumes reliable links, and a lost value could stop it "
            "for ever; use delay_ms, or another timing.mode",
        )
    slow: dict[tuple[str, str], DelayRange] = {}
    for place, link in enumerate(section.slow):
        key = ["network", "slow", place, "edge"]
        sender, receiver = (document.known_node(key, end, graph.in_neighbors) for end in link.edge)
        if sender not in graph.in_neighbors[receiver]:
            raise document.error(key, f"the graph has no edge from {sender!r} to {receiver!r}")
        if link.edge in slow:
            raise document.error(key, "this edge is already slow; keep one entry")
        slow[link.edge] = _seconds(link.delay_ms)
    partitions = tuple(
        _partition(document, ["network", "partition", place], partition, graph)
        for place, partition in enumerate(section.partition)
    )
    network = Network(settings.seed, section.loss, _seconds(section.delay_ms), slow, partitions)
    if section.schedule is None or settings.timing.kind.lockstep:
        return network
    # A sender may be a delay behind its receiver, and its value then takes another.
    hold_s = HOLD_S + HOLD_PER_EDGE_S * graph.edge_count + 2 * network.delay_s[1]
    if settings.timing.kind.times_out and settings.timing.round_timeout:
        hold_s = min(hold_s, settings.timing.round_timeout / 4)
    return replace(network, hold_s=hold_s, liars=frozenset(faulty))


def _partition(document: Document, key: Key, section: PartitionSection, graph: Graph) -> Partition:
    for side, names in (("nodes", section.nodes), ("others", section.others or [])):
        for name in names:
            document.known_node([*key, side], name, graph.in_neighbors)
    nodes = frozenset(section.nodes)
    others = frozenset(section.others or set(graph.nodes) - nodes)
    if nodes & others or not others:
        raise document.error(key, "needs two sides that have no node in common")
    return Partition(nodes, others, section.one_way, section.rounds)


def _seconds(delay_ms: tuple[float, float]) -> DelayRange:
    return delay_ms[0] / 1000, delay_ms[1] / 1000
