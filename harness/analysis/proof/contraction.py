"""From how fast the spread shrinks in exact arithmetic to a number of rounds in floats."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from .case import UP

MAX_BLOCK = 2**60


@dataclass(frozen=True)
class Goal:
    epsilon: float
    spread: float
    magnitude: float
    """No honest input is larger in size."""

    @property
    def noise(self) -> float:
        """The most that one round's rounding adds to the difference of two states.

        An update rounds its sum and its quotient, each by at most 2⁻⁵³ of the magnitude.
        """
        return self.magnitude * 2.0**-51 * UP + 2 * math.ulp(0.0)


@dataclass(frozen=True)
class Contraction:
    """After t rounds, at most exp(`logs[t]`) of the spread is left."""

    logs: tuple[float, ...] = (0.0,)
    log_rate: float = 0.0
    """Each round after those leaves at most the exp of this."""

    def rounds(self, goal: Goal) -> float:
        """How many rounds reach a goal that is not yet met, in floats; or infinity."""
        return min((self._in_blocks(block, goal) for block in self._blocks()), default=math.inf)

    def _log(self, rounds: int) -> float:
        listed = min(rounds, len(self.logs) - 1)
        return self.logs[listed] + (rounds - listed) * self.log_rate

    def _blocks(self) -> Iterator[int]:
        """The lengths of block that are worth a try."""
        block = 1
        while block < (MAX_BLOCK if self.log_rate else len(self.logs)):
            if self._log(block) < 0:
                yield block
            if self._log(block) < math.log(2.0**-60):
                return
            block += 1 + (block // 2 if block >= len(self.logs) else 0)

    def _in_blocks(self, block: int, goal: Goal) -> float:
        """Each block of rounds contracts the spread, and adds the noise of its rounds."""
        shrink = self._log(block) / UP
        floor = block * goal.noise * (1 + 1 / -math.expm1(shrink)) * UP
        if floor >= goal.epsilon:
            return math.inf
        to_go = math.log((goal.epsilon - floor) / UP) - math.log(goal.spread) - (UP - 1)
        whole = math.floor(to_go / shrink)
        to_go -= whole * shrink
        fails, reaches = 0, block
        while reaches - fails > 1:
            middle = (fails + reaches) // 2
            enough = self._log(middle) / UP <= to_go
            fails, reaches = (fails, middle) if enough else (middle, reaches)
        return whole * block + reaches


NONE = Contraction()
"""Validity alone: the spread never grows."""
