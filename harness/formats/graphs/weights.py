"""Which further column of an edge list could say that a row is no link."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..columns import PLACE, SERIAL, Body, Column
from ..marks import Marks, mark_of, parse_marks, spell_marks, suspect_mark
from ..numbers import entry
from .ends import KIND, Ends
from .matrix import TICKS

_TITLES = ("weight", "weights")
_DENIALS = {
    *("down", "off", "inactive", "disabled", "absent", "failed", "disconnected", "broken"),
    *("offline", "unreachable", "nein", "non", "nee", "nej", "nie", "não", "нет", "否"),
    *("falso", "onwaar", "falskt", "fałsz", "ложь"),
}
_NEGATION = re.compile(r"(?:un|dis|in|not|non|no)[ _-]?(.{3,})")
_ZERO_WITH_UNIT = re.compile(r"0(\.0*)? ?(%|[kmg]?(bps|b(it)?/s|hz)|pkts|packets)")


class Weighing(NamedTuple):
    column: Column | None = None
    marks: Marks | None = None
    """What means no link, if that is not just 0."""
    notes: tuple[str, ...] = ()


def chosen_weighing(body: Body, further: Sequence[Column], chosen: Sequence[Column]) -> Weighing:
    """The user has named the columns, or the mark for no link."""
    source = body.table.source
    if chosen[2:]:
        return Weighing(chosen[2])
    if source.choices.no_link is None:
        zeros = [column for column in further if _may_deny(body, column) and 0 in _values(column)]
        return Weighing(notes=tuple(f"rows with 0 or false in {c} are links too" for c in zeros))
    marks = set(parse_marks(source.choices.no_link))
    holders = [c for c in further if c.word in _TITLES] or [
        column for column in further if _may_deny(body, column) and marks & _values(column)
    ]
    if len(holders := holders or further) != 1:
        raise source.error(
            f"cannot tell which column {source.choices.name('no_link')} is meant for; "
            f"name it as the third in {source.choices.name('columns')}"
        )
    return Weighing(holders[0])


def possible_weighings(
    body: Body, ends: Ends, further: Sequence[Column], declared: bool
) -> tuple[list[Weighing], str]:
    """The usual reading first, and what is in doubt if there are others."""
    weight = body.titled(_TITLES)
    if weight not in further:
        weight = None
    third = len(body.columns) == 3 and [column.place for column in further] == [2]
    if not weight and third and not declared and further[0].numeric:
        in_attributes = len(body.rows[0].cells) < 3
        weight = None if _is_incidental(body, further[0]) or in_attributes else further[0]

    usual, others = Weighing(weight), list[tuple[Weighing, Column]]()
    for column in further:
        if column is not weight and not (_may_deny(body, column) or _is_flag(column, ends)):
            continue
        values = _values(column)
        no_amount = column.word not in _TITLES and _is_no_amount(column, values)
        if column is weight and (no_amount or math.inf in values):
            others.append((Weighing(), column))
        numbers = {float(v) for v in values if not isinstance(v, str) and math.isfinite(v) and v}
        marks = _other_marks(column, values, numbers, ends)
        if marks:
            others.append((Weighing(column, (*marks, *[0.0] * (0 in values))), column))
        elif 0 in values and column is not weight:
            others.append((Weighing(column, None if column.numeric else (0.0,)), column))
        elif note := _caution(body, ends, column, suspect_mark(numbers, False)):
            usual = Weighing(weight, notes=(*usual.notes, note))
    why = f"cannot tell whether {others[0][1]} says that some rows are no links" if others else ""
    return [usual, *(weighing for weighing, _ in others)], why


def _values(column: Column) -> set[float | str]:
    return {mark_of(cell) for cell in column.distinct}


def _caution(body: Body, ends: Ends, column: Column, mark: float | None) -> str:
    """What could mean no link, but too seldom does to refuse the file."""
    choices, columns = body.table.source.choices, body.spelt([*ends, column])
    if mark:
        option = choices.spell(columns=columns, no_link=spell_marks((mark,)))
        return f"rows with {mark:g} in {column} were read as links; if they are none, give {option}"
    if len(column.distinct) in (2, 3) and not column.numeric and ends.lists_every_pair:
        return (
            f"every pair of nodes has a row, and all were read as links; if a word in {column} "
            f"means none, give {choices.spell(columns=columns)} and {choices.name('no_link')}"
        )
    return ""


def _is_incidental(body: Body, column: Column) -> bool:
    """A lone x or y is no coordinate: R and statisticians give values those titles."""
    alone = sum(bool(PLACE.fullmatch(other.word)) for other in body.columns) == 1
    return column.is_incidental and not (alone and column.word in ("x", "y"))


def _may_deny(body: Body, column: Column) -> bool:
    return not _is_incidental(body, column) and not (column.counts_rows and len(column.cells) > 2)


def _is_flag(column: Column, ends: Ends) -> bool:
    """Zeros and ones number no rows. A multigraph's keys are 1 only where pairs repeat."""
    two = len(column.distinct) == 2 < ends.rows and bool(SERIAL.fullmatch(column.word))
    return two and not column.is_index and _values(column) == {0, 1} and ends.pairs == ends.rows


def _is_no_amount(column: Column, values: set[float | str]) -> bool:
    """Whether a column with zeros looks like kinds of link, serial numbers or times."""
    if 0 not in values:
        return False
    if KIND.fullmatch(column.word) or values <= {-1, 0} or (-1 in values and len(values) <= 4):
        return True
    numbers = [entry(cell) or 0 for cell in column.cells]
    return not column.word and len(values) > 2 and numbers == sorted(numbers)


def _other_marks(
    column: Column, values: set[float | str], numbers: set[float], ends: Ends
) -> Marks:
    """The values other than 0 that look like "no link"."""
    if words := {value for value in values if isinstance(value, str)}:
        denials = words & _DENIALS or (words & {"f", "n"} if words <= {"t", "f", "y", "n"} else ())
        denials = {*denials, *filter(_ZERO_WITH_UNIT.fullmatch, words)}
        denials |= {w for w in words if (said := _NEGATION.fullmatch(w)) and said[1] in words}
        unticked = "" in column.distinct and words <= TICKS and ends.lists_every_pair
        return (*sorted(denials), *[math.nan] * (unticked or "none" in column.distinct))
    marks = [mark for mark in (math.inf, -math.inf) if mark in values]
    # Where every pair of nodes has a row, only such a column can tell links from the rest.
    gaps = math.nan in values and len(values) > 1
    suspect = suspect_mark(numbers, True) if 0 not in values else None
    if (gaps or suspect) and ends.lists_every_pair:
        marks.append(math.nan if gaps or suspect is None else suspect)
    return tuple(marks)
