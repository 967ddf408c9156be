"""Computes the number of rounds that the paper's proof of Theorem 3 guarantees to be enough.

A run's result and the command `iabc worst` call `round_bound`, and report the bound for comparison.
The bound holds in exact arithmetic if the graph meets the condition of Theorem 1. It is usually far
more rounds than any attack takes.

By Lemma 5, every l = n − f − 1 rounds shrink the *spread* (the highest honest state minus the
lowest) by the factor 1 − α^l/2, where α is the smallest weight in any node's average. Call α^l/2
the *gain*. The gain underflows unless the graph is small, so large bounds are computed in
logarithms.
"""

import math
from dataclasses import dataclass

from .graph import Graph

MAX_EXACT_ROUNDS = 10**12
"""Beyond this, floats cannot be trusted with every digit of the number of rounds."""
LOG10_TINY_GAIN = -30
"""For a gain x below this power of ten, −ln(1 − x) equals x to the precision of a float."""
MIN_LOG_RATIO = 1e-16
"""Stands in for ln(spread / ε) if the spread is so close to ε that the logarithm rounds to zero."""


@dataclass(frozen=True)
class Theorem3Bound:
    """The rounds that Theorem 3 guarantees, with the α and l from which they follow."""

    alpha: float
    """The smallest weight in any node's average."""
    l: int  # noqa: E741 (the paper's name)
    """The number of rounds in which the spread surely shrinks by the factor 1 − α^l/2."""
    rounds: int | None
    """None if the number is too large for every digit to be right."""
    log10_rounds: float
    """The logarithm of the number of rounds. It is known even if `rounds` is None."""

    def __str__(self) -> str:
        if self.rounds is not None:
            return f"{self.rounds:,}"
        exponent, fraction = divmod(self.log10_rounds, 1)
        return f"about {10**fraction:.1f}e{exponent:.0f}"


def round_bound(graph: Graph, f: int, spread: float, epsilon: float) -> Theorem3Bound | None:
    """Return the rounds that take `spread` to `epsilon`, or None if no number is enough.

    None is returned only if `epsilon` is 0 and `spread` is not.
    """
    alpha = 1 / (int(graph.in_degrees.max()) + 1 - 2 * f)
    block_rounds = len(graph.nodes) - f - 1  # The paper's l.
    if spread <= epsilon:
        return Theorem3Bound(alpha, block_rounds, rounds=0, log10_rounds=0.0)
    if epsilon == 0:
        return None

    log_ratio = math.log(spread) - math.log(epsilon)
    log10_gain = block_rounds * math.log10(alpha) - math.log10(2)
    if log10_gain < LOG10_TINY_GAIN:
        log10_rounds = math.log10(block_rounds * max(log_ratio, MIN_LOG_RATIO)) - log10_gain
        return Theorem3Bound(alpha, block_rounds, None, log10_rounds)

    gain = alpha**block_rounds / 2
    blocks = max(1, math.ceil(log_ratio / -math.log1p(-gain)))
    rounds = block_rounds * blocks
    exact_rounds = rounds if rounds <= MAX_EXACT_ROUNDS else None
    return Theorem3Bound(alpha, block_rounds, exact_rounds, math.log10(rounds))
