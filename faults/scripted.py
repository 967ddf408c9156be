"""The behaviour `worst`: a faulty node that plays a written script of moves.

A *behaviour* replaces the sending step of a faulty node. A config selects one by its `name`, and
sets its fields. In each round, the node's `FaultyTransmitter` calls the behaviour's `lie` with
a `View`, which holds what the adversary knows. `lie` returns the number to send to each
out-neighbour.

A *move* is to send a neighbour either a high or a low value for one round. The script is that of
the slowest attack that a search has found. It has one text for each neighbour, such as "H5 L (H2
L)". That means the high value for five rounds, the low value for one, and then for ever what is in
brackets. With no brackets, the last move is repeated for ever.

The search writes these texts with `spell`, and `ScriptedLiar` reads them with `Moves`.
"""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

from .behavior import Count, LowHighLiar, Receiver, parameter
from .view import View

_RUN = r"([HL])([1-9][0-9]{0,11})?"
"""A *run* in a script is a series of equal moves: a letter, and the number of its rounds."""
_SCRIPT = re.compile(rf" *(?P<opening>(?:{_RUN} *)*)(?:\( *(?P<loop>(?:{_RUN} *)+)\) *)?")


class Moves:
    """The parsed script for one neighbour. `is_high` returns its move in any round."""

    def __init__(self, text: str) -> None:
        """Parse a text such as "H5 L (H2 L)". Raises ValueError if it is malformed."""
        found = _SCRIPT.fullmatch(text)
        if not found or not text.strip():
            raise ValueError(f'moves are written like "H5 L (H2 L)", not {text!r:.60}')
        opening = re.findall(_RUN, found["opening"])
        loop = re.findall(_RUN, found["loop"]) if found["loop"] else opening[-1:]
        self._run_is_high = [letter == "H" for letter, _ in opening + loop]
        self._run_starts = [0, *accumulate(int(count or 1) for _, count in opening + loop)]
        """How many rounds come before each run. The last entry is the length of the script."""
        self._loop_start = self._run_starts[len(opening)]

    def is_high(self, round: int) -> bool:
        position, loop_start = round - 1, self._loop_start
        if position >= loop_start:
            loop_length = self._run_starts[-1] - loop_start
            position = loop_start + (position - loop_start) % loop_length
        return self._run_is_high[bisect_right(self._run_starts, position) - 1]


def spell(is_high: Sequence[bool], period: int) -> str:
    """Return the shortest text for these moves, of which the last `period` repeat for ever.

    `is_high` has one move for each round from round 1. True stands for the high value.
    """
    end = len(is_high)
    while end > period and is_high[end - 1] == is_high[end - 1 - period]:
        end -= 1  # The loop could begin one round earlier.
    opening, loop = is_high[: end - period], is_high[end - period : end]
    if len(set(loop)) == 1:
        return " ".join([*_spell_runs(is_high)[:-1], _letter(loop[0])])
    return " ".join([*_spell_runs(opening), f"({' '.join(_spell_runs(loop))})"])


def _spell_runs(is_high: Sequence[bool]) -> list[str]:
    runs = ((_letter(move), len(list(same))) for move, same in groupby(is_high))
    return [letter if count == 1 else f"{letter}{count}" for letter, count in runs]


def _letter(is_high: bool) -> str:
    return "H" if is_high else "L"


@dataclass
class ScriptedLiar(LowHighLiar):
    """Plays the slowest attack that a search finds for this config's liars and inputs.

    That search is done before the first round, and fills in `moves`. The high and the low value lie
    above and below all honest states, unless the config sets them. A neighbour for which there are
    no moves is told the truth.
    """

    name = "worst"
    moves: dict[Receiver, str] | None = parameter(
        None, 'neighbour = "H5 L (H2 L)": high or low, by round (default: what the search finds)'
    )
    effort: Count = parameter(16, "how many steps the search takes")

    def __post_init__(self) -> None:
        self._parsed = {name: Moves(text) for name, text in (self.moves or {}).items()}

    def lie(self, view: View[float]) -> Mapping[str, float]:
        low, high = self.low_and_high(view.low, view.high)
        values = dict.fromkeys(view.receivers, view.state)
        for name, moves in self._parsed.items():
            values[name] = high if moves.is_high(view.round) else low
        return values
