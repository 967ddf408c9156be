from iabc.faults.view import View, World


def view(round=1, seed=0, **honest):
    """What "x", with state 0.25, sees on the complete graph with f = 1."""
    honest = honest or {"a": 0.0, "b": 0.3, "c": 1.0}
    graph = {i: [j for j in [*honest, "x"] if j != i] for i in [*honest, "x"]}
    return View(round, "x", list(honest), 0.25, honest, World(1, seed, graph, frozenset("x")))
