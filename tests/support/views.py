from iabc.faults.view import Seat, View, World
from iabc.node import trimmed_mean
from iabc.node.algorithm.rounds import Rounds


def view(round=1, seed=0, heard=None, **honest):
    """What "x", with state 0.25, sees on the complete graph with f = 1."""
    honest = honest or {"a": 0.0, "b": 0.3, "c": 1.0}
    graph = {i: [j for j in [*honest, "x"] if j != i] for i in [*honest, "x"]}
    rounds = Rounds(0.25, graph["x"], 1)
    rounds.round = round
    world = World(1, seed, 1e-6, trimmed_mean, graph, frozenset("x"))
    return View(Seat("x", tuple(honest), rounds, world), honest, heard or {})
