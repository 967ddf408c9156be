"""No-link values: the weights, or entries of a matrix, that mean "there is no link here".

The usual no-link value is 0. Some files use another value, such as -1, `Inf` or `down`, and the
user names it with the option `no_link`. This module converts between that option's text and the
values.

The parsers of graph files test a cell with `cell_value(cell) in parse_no_link(option)`. They call
`spell_no_link` to suggest the option in a message.
"""

import math
import re

from .numbers import to_weight

CellValue = float | str
"""What a cell stands for: its weight if it has one, and otherwise its text in lower case."""
NoLinkValues = tuple[CellValue, ...]


def cell_value(cell: str) -> CellValue:
    """Return the form in which a cell is compared with no-link values, so that "0.0" equals "0"."""
    weight = to_weight(cell)
    return cell.casefold() if weight is None else weight


def parse_no_link(option: str | float) -> NoLinkValues:
    """Parse the option: values separated by commas, where "empty" stands for an empty cell."""
    cells = (cell.strip() for cell in str(option).split(","))
    return tuple(math.nan if cell.casefold() == "empty" else cell_value(cell) for cell in cells)


def spell_no_link(values: NoLinkValues) -> str | float:
    """Return the value of the option `no_link` that selects these values.

    A single integer is returned as an int, so that it is shown without quotes as a config's key.
    """
    cells = [value if isinstance(value, str) else str(value).removesuffix(".0") for value in values]
    option = ",".join(cells)
    return int(option) if re.fullmatch(r"-?\d+", option) else option
