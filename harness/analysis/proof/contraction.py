"""Turns a bound on how fast the spread shrinks into a number of rounds, and allows for rounding.

The *spread* is the highest honest state minus the lowest. The methods of proof, in `zones.py` and
`level_sets.py`, work in exact arithmetic. Each gives a *contraction*: for each t, a factor c_t such
that t rounds take a spread δ to at most c_t·δ. Real nodes compute in floats, so each round may also
add some *noise* to the spread.

Divide a run into *blocks* of t rounds. After b blocks and u further rounds, the spread is at most

    c_u · c_t^b · δ  +  t · noise · (1 + 1/(1 − c_t)).

The second term is the *noise floor*. `Contraction.rounds` finds the least b·t + u that brings the
sum to ε, over several lengths t. `proof.py` calls it with the `Goal` that its own caller has set.
See "Rounding" in docs/worst.md.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

ROUND_UP = 1 + 2.0**-36
"""Each step of the proof is widened by this factor, to cover the proof's own rounding.

The factor would cover 2¹⁷ operations in a row, and a step takes only a few hundred.
"""
NEGLIGIBLE_FACTOR = 2.0**-60
"""Factors c_t below this are not computed, because they are beyond the precision of a float."""
MAX_BLOCK_ROUNDS = 2**60


@dataclass(frozen=True)
class Goal:
    """What the rounds must achieve: to take the honest states from `spread` to within `epsilon`."""

    epsilon: float
    spread: float
    """The spread of the inputs."""
    magnitude: float
    """No honest input has a larger absolute value."""

    @property
    def noise(self) -> float:
        """The most that one round's rounding adds to the difference of two states.

        Each of the two nodes rounds its sum and its quotient, each by at most 2⁻⁵³ of the
        magnitude. Near zero, it may also err by the smallest float.
        """
        return self.magnitude * 2.0**-51 * ROUND_UP + 2 * math.ulp(0.0)


@dataclass(frozen=True)
class Contraction:
    """The factors c_t of a contraction, stored as natural logarithms.

    A method of proof makes one, and `proof.py` calls `rounds` on it.
    """

    log_factors: tuple[float, ...] = (0.0,)
    """log c_t, for t = 0, 1, 2 and so on."""
    log_rate: float = 0.0
    """Each round after those that are listed adds this to log c_t."""

    def rounds(self, goal: Goal) -> float:
        """Return how many rounds surely reach the goal in floats, or infinity if that is unknown.

        The goal's spread must be above its ε.
        """
        counts = (self._rounds_in_blocks(length, goal) for length in self._block_lengths())
        return min(counts, default=math.inf)

    def _log_factor(self, rounds: int) -> float:
        listed = min(rounds, len(self.log_factors) - 1)
        return self.log_factors[listed] + (rounds - listed) * self.log_rate

    def _block_lengths(self) -> Iterator[int]:
        """Yield the block lengths t to try, all with c_t < 1.

        First come those in `log_factors`. After them, each length is about 1.5 times the last.
        """
        listed = len(self.log_factors)
        limit = MAX_BLOCK_ROUNDS if self.log_rate else listed
        length = 1
        while length < limit:
            log_factor = self._log_factor(length)
            if log_factor < 0:
                yield length
            if log_factor < math.log(NEGLIGIBLE_FACTOR):
                return
            if length >= listed:
                length += length // 2
            length += 1

    def _rounds_in_blocks(self, length: int, goal: Goal) -> float:
        """Return the rounds that reach the goal by this module's formula, with t = `length`."""
        log_block_factor = self._log_factor(length) / ROUND_UP
        noise_floor = length * goal.noise * (1 + 1 / -math.expm1(log_block_factor)) * ROUND_UP
        if noise_floor >= goal.epsilon:
            return math.inf

        # The last term allows for the error of the two logarithms.
        log_target = math.log((goal.epsilon - noise_floor) / ROUND_UP)
        log_factor_needed = log_target - math.log(goal.spread) - (ROUND_UP - 1)
        blocks = math.floor(log_factor_needed / log_block_factor)
        log_factor_needed -= blocks * log_block_factor

        # Bisect for the further rounds that make up the rest.
        too_few, enough = 0, length
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            if self._log_factor(middle) / ROUND_UP <= log_factor_needed:
                enough = middle
            else:
                too_few = middle
        return blocks * length + enough


NO_CONTRACTION = Contraction()
"""The contraction with every c_t = 1. Validity alone proves it, as the spread never grows."""
