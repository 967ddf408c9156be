"""Deployments in virtual time, built without files, keys or ports."""

from collections import defaultdict
from functools import partial
from itertools import permutations

from iabc.faults.transmitter import FaultyTransmitter
from iabc.faults.view import Adversary
from iabc.harness.engines.events.deployment import SimulatedDeployment
from iabc.harness.model.graph import Graph
from iabc.node.algorithm.modes import MODES
from iabc.node.algorithm.participant import NodeSpec, Transmitter
from iabc.node.algorithm.rules import RULES
from iabc.node.algorithm.topology import FixedTopology
from iabc.node.lifecycle import DeployedSpec

EPOCH_S = 1_900_000_000
SLOT_S = 0.1


def complete(n):
    return list(permutations(range(n), 2))


class Scenario(SimulatedDeployment):
    """A deployment on these edges, in which node i has the input 10·i. Index it by a node's number.

    It keeps every value that anybody signs, so that a test can look for equivocation.
    """

    def __init__(self, edges, mode, rounds, *, f=1, faulty=None, followers=(), **keys):
        nodes = sorted({node for edge in edges for node in edge})
        graph = Graph.of(map(str, nodes), [(str(i), str(j)) for i, j in edges])
        rule, self.faulty = RULES["trimmed-mean"], faulty or {}
        keys = {"linger_s": 30, "patience_s": 300} | keys
        specs = []
        for node in nodes:
            name = str(node)
            topology = FixedTopology(graph).around([name])
            transmitter = Transmitter
            if node in self.faulty:
                adversary = Adversary(f, 0, 0, rule, topology, frozenset([name]))
                transmitter = partial(FaultyTransmitter, adversary, self.faulty[node])
            spec = NodeSpec(name, 10.0 * node, f, rule, MODES[mode](SLOT_S), topology, transmitter)
            is_follower = node in followers
            specs.append(DeployedSpec(spec, "d", EPOCH_S, rounds, is_follower=is_follower, **keys))
        super().__init__(specs)
        self.nodes = nodes
        self.signed = defaultdict(set)
        """The values by run, sender and round."""
        self.network.on_signed = lambda one: self.signed[one[:3]].add(one.value)

    def __getitem__(self, node):
        return self.hosts[str(node)]

    @property
    def unix_s(self):
        return EPOCH_S + self.now_s

    def start(self, nodes=None, **options):
        for node in self.nodes if nodes is None else nodes:
            self[node].start(**options)

    def finish(self, at_most_s=1000):
        """Play until no node is running."""
        hosts = self.hosts.values()
        assert self.run_until(lambda: not any(host.is_running for host in hosts), at_most_s)

    def wait_for_reports(self, node, count):
        assert self.run_until(lambda: len(self[node].reports) >= count, 1000)

    def last_reports(self, nodes=None):
        """The last report of each of these nodes, none of which may have failed."""
        hosts = [self[node] for node in (self.nodes if nodes is None else nodes)]
        assert [host.error for host in hosts] == [None] * len(hosts)
        return [host.reports[-1] for host in hosts]

    def isolate(self, node, heal=False):
        change = self.network.heal if heal else self.network.cut
        for other in self.nodes:
            change(str(node), str(other))
            change(str(other), str(node))

    def sent_by(self, node):
        """The values that a node has signed, by round."""
        signed = self.signed.items()
        return {round: values for (_, sender, round), values in signed if sender == str(node)}

    def assert_no_honest_node_equivocated(self):
        assert self.signed
        for (_, sender, round), values in self.signed.items():
            assert len(values) == 1 or int(sender) in self.faulty, (sender, round, values)
