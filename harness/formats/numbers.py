"""Recognises and converts numbers in the cells of a table, as people and their tools write them.

The parsers in this package call these functions on the text of one cell. `is_...` tests a cell, and
`to_...` converts it. Three terms are used, and each includes the one before it:

- A *number* has digits, a decimal point or comma, and perhaps an exponent: `-1,5` or `2e3`.
- An *amount* may also have its thousands grouped: `1,234.5` or `1 234,5`.
- A *weight* may also be a percentage, or a word such as `true`, `Inf` or `NA`.
"""

import math
import re
from collections.abc import Iterable

_EXPONENT = r"([eE][-+]?\d+|[dD][-+]\d+)"  # Fortran writes 1.5D+03.
_NUMBER = re.compile(rf"[-+−]?(\d+[.,]?\d*|[.,]\d+){_EXPONENT}?", re.ASCII)
_SPACES_AND_APOSTROPHES = " '\u2019\u00a0\u2009\u202f"
_MAX_COUNT_DIGITS = 18  # Such a count fits into 64 bits, and `int` converts it quickly.
_WEIGHT_BY_WORD = {
    **dict.fromkeys(["true", "yes", "wahr", "vrai"], 1.0),
    **dict.fromkeys(["false", "no", "falsch", "faux"], 0.0),
    **dict.fromkeys(["inf", "+inf", "infinity", "∞"], math.inf),
    **dict.fromkeys(["-inf", "-infinity", "-∞"], -math.inf),
    **dict.fromkeys(["", "-", "–", "nan", "na", "n/a", "#n/a", "<na>", "null", "none"], math.nan),
}


def _amount_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    """Return the pattern of an amount. Its group `separator` is what separates the thousands."""
    ungrouped = rf"[-+−]?(\d+[{decimal_mark}]?\d*|[{decimal_mark}]\d+){_EXPONENT}?"
    separator = rf"(?P<separator>[{thousands_mark}{_SPACES_AND_APOSTROPHES}])"
    grouped = rf"[-+−]?[1-9]\d{{0,2}}{separator}\d{{3}}((?P=separator)\d{{3}})*"
    return re.compile(rf"{ungrouped}|{grouped}([{decimal_mark}]\d*)?", re.ASCII)


_AMOUNT_BY_DECIMAL_MARK = {".": _amount_pattern(".", ","), ",": _amount_pattern(",", ".")}


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def to_number(cell: str) -> float:
    """Convert a cell for which `is_number` is true."""
    return float(cell.replace(",", ".").replace("−", "-").lower().replace("d", "e"))


def to_count(cell: str) -> int | None:
    """Convert a cell that has only digits. Return None for any other cell."""
    is_count = cell.isascii() and cell.isdigit() and len(cell) <= _MAX_COUNT_DIGITS
    return int(cell) if is_count else None


def normalise_integer(cell: str) -> str:
    """Turn "3.0" and "3.000e+00" into "3", and leave other text as it is.

    NumPy, MATLAB and pandas write the numbers of nodes in those ways.
    """
    is_written_as_float = "." in cell or "+" in cell[1:]
    if is_written_as_float and is_number(cell) and (value := to_number(cell)).is_integer():
        return str(int(value))
    return cell


def is_amount(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _AMOUNT_BY_DECIMAL_MARK.values())


def to_amount(cell: str, decimal_mark: str) -> float | None:
    """Convert an amount whose decimal mark is "." or ",". Return None if the cell does not fit."""
    match = _AMOUNT_BY_DECIMAL_MARK[decimal_mark].fullmatch(cell)
    if match is None:
        return None
    return to_number(cell.replace(match["separator"], "") if match["separator"] else cell)


def to_weight(cell: str) -> float | None:
    """Convert the weight of an edge or an entry of a matrix. Return None for other text.

    A weight only tells whether there is a link, so an unclear decimal mark does no harm. A truth
    value gives 0 or 1. A missing value gives the very object `math.nan`, and no other NaN. NaN is
    not equal to itself, but `in` compares identities first, so `math.nan in values` then works.
    """
    if is_number(cell):
        return to_number(cell)
    if (word := cell.casefold()) in _WEIGHT_BY_WORD:
        return _WEIGHT_BY_WORD[word]
    if cell.endswith("%") and is_number(percentage := cell[:-1].rstrip()):
        return to_number(percentage)
    return to_amount(cell, ".") or to_amount(cell, ",")


def is_weight(cell: str) -> bool:
    return to_weight(cell) is not None


def counts_up(cells: Iterable[str]) -> bool:
    """Return whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., in that order."""
    numbers = map(normalise_integer, cells)
    first = next(numbers, "")
    if first not in ("0", "1"):
        return False
    return all(number == str(expected) for expected, number in enumerate(numbers, int(first) + 1))


def is_gapless_numbering(names: Iterable[str]) -> bool:
    """Return whether the names are the numbers from 0 or 1 up, in any order, with none missing."""
    numbers = {to_count(name) for name in names}
    return any(numbers == set(range(first, first + len(numbers))) for first in (0, 1))
