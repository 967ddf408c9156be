"""Algorithm 1 in rational arithmetic, written from the paper. Imports nothing of the product."""

from fractions import Fraction


def update(own, received, f):
    rest = list(received)  # Python compares floats, integers and fractions exactly.
    for _ in range(f):
        rest.remove(min(rest))
        rest.remove(max(rest))
    return sum(map(Fraction, rest), Fraction(own)) / (len(rest) + 1)


def step(edges, states, f, lies):
    """The next honest states. `lies[sender, receiver]` is what a faulty node sends, if anything."""

    def received(i):
        senders = [j for j, k in edges if k == i]
        return [states[j] if j in states else lies.get((j, i), states[i]) for j in senders]

    return {i: update(own, received(i), f) for i, own in states.items()}


def close(value, exact):
    """Whether a float is `exact` up to two roundings: one of the sum and one of the division."""
    return abs(Fraction(value) - exact) <= abs(exact) / 2**51 + Fraction(1, 2**1074)
