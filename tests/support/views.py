"""A `View` made by hand, for tests that call a behaviour directly."""

from iabc.faults.view import Adversary, AdversaryContext, View
from iabc.node.algorithm.rounds import Rounds
from iabc.node.algorithm.rules import RULES
from iabc.node.algorithm.topology import FixedTopology, NeighborLists


def view(round=1, seed=0, heard=None, rule=RULES["trimmed-mean"], **honest):
    """Return what the liar "x", with state 0.25, sees on the complete graph with f = 1."""
    honest = honest or {"a": 0.0, "b": 0.3, "c": 1.0}
    others = {i: [j for j in [*honest, "x"] if j != i] for i in [*honest, "x"]}
    topology = FixedTopology(NeighborLists(others, others))
    rounds = Rounds("x", 0.25, 1, rule, topology)
    rounds.round = round
    adversary = Adversary(1, seed, 1e-6, rule, topology, frozenset("x"))
    return View(AdversaryContext(adversary, rounds), honest, heard or {})
