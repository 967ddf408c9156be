"""Seeded experiments for lock-step rounds, made to reach the corners of the arithmetic."""

import math
from random import Random

from iabc.harness import load_config

RULES = ["trimmed-mean", "mean", "midpoint", "w-msr", "dolev"]
BEHAVIORS = [
    *["constant", "per-neighbor", "random", "split", "stealth", "drift", "twins", "lookahead"],
    *["witness", "silent", "selective", "crash", "own", "ramp", "sine"],
]
NUMBERS = {
    "plain": lambda chance: chance.random(),
    "signed": lambda chance: chance.uniform(-1e6, 1e6),
    "ties": lambda chance: chance.choice([0.1, 0.1, 0.3, 0.7]),
    "zeros": lambda chance: chance.choice([0.0, -0.0, -0.0, -0.0, 5e-324, -5e-324]),
    "subnormal": lambda chance: chance.randint(-9, 9) * 5e-324 * 2 ** chance.randrange(60),
    "huge": lambda chance: chance.choice([1e300, -1e300, 1e300 * chance.random()]),
    "wild": lambda chance: chance.uniform(-1, 1) * 10.0 ** chance.randint(-320, 300),
    "halfway": lambda chance: chance.choice([1.0, -1.0, 2**-53, 2**-52, 2**-106, -(2**-110)]),
}


def nosy(view):
    """Tells lies, valid or not, that depend on every bit of all that it is shown."""
    heard = dict(sorted(view.heard.items()))  # On sockets they are in order of arrival.
    shown = [view.state, view.low, view.high, *view.honest.values(), *heard.values()]
    assert {type(value) for value in shown} == {float}
    chance = Random(repr([view.round, shown, [*heard], [*view.honest]]))
    odd = [math.nan, math.inf, -1e301, 1e300, -0.0, 3, chance.random()]
    return {j: chance.choice([*odd, *shown[:5]]) for j in view.receivers if chance.random() < 0.8}


def experiment(seed, sizes=(4, 7, 12, 25, 45)):
    chance = Random(seed)
    n, rule = chance.choice(sizes), RULES[seed % len(RULES)]
    graph = chance.choice(
        [
            {"kind": "complete", "n": min(n, 25)},
            {"kind": "core", "n": n + 3},
            {"kind": "random", "n": n, "in_degree": min(n - 1, 9)},
            {"kind": "random", "n": n, "p": min(0.7, 12 / n)},
            {"kind": "geometric", "n": n, "radius": min(0.7, 2.5 / n**0.5)},
        ]
    )
    config = {"f": chance.randint(0, 3), "seed": seed, "graph": graph, "cluster": {"engine": "sim"}}
    built = load_config({**config, "rule": "mean", "inputs": {"uniform": [0, 1]}}).graph
    if rule in ("trimmed-mean", "midpoint", "dolev"):
        config["f"] = min(config["f"], min(map(len, built.in_neighbors.values())) // 2)
    number, nodes = NUMBERS[chance.choice(list(NUMBERS))], built.nodes
    config |= {"rule": rule, "inputs": {"values": [number(chance) for _ in nodes]}}
    config |= {"min_rounds": 6, "max_rounds": 6, "epsilon": chance.choice([0, 1e-3, 0.1])}

    config["faulty"] = []
    for node in chance.sample(nodes, chance.randint(0, 3)):
        if not config["faulty"] or chance.random() < 0.6:
            how = _behavior(chance, number)
        config["faulty"].append({"node": node, **how})
    if chance.random() < 0.4:
        cuts = [_partition(chance, nodes) for _ in range(chance.randint(0, 2))]
        config["network"] = {"loss": chance.choice([0, 0.2]), "partition": cuts}
    return config


def _behavior(chance, number):
    name = chance.choice(BEHAVIORS)
    low, high = sorted([number(chance), number(chance)])
    ends = chance.choice([{}, {"low": low}, {"high": high}, {"low": low, "high": high}])
    keys = {
        **dict.fromkeys(["random", "split", "twins"], ends),
        "constant": {"value": chance.choice([low, 7])},
        "ramp": {"start": low, "slope": high},
        "sine": {"center": low, "amplitude": high, "period": 3.5},
        "drift": chance.choice([{}, {"target": low}, {"target": high}]),
        "lookahead": {"effort": chance.choice([1, 3000])},
        "crash": {"round": chance.randint(1, 5)},
    }
    return {"behavior": nosy if name == "own" else name, **keys.get(name, {}), **_span(chance)}


def _partition(chance, nodes):
    some = chance.sample(nodes, max(2, len(nodes) // 2))
    others = {"others": some[::2]} if chance.random() < 0.5 else {}
    return {"nodes": some[1::2], **others, "one_way": chance.random() < 0.5, **_span(chance)}


def _span(chance):
    first = chance.randint(1, 4)
    return {"rounds": [first, first + chance.randint(0, 2)]} if chance.random() < 0.4 else {}
