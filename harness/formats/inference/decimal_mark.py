"""Converts a column of inputs to numbers, and decides whether its decimal mark is "." or ",".

An *input* is the value with which a node starts. `read_inputs` calls `read_values`. The cell
"1,200" may mean 1.2 or 1200, and a wrong guess would silently change an input. So the whole column
must fit one decimal mark. If both marks fit and give different values, the column is refused unless
the delimiter, the character between cells, tells which convention the file follows.

An *amount* is a number whose thousands may be grouped, as in "1,234.5".

A `TableBody` has the rows of data of a table, without the header. A `Column` has one cell of text
for each of those rows. The table's `Source` is the loaded file. Its `error` makes an error that
names the file, and its `note` records a warning for the user.
"""

from collections import Counter
from collections.abc import Sequence

from ...util.errors import InputError
from ...util.fields import valid_value
from ..numbers import is_amount, is_number, to_amount
from ..source import Source
from ..tables.columns import Column, TableBody
from ..tables.workbook import UNCOMPUTED, UNCOMPUTED_PROBLEM
from .readings import split_unit

NumberedCell = tuple[int, str]
"""The number of a line, and the column's cell in it."""


def read_values(body: TableBody, column: Column, nodes: Sequence[str]) -> list[float]:
    """Return the value of each row. Raises InputError at a cell that is no valid input.

    `nodes` has the node of each row, for messages.
    """
    source = body.source
    cells = _numbers_without_unit(body, column, nodes)
    decimal_mark = _find_decimal_mark(body, cells)
    values = [value for _, cell in cells if (value := to_amount(cell, decimal_mark)) is not None]
    for (line, _), value in zip(cells, values, strict=True):
        try:
            valid_value(value)
        except ValueError as error:
            raise source.error(f"an input {error}", line) from None

    thousands_mark = "," if decimal_mark == "." else "."
    for (_, cell), value in zip(cells, values, strict=True):
        if thousands_mark in cell or not is_number(cell):
            source.note(f"read {cell!r} as {value:.15g}")  # One example of grouping is enough.
            break
    return values


def _numbers_without_unit(
    body: TableBody, column: Column, nodes: Sequence[str]
) -> list[NumberedCell]:
    """Return the number in each cell. Either all cells have the same unit, or none has a unit."""
    split_cells = [split_unit(cell) for cell in column.cells]
    units = Counter(unit for number, unit in split_cells if is_amount(number))
    usual_unit = max(units, key=lambda unit: (units[unit], not unit), default="")
    for index, (number, unit) in enumerate(split_cells):
        if is_amount(number) and unit == usual_unit:
            continue
        cell = column.cells[index]
        place = f"for {nodes[index]!r} in {column}" if column.title else f"for {nodes[index]!r}"
        if cell == UNCOMPUTED:
            problem = f"{place}, {UNCOMPUTED_PROBLEM}"
        elif is_amount(number):
            others = f"the unit {usual_unit!r}" if usual_unit else "no unit"
            problem = f"found {cell!r:.60} {place}, but other inputs have {others}"
        else:
            found = f"{cell!r:.60}" if cell else "nothing"
            problem = f"an input must be a plain finite number; found {found} {place}"
        raise body.source.error(problem, body.rows[index].line)
    if usual_unit:
        body.source.note(f"read the numbers without their unit, {usual_unit!r}")
    return [(row.line, number) for row, (number, _) in zip(body.rows, split_cells, strict=True)]


def _find_decimal_mark(body: TableBody, cells: Sequence[NumberedCell]) -> str:
    fitting = [mark for mark in ".," if all(to_amount(cell, mark) is not None for _, cell in cells)]
    if len(fitting) == 1:
        return fitting[0]
    # Spreadsheets separate by semicolons in the countries that write a decimal comma.
    suggests_decimal_comma = body.table.delimiter == ";"
    has_commas = any("," in cell for _, cell in cells)
    if not fitting or (has_commas and not suggests_decimal_comma):
        raise _unclear_comma_error(body.source, cells)
    if has_commas:
        return ","
    if suggests_decimal_comma:
        _check_points_between_semicolons(body.source, cells)
    return "."


def _unclear_comma_error(source: Source, cells: Sequence[NumberedCell]) -> InputError:
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    with_point = [f" (line {line} has {cell!r})" for line, cell in cells if "." in cell]
    line, cell = with_comma[0]
    contrast = with_point[0] if with_point else ""
    return source.error(
        f"the comma in {cell!r} could mark decimals or thousands{contrast}; "
        "use a decimal point and no grouping",
        line,
    )


def _check_points_between_semicolons(source: Source, cells: Sequence[NumberedCell]) -> None:
    """Refuse or warn about a cell such as "1.200". Between semicolons it often means 1200."""
    with_point = [(line, cell) for line, cell in cells if "." in cell]
    ending_in_zero = [(line, cell) for line, cell in with_point if cell.endswith("0")]
    # A final 0 suggests thousands, unless a program padded the decimals with zeros. But such a
    # program would have written a point in every number.
    if ending_in_zero and len(with_point) < len(cells):
        line, cell = ending_in_zero[0]
        raise source.error(
            f"the point in {cell!r} could mark decimals or thousands; "
            "use no grouping, or a decimal comma",
            line,
        )
    if with_point:
        _, cell = with_point[0]
        source.note(f"read the point in {cell!r} as a decimal point, and not as thousands")
