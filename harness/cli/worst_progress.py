"""The live view of `iabc worst`: the bracket from `found` to `proved`, as it has closed."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..workflows.worst.answer import Worst

ROWS = 6
MAX_WIDTH = 50
VISIBLE_CHANGE = 0.02


class Closing:
    def __init__(self, blocks: bool) -> None:
        """`blocks` says whether the terminal can show more than ASCII."""
        self._bar, self._open = ("█", "▶") if blocks else ("#", ">")
        self._brackets: list[tuple[int, int | None]] = []
        self._last_added: tuple[int, int | None] = 0, None

    def update(self, answer: "Worst[str]") -> str:
        """Returns a line on what is going on."""
        bracket = answer.found or answer.outlasted or 0, answer.proved
        if bracket[0]:
            ends = zip(bracket, self._last_added, strict=True)
            if all(math.isclose(a or 0, b or 0, rel_tol=VISIBLE_CHANGE) for a, b in ends):
                self._brackets[-1] = bracket
            else:
                self._brackets, self._last_added = [*self._brackets[1 - ROWS :], bracket], bracket
        return f"step {answer.steps:,}" if answer.steps else "checking the condition"

    def chart(self, width: int) -> list[str]:
        """A row for each of the last few brackets, on one log scale."""
        if not (brackets := self._brackets):
            return []
        least = brackets[0][0] / 1.2
        most = max(proved or 4 * found for found, proved in brackets) * 1.2
        labels = [
            f"found {found:,}, proved {f'{proved:,}' if proved else 'nothing yet'}"
            for found, proved in brackets
        ]
        room = max(4, min(MAX_WIDTH, width - 5 - max(map(len, labels))))

        def row(found: int, proved: int | None) -> str:
            first, last = (
                round((room - 1) * math.log(rounds / least) / math.log(most / least))
                for rounds in (found, proved or most)
            )
            bar = self._bar * (last - first) + (self._bar if proved else self._open)
            return f"{' ' * first + bar:<{room}}"

        return [f"  {row(*ends)}  {label}" for ends, label in zip(brackets, labels, strict=True)]
