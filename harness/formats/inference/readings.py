"""Recognises what a column in a table of inputs is meant to hold, even if some cells are bad.

An *input* is the value with which a node starts, and a *reading* is a cell that is meant to give
one, such as `20.5` or `20.5 °C`. A *fault marker*, such as `ERR` or `NaN`, stands where a reading
failed. A *title* is a column's cell in the header. The patterns match titles in their simple form,
which has no case, separators or units: "Temp_1 (°C)" is "temp1".

A `Column` has the title and the cells of one column, as text. An *amount* is a number without a
unit, which may have a decimal comma or separators between its thousands.

`input_table`, `input_columns` and `input_times` call these functions to choose the columns to read.
A title that no pattern knows never excludes a column. It only makes iabc ask the user more often.
"""

import re

from ..numbers import is_amount
from ..tables.columns import Column
from ..tables.table import SAMPLE_ROWS
from .titles import TIME_TITLE

MEASUREMENT_TITLE = re.compile(
    r"(air|water|soil|mean|avg|raw)?"
    r"(temp([eé]rature?a?)?|hum(idity|idité|edad)?|rh|(luft)?feuchte|pressure|druck|light|lux|co2"
    r"|reading|measurement|value|val|(mess)?wert|valeur|valore?|mesure|温度|температура)"
    r"(c|f|k|degc|celsius|pct|hpa|ppm|\d)?"
)
"""Matches the title of a quantity that sensors measure, such as "temperature"."""
HOUSEKEEPING_TITLE = re.compile(r".*(batt|akku|rssi|uptime).*|v?bat|soc|snr|lqi|signal|charge|rank")
"""Matches the title of *housekeeping*: what a device reports about itself, such as its battery."""
LABEL_TITLE = re.compile(
    r".*(name|location|room|floor|address|status|comments?|notes?|remarks?|description|units?"
    r"|model|type|firmware|version|serial)|label|site|place|zone|mac|fw|flags?|errors?"
    r"|ort|raum|bemerkung|kommentar|einheit|lieu|salle|commentaire"
)
"""Matches the title of a column of text. Such text may start with a digit, as "2nd floor" does."""
KIND_TITLE = re.compile(
    r"(sensor|reading|measurement)?(type|kind)|field|metric|measurement|param(eter)?|variable"
    r"|quantity|units?|typ|einheit"
)
"""Matches the title of a column that says which quantity each row has."""

_OTHER_TIME_TITLE = re.compile(
    r"(date)?time(utc|local|stamp\w*|s|ms|sec)?|hour|minute|month|week|datum|zeit(stempel|punkt)?"
    r"|uhrzeit|heure|horodatage|jour|fecha|hora|tiempo|tijd|дата|время|时间|日期"
)
# This matches "2024-05-01", "1.5.2024", "1 May 2024", "May 1, 2024", "2024-05" and "10:00".
_TIME = re.compile(
    r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}([ T,].*)?|(\d\d?\.? [^\W\d]+\.?|[^\W\d]+ \d\d?,?) \d{4}"
    r"|\d{4}-\d\d|.*\b\d{1,2}:\d\d(?!\d).*"
)
_FRACTION = re.compile(r"\d[.,]\d")
_BLANKS = {"", "NA", "N/A", "n/a", "NULL", "null"}  # Programs export an unused column as these.
_FAULT_MARKER = re.compile(
    r"#.+|[-+]?inf(inity)?|-?nan|n/?a|<na>|null|err(or|eur)?\W*\d*|fail(ed|ure)?|fault|fehler"
    r"|timeout|offline|missing|invalid|unavailable|no ?data",
    re.IGNORECASE,
)
# A unit has no digit, except for a power at its end, as in m/s2.
_NUMBER_AND_UNIT = re.compile(r"(?P<number>[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?(?P<unit>.*)")
_UNIT = re.compile(r"(?:[^\W\d_]|[%‰°℃℉€$£])(?:[^\W\d_]|[%°/·^ ])*[23]?")
_NOT_UNITS = ("k", "M", "e", "E", "i", "j")  # These change the number itself, as in 1.5k.
# This matches "<0.5", "$20", "T=20.5", "20.5*" and "20.5 ± 0.1".
_DECORATED_NUMBER = re.compile(
    r"(\w+ ?[=:] ?|[A-Z]{3} |[^\w\s#]{1,2} ?)?[-+−]?\d+([.,]\d+)?(\s*[^\w\s.,:/-].*|\s+[^\d\s].*)?"
)


def split_unit(cell: str) -> tuple[str, str]:
    """Split "20.5 °C" into its number and its unit. For any other cell, return (cell, "")."""
    if is_amount(cell) or (match := _NUMBER_AND_UNIT.fullmatch(cell)) is None:
        return cell, ""
    number, unit = match["number"], match["unit"].strip()
    has_unit = is_amount(number) and _UNIT.fullmatch(unit) and unit not in _NOT_UNITS
    return (number, unit) if has_unit else (cell, "")


def is_reading(cell: str) -> bool:
    """Return whether the cell is a number, perhaps with a unit or other marks around it."""
    if is_amount(cell):
        return True
    if _TIME.fullmatch(cell):
        return False
    number, _ = split_unit(cell)
    return is_amount(number.rstrip("".join(_NOT_UNITS))) or bool(_DECORATED_NUMBER.fullmatch(cell))


def is_fault_marker(cell: str) -> bool:
    return _FAULT_MARKER.fullmatch(cell) is not None


def has_title(column: Column, pattern: re.Pattern[str]) -> bool:
    return pattern.fullmatch(column.simple_title) is not None


def holds_readings(column: Column) -> bool:
    """Detect a column that is meant to have readings, although any of its cells may be bad."""
    if column.is_numeric or has_title(column, MEASUREMENT_TITLE):
        return True
    if has_title(column, LABEL_TITLE) or holds_times(column):
        return False
    cells = column.distinct_cells - _BLANKS
    readings = {cell for cell in cells if is_reading(cell)}
    fitting = readings | {cell for cell in cells if is_fault_marker(cell)}
    if any(is_amount(cell) or _FRACTION.search(cell) for cell in readings):
        # This counts different cells. A logger has few words for a failure, but text has many.
        return len(fitting) >= len(cells) / 2
    # A cell such as "3B" may be a label as well as a number with a unit, so most rows must fit.
    filled = [cell for cell in column.cells if cell in cells]
    return sum(cell in fitting for cell in filled) > len(filled) / 2


def may_hold_failures(column: Column) -> bool:
    """Detect a column of words that may all report failed readings, perhaps in another language."""
    cells = column.distinct_cells
    has_few_words = len(cells) <= len(column.cells) / 2
    has_marker = any(is_fault_marker(cell) or set(cell) == {"-"} for cell in cells)
    return has_few_words or has_marker or is_blank(column)


def is_blank(column: Column) -> bool:
    return column.distinct_cells <= _BLANKS


def holds_times(column: Column) -> bool:
    """Detect a column of dates, times of day or steps, by its title or by its cells."""
    if has_title(column, TIME_TITLE) and column.simple_title != "t":  # T may be a temperature.
        return True
    sample = column.cells[:SAMPLE_ROWS]
    times = [cell for cell in sample if _TIME.fullmatch(cell) and not is_amount(cell)]
    return has_title(column, _OTHER_TIME_TITLE) or len(times) > len(sample) / 2
