"""All that liars can do, by trying it in exact arithmetic. Imports nothing of the product."""

from fractions import Fraction
from itertools import combinations, permutations, product

from .exact import update

FAR = Fraction(10)


def next_states(graph, f, states, node, asynchronous=False, lies=(-FAR, FAR)):
    """For `states` of the honest nodes, within [0, 1]. With `asynchronous`, any f come too late."""
    senders = list(graph.predecessors(node))
    reached = set()
    for heard in combinations(senders, len(senders) - f * asynchronous):
        options = ([states[j]] if j in states else lies for j in heard)
        reached |= {update(states[node], values, f) for values in product(*options)}
    return reached


def widest_spreads(graph, f, rounds, inputs, lies):
    """After each round, over every set of up to f liars, and every input and lie of these."""
    widest = [Fraction(0)] * rounds
    for faulty in (some for size in range(f + 1) for some in combinations(graph, size)):
        honest = [node for node in graph if node not in faulty]
        reached = set(product(inputs, repeat=len(honest)))
        for t in range(rounds):
            options = [
                [
                    next_states(graph, f, dict(zip(honest, x, strict=True)), i, False, lies)
                    for i in honest
                ]
                for x in reached
            ]
            pairs = (max(a) - min(b) for each in options for a, b in permutations(each, 2))
            widest[t] = max(widest[t], *pairs)
            if t + 1 < rounds:
                reached = {x for each in options for x in product(*each)}
    return widest
