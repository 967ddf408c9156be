"""Seeded random experiments, each within the paper's fault model: at most f nodes are faulty."""

import random

from iabc.faults.behavior import SocketBehavior
from iabc.faults.catalog import BEHAVIORS

ON_SOCKETS = [name for name, kind in BEHAVIORS.items() if issubclass(kind, SocketBehavior)]
IN_MEMORY = [name for name in BEHAVIORS if name not in ON_SOCKETS]
WAITED_FOR = {"silent", "selective", "late", "drip", "oversize"}
"""Behaviours that can make a round last until its timeout."""
COSTLY = {"worst": 0.05, "lookahead": 0.25}
"""Behaviours that search, and how often each is drawn beside any other."""
SHORT_TIMEOUT_S = 0.03
RULES = ["trimmed-mean"] * 4 + ["midpoint", "w-msr", "dolev"]
RANGES = [(0, 1), (-50, 1e4), (-1e300, 1e300), (0, 1e-310), (1e9, 1e9 + 1), (0.1, 0.1)]


def experiment(seed, on_sockets):
    """A config that `iabc run` takes, unless its graph has too small an in-degree."""
    draw = random.Random(f"{seed} {on_sockets}")
    mode = draw.choice(["barrier", "barrier", "clock", "async", "async", "bounded"])
    f = draw.choice([0, 1, 1, 1] if mode == "async" else [0, 1, 1, 1, 2])
    large = not on_sockets and draw.random() < 0.03
    f += large and draw.random() < 0.5
    least = max(2, (5 if mode == "async" else 3) * f + 1)
    n = draw.randint(least, least + (8 if large else 2))
    low, high = draw.choice(RANGES)
    faulty = [
        _faulty(draw, node, IN_MEMORY + ON_SOCKETS * on_sockets)
        for node in draw.sample(range(n), draw.choice([f, f, draw.randint(0, f)]))
    ]
    config = {
        "f": f,
        "seed": seed,
        "rule": draw.choice(RULES + ["mean"] * (not faulty)),  # `mean` promises nothing of liars.
        "epsilon": (high - low) * 10.0 ** -draw.randint(1, 5 if large else 3 - on_sockets),
        "min_rounds": draw.randint(1, 8),
        "max_rounds": 50_000,
        "graph": _graph(draw, n, f),
        "inputs": {"values": [draw.choice([low, high, draw.uniform(low, high)]) for _ in range(n)]},
        "faulty": faulty,
        "cluster": _cluster(draw) if on_sockets else {"engine": "sim"},
        "timing": {"mode": mode},
        "network": _network(draw, n, mode),
    }
    if mode == "bounded":
        config["timing"]["max_delay"] = draw.choice([0, 1, 1, 3, 10 if large else 2])
    if config["graph"]["kind"] in ("complete", "core", "chord") and draw.random() < 0.3:
        config["network"]["slow"] = _slow_edges(draw, n, f, config["graph"]["kind"], on_sockets)
    if draw.random() < 0.1:
        coordinates = range(draw.randint(1, 3))
        config["inputs"]["values"] = [
            [draw.uniform(low, high) for _ in coordinates] for _ in range(n)
        ]
    plans_for_one_graph = any(entry["behavior"] == "worst" for entry in faulty)
    if mode in ("barrier", "clock") and not plans_for_one_graph and draw.random() < 0.1:
        thin = {"kind": "random", "n": n, "p": draw.random(), "rounds": draw.randint(1, 2)}
        config["graph"] = {"schedule": draw.sample([config["graph"], thin], 2)}
    lossy = config["network"].keys() & {"loss", "partition"}
    waits = lossy or mode == "clock" or any(entry["behavior"] in WAITED_FOR for entry in faulty)
    if waits if on_sockets else mode != "async" and draw.random() < 0.3:
        config["timing"]["round_timeout"] = SHORT_TIMEOUT_S
    config["transcript"] = config["cluster"].get("auth") == "signature" and draw.random() < 0.3
    return config


def _graph(draw, n, f):
    return draw.choice(
        [
            {"kind": "complete", "n": n},
            {"kind": "core", "n": n},
            {"kind": "chord", "n": n},
            {"kind": "random", "n": n, "in_degree": draw.randint(max(1, 2 * f), n - 1)},
            {"kind": "random", "n": n, "p": draw.uniform(0.6, 1)},
            {"kind": "geometric", "n": n, "radius": draw.uniform(0.6, 1.2)},
        ]
    )


def _faulty(draw, node, names):
    [behavior] = draw.choices(names, [COSTLY.get(name, 1) for name in names])
    entry = {"node": node, "behavior": behavior}
    if entry["behavior"] == "lookahead":
        entry["effort"] = 2000
    if entry["behavior"] == "worst":
        entry["effort"] = 1
    if draw.random() < 0.25:
        entry["rounds"] = _span(draw)
    return entry


def _cluster(draw):
    cluster = {"auth": draw.choice(["signature", "signature", "mac"])}
    return cluster | ({"engine": "processes", "workers": 2} if draw.random() < 0.05 else {})


def _network(draw, n, mode):
    network = {}
    if mode != "async" and draw.random() < 0.1:
        network["loss"] = draw.choice([0.01, 0.2])
    if draw.random() < 0.15:
        nodes = draw.sample(range(n), draw.randint(1, n - 1))
        cut = {"nodes": nodes, "one_way": draw.random() < 0.5, "rounds": _span(draw)}
        network["partition"] = [cut]
    if draw.random() < 0.25:
        network["delay_ms"] = draw.choice([[0, 1], [0, 4], 1])
    if mode in ("async", "bounded") and draw.random() < 0.3:
        network["schedule"] = "nearest"
    return network


def _slow_edges(draw, n, f, kind, on_sockets):
    """Edges that every graph of this kind has. Some miss a short timeout, or never count."""
    if kind == "core":
        edges = [(j, i) for j in range(min(n, 2 * f + 1)) for i in range(n) if i != j]
    else:
        steps = range(1, n if kind == "complete" else min(n, 2 * f + 2))
        edges = [(j, (j + step) % n) for j in range(n) for step in steps]
    delays = [5, [0, 10]] if on_sockets else [1, [0, 10], 30, [20, 40], 3_600_000]
    chosen = draw.sample(edges, draw.randint(1, min(len(edges), 4)))
    return [{"edge": list(edge), "delay_ms": draw.choice(delays)} for edge in chosen]


def _span(draw):
    first = draw.randint(1, 5)
    return [first, first + draw.randint(0, 8)]
