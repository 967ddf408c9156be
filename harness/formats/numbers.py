"""Numbers as people and their tools write them."""

import math
import re
from collections.abc import Iterable

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPS = " '\u2019\u00a0\u2009\u202f"
_WITH_DECIMAL = {
    mark: re.compile(
        rf"[-+−]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?"
        rf"|[-+−]?[1-9]\d{{0,2}}(?P<group>[{other}{_GROUPS}])\d{{3}}((?P=group)\d{{3}})*"
        rf"([{mark}]\d*)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_WORDS = {
    **dict.fromkeys(["true", "yes", "wahr", "vrai"], 1.0),
    **dict.fromkeys(["false", "no", "falsch", "faux"], 0.0),
    **dict.fromkeys(["inf", "+inf", "infinity", "∞"], math.inf),
    **dict.fromkeys(["-inf", "-infinity", "-∞"], -math.inf),
    **dict.fromkeys(["", "-", "–", "nan", "na", "n/a", "#n/a", "<na>", "null", "none"], math.nan),
}


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def to_number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-"))


def to_count(cell: str) -> int | None:
    """A whole number in plain digits, few enough for `int`."""
    return int(cell) if cell.isascii() and cell.isdigit() and len(cell) < 19 else None


def whole(cell: str) -> str:
    """NumPy, MATLAB and pandas write node 3 as 3.0 or 3.000e+00. Other text stays as it is."""
    as_float = "." in cell or "+" in cell[1:]
    if as_float and is_number(cell) and (value := to_number(cell)).is_integer():
        return str(int(value))
    return cell


def with_decimal(mark: str, cell: str) -> float | None:
    """The number, if `mark` is the decimal mark and any other groups thousands."""
    found = _WITH_DECIMAL[mark].fullmatch(cell)
    if found is None:
        return None
    return to_number(cell.replace(found["group"], "") if found["group"] else cell)


def is_amount(cell: str) -> bool:
    """A number, perhaps with its thousands grouped."""
    return any(pattern.fullmatch(cell) for pattern in _WITH_DECIMAL.values())


def entry(cell: str) -> float | None:
    """A weight or an entry of a matrix, where the decimal mark makes no difference.

    A truth value is 0 or 1. What is missing is `math.nan` itself, so that a set can hold it.
    """
    if is_number(cell):
        return to_number(cell)
    if (word := cell.casefold()) in _WORDS:
        return _WORDS[word]
    if cell.endswith("%") and is_number(share := cell[:-1].rstrip()):
        return to_number(share)
    return with_decimal(".", cell) or with_decimal(",", cell)


def count_up(cells: Iterable[str]) -> bool:
    """Whether these are 0, 1, 2... or 1, 2, 3..."""
    numbers = map(whole, cells)
    first = next(numbers, "")
    return first in ("0", "1") and all(n == str(i) for i, n in enumerate(numbers, int(first) + 1))
