"""The parts of a single node, "n", for tests that drive it by hand."""

from iabc.node.algorithm.modes import MODES
from iabc.node.algorithm.participant import NodeSpec
from iabc.node.algorithm.rounds import Rounds
from iabc.node.algorithm.rules import RULES, Step, apply_rule
from iabc.node.algorithm.topology import FixedTopology, NeighborLists


def star(senders, receivers=""):
    """Return the graph around "n". In a string, each letter is the name of a neighbour."""
    return NeighborLists({"n": list(senders)}, {"n": list(receivers)})


def rounds_of(state, senders, f, rounds_type=Rounds, max_delay=0):
    topology = FixedTopology(star(senders))
    return rounds_type("n", state, f, RULES["trimmed-mean"], topology, max_delay)


def spec_of(state, senders, receivers="", f=0, mode="barrier", timeout_s=600):
    topology = FixedTopology(star(senders, receivers))
    return NodeSpec("n", state, f, RULES["trimmed-mean"], MODES[mode](timeout_s), topology)


def update(rule_name, own, received, f):
    """Return the state that a built-in rule makes of these values."""
    by_sender = {str(place): value for place, value in enumerate(received)}
    return apply_rule(RULES[rule_name], Step(1, "n", own, by_sender, f), graph_is_fixed=True)
