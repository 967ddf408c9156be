"""Which weights, or entries of a matrix, mean that there is no link."""

import math
import re
from collections.abc import Collection

from .numbers import entry

Mark = float | str
Marks = tuple[Mark, ...]

_ROUND = re.compile(r"9+|10+|128|255|32767|65535")


def mark_of(cell: str) -> Mark:
    value = entry(cell)
    return cell.casefold() if value is None else value


def parse_marks(given: str | float) -> Marks:
    """What the user gave for `no_link`: one mark, or several with commas between them."""
    cells = (cell.strip() for cell in str(given).split(","))
    return tuple(math.nan if cell.casefold() == "empty" else mark_of(cell) for cell in cells)


def spell_marks(marks: Marks) -> str | float:
    cells = [mark if isinstance(mark, str) else repr(mark).removesuffix(".0") for mark in marks]
    return int(cells[0]) if re.fullmatch(r"-?\d+", ",".join(cells)) else ",".join(cells)


def suspect_mark(weights: Collection[float], every_pair: bool) -> float | None:
    """Of these distinct, finite weights other than 0, one that looks like a stand-in for no link.

    That is a lone negative one such as -1; or, where every pair of nodes has a weight, one such as
    9999 that lies beyond all others.
    """
    if len(weights) < 2:
        return None
    least, second, *_ = sorted(weights)
    if least < 0 < second and least.is_integer():
        signed = (least, max(weights), len(weights)) == (-1, 1, 2)
        if every_pair or (least == -1 and not signed) or _is_round(least):
            return least
    *_, near, far = sorted(weights, key=abs)
    apart = abs(far / near)
    if every_pair and (apart >= 1000 or (_is_round(far) and (apart >= 2 or far < 0))):
        return far
    return None


def _is_round(value: float) -> bool:
    return abs(value) >= 99 and bool(_ROUND.fullmatch(f"{abs(value):.1f}".removesuffix(".0")))
