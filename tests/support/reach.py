"""All that liars can do, by trying it in exact arithmetic. Imports nothing of the product."""

from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product
from math import lcm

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
    # Fractions are slow, so all values are multiplied by a scale that keeps them whole numbers.
    averaged_counts = (in_degree - 2 * f + 1 for _, in_degree in graph.in_degree)
    denominators = (Fraction(value).denominator for value in (*inputs, *lies))
    scale = lcm(*denominators) * lcm(*averaged_counts) ** rounds
    inputs, lies = ([_whole(value * scale) for value in values] for values in (inputs, lies))

    @cache
    def scaled_update(own, sorted_values):
        return _whole(update(own, sorted_values, f))

    def scaled_next_states(states, node):
        heard = ([states[j]] if j in states else lies for j in graph.predecessors(node))
        return {scaled_update(states[node], tuple(sorted(values))) for values in product(*heard)}

    widest = [0] * rounds
    for faulty in (some for size in range(f + 1) for some in combinations(graph, size)):
        honest = [node for node in graph if node not in faulty]
        reached = set(product(inputs, repeat=len(honest)))
        for t in range(rounds):
            all_states = (dict(zip(honest, x, strict=True)) for x in reached)
            options = [[scaled_next_states(states, i) for i in honest] for states in all_states]
            pairs = (max(a) - min(b) for each in options for a, b in permutations(each, 2))
            widest[t] = max(widest[t], *pairs)
            if t + 1 < rounds:
                reached = {x for each in options for x in product(*each)}
    return [Fraction(spread, scale) for spread in widest]


def _whole(number):
    assert number.denominator == 1
    return number.numerator
