"""The liar that plays written moves: those of the slowest attack that a search has found.

Moves are a text such as "H5 L (H2 L)": the high value for five rounds, the low one for one, and
then for ever what is in brackets. With no brackets, the last move stays.
"""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

from .behavior import Count, Ranged, Receiver, parameter
from .view import View

_RUN = r"([HL])([1-9][0-9]{0,11})?"
_MOVES = re.compile(rf" *(?P<opening>(?:{_RUN} *)*)(?:\( *(?P<loop>(?:{_RUN} *)+)\) *)?")


class Moves:
    def __init__(self, text: str) -> None:
        """Raises ValueError."""
        found = _MOVES.fullmatch(text)
        if not found or not text.strip():
            raise ValueError(f'moves are written like "H5 L (H2 L)", not {text!r:.60}')
        opening, loop = (re.findall(_RUN, found[part] or "") for part in ("opening", "loop"))
        loop = loop or opening[-1:]
        self._high = [letter == "H" for letter, _ in opening + loop]
        self._ends = [0, *accumulate(int(count or 1) for _, count in opening + loop)]
        self._loop_start = self._ends[len(opening)]

    def is_high(self, round: int) -> bool:
        played, start = round - 1, self._loop_start
        if played >= start:
            played = start + (played - start) % (self._ends[-1] - start)
        return self._high[bisect_right(self._ends, played) - 1]


def spell(high: Sequence[bool], period: int) -> str:
    """The text for these moves, of which the last `period` repeat."""

    def runs(moves: Sequence[bool]) -> list[str]:
        counted = (("LH"[move], len(list(same))) for move, same in groupby(moves))
        return [f"{letter}{count if count > 1 else ''}" for letter, count in counted]

    end = len(high)
    while end > period and high[end - 1] == high[end - 1 - period]:
        end -= 1
    opening, loop = high[: end - period], high[end - period : end]
    if len(set(loop)) == 1:
        return " ".join([*runs(high)[:-1], "LH"[loop[0]]])
    return " ".join([*runs(opening), f"({' '.join(runs(loop))})"])


@dataclass
class Worst(Ranged):
    """Plays the slowest attack that a search finds for this config's liars and inputs."""

    name = "worst"
    moves: dict[Receiver, str] | None = parameter(
        None, 'neighbour = "H5 L (H2 L)": high or low, by round (default: what the search finds)'
    )
    effort: Count = parameter(16, "how many steps the search takes")

    def __post_init__(self) -> None:
        self._moves = {j: Moves(text) for j, text in (self.moves or {}).items()}

    def tell(self, view: View) -> Mapping[str, float]:
        ends, round = self.ends(view), view.round
        lies = {j: ends[moves.is_high(round)] for j, moves in self._moves.items()}
        return {**super().tell(view), **lies}
