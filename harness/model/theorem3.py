"""The number of rounds that the proof of Theorem 3 allows.

By Lemma 5 the spread shrinks by the factor 1 − α^l/2 in every l rounds, where α is the smallest
weight and l = n − f − 1. α^l soon underflows, so the sums are done in logarithms.
"""

import math
from dataclasses import dataclass

from .graph import Graph

MAX_EXACT_ROUNDS = 10**12


@dataclass(frozen=True)
class Bound:
    alpha: float
    l: int  # noqa: E741 (the paper's name)
    rounds: int | None
    """None if it is too large for every digit to be right."""
    log10_rounds: float

    def __str__(self) -> str:
        if self.rounds is not None:
            return f"{self.rounds:,}"
        exponent, fraction = divmod(self.log10_rounds, 1)
        return f"about {10**fraction:.1f}e{exponent:.0f}"


def round_bound(graph: Graph, f: int, spread: float, epsilon: float) -> Bound | None:
    """None where no number of rounds is promised, because ε is 0."""
    alpha = 1 / (int(graph.in_degrees.max()) + 1 - 2 * f)
    steps = len(graph.nodes) - f - 1
    if spread <= epsilon:
        return Bound(alpha, steps, 0, 0.0)
    if epsilon == 0:
        return None
    to_go = math.log(spread) - math.log(epsilon)
    log10_gain = steps * math.log10(alpha) - math.log10(2)
    if log10_gain < -30:  # Here −ln(1 − x) is x.
        return Bound(alpha, steps, None, math.log10(steps * max(to_go, 1e-16)) - log10_gain)
    rounds = steps * max(1, math.ceil(to_go / -math.log1p(-(alpha**steps) / 2)))
    return Bound(alpha, steps, rounds if rounds <= MAX_EXACT_ROUNDS else None, math.log10(rounds))
