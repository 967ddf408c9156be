"""Finds the column of an edge list that says which rows are not links.

A *further column* is any column besides the sender, the receiver and the direction. It may be a
weight, where 0 means "no link", or a status such as `down`. It may also be unrelated, as a port
number is. The *endpoints* are the columns of senders and receivers. A `TableBody` is the table's
rows of data, with their columns. The user's options are in its `source.choices`.

`edge_list` calls `weighting_from_options` if the user gave the option `columns` or `no_link`, and
otherwise `possible_weightings`. It builds a graph for each `Weighting` that is returned. If those
graphs differ, the file is refused and the user must choose.

A *suspect* is a value that could mean "no link". It gives a further `Weighting` only if there is
evidence: from the value itself, as with `down`, from the table's shape, or from the column's
*topic*. The topic is what the title is about, such as a strength or a cost. Without evidence the
rows are links, and a *note* warns the user.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...util.errors import listing
from ..no_link import CellValue, NoLinkValues, cell_value, parse_no_link, spell_no_link
from ..numbers import to_weight
from ..tables.columns import Column, TableBody
from .endpoints import EndpointColumns
from .placeholders import TICKS, suspected_placeholder
from .titles import COORDINATE_TITLE, LINK_KIND_TITLE, SERIAL_TITLE, is_incidental, is_index_column
from .topics import Topic, topic_of

_WEIGHT_TITLES = ("weight", "weights")
_LENGTH_TITLE = re.compile(r"cost|dist(ance)?|length")
_CAPACITY_TITLE = re.compile(r"capacity|bandwidth")
_OUTAGE_WORDS = {
    *("down", "inactive", "disabled", "absent", "failed", "disconnected", "broken", "offline"),
    "unreachable",
}
_WORDS_FOR_NO = {
    *("off", "nein", "non", "nee", "nej", "nie", "não", "нет", "否"),
    *("falso", "onwaar", "falskt", "fałsz", "ложь"),
}
_NEGATED_WORD = re.compile(r"(?:un|dis|in|not|non|no)[ _-]?(?P<stem>.{3,})")
_ZERO_WITH_UNIT = re.compile(r"0(\.0*)? ?(%|[kmg]?(bps|b(it)?/s|hz)|pkts|packets)")
# A column with -1, 0 and at most this many distinct values may hold codes for kinds of link, and
# not weights. The Internet maps of CAIDA have such a column.
_MAX_KIND_CODES = 4
# These may stand for "no link", but are such common weights that they get only a note.
_ROUND_WEIGHTS = (100, 128, 1000, 10_000)


class Weighting(NamedTuple):
    """One way to tell which rows are links. If `column` is None, every row is a link."""

    column: Column | None = None
    no_link_values: NoLinkValues | None = None
    """The values that mean "no link". None stands for the option `no_link`, or 0 without it."""
    notes: tuple[str, ...] = ()


def weighting_from_options(
    body: TableBody, further: Sequence[Column], selected: Sequence[Column]
) -> Weighting:
    """Return the weighting when the user gave the option `columns` or `no_link`, or both.

    `selected` has the columns that `columns` names: the sender, the receiver and perhaps a weight.
    `no_link` lists the values that mean "no link".
    """
    choices = body.source.choices
    if len(selected) > 2:
        return Weighting(selected[2])
    if choices.no_link is None:
        notes = tuple(
            f"rows with 0 or false in {column} are links too"
            for column in further
            if _could_say_no_link(body, column) and 0 in _distinct_values(column)
        )
        return Weighting(notes=notes)

    no_link_values = set(parse_no_link(choices.no_link))
    matches = [column for column in further if column.simple_title in _WEIGHT_TITLES]
    if not matches:
        matches = [
            column
            for column in further
            if _could_say_no_link(body, column) and no_link_values & _distinct_values(column)
        ]
    matches = matches or further
    if len(matches) != 1:
        raise body.source.error(
            f"cannot tell which column {choices.option_name('no_link')} is meant for; "
            f"name it as the third in {choices.option_name('columns')}"
        )
    return Weighting(matches[0])


def possible_weightings(
    body: TableBody,
    endpoints: EndpointColumns,
    further: Sequence[Column],
    header_declares_endpoints: bool,
) -> tuple[list[Weighting], str | None]:
    """Return the usual weighting, followed by the alternatives that the further columns suggest.

    In the *usual* weighting, a 0 in the column of weights means "no link". If the table has no such
    column, every row is a link.

    Also return a message that says what is unclear, or None if there is no alternative.
    `header_declares_endpoints` says whether the header has titles such as `source` and `target`.
    """
    weight = _usual_weight_column(body, further, header_declares_endpoints)
    alternatives: list[Weighting] = []
    doubt: str | None = None
    notes: list[str] = []
    for column in further:
        is_usual = column is weight
        if not (is_usual or _could_say_no_link(body, column) or _is_flag(column, endpoints)):
            continue
        values = _distinct_values(column)
        if is_usual and (_zero_may_be_a_label(column, values) or math.inf in values):
            alternatives.append(Weighting())
        suspects = _suspected_values(column, values, endpoints)
        if is_usual and suspects == (0,):  # The usual weighting leaves those rows out already.
            suspects = ()
        if suspects and (is_usual or _is_evidence(column, suspects, endpoints, weight)):
            # Unless the no-link values are stated, a word in the column is refused as a bad weight.
            needs_stating = suspects != (0,) or not column.is_numeric
            alternatives.append(Weighting(column, suspects if needs_stating else None))
        else:
            notes += _notes_on_suspects(body, endpoints, column, values, suspects)
        if alternatives and doubt is None:
            doubt = f"cannot tell whether {column} says that some rows are no links"
    return [Weighting(weight, notes=tuple(notes)), *alternatives], doubt


def _usual_weight_column(
    body: TableBody, further: Sequence[Column], header_declares_endpoints: bool
) -> Column | None:
    """Return the column titled `weight`, or else the third of three if it holds numbers.

    Under a header with `source` and `target`, only a column titled `weight` counts, because the
    tools that write such a header also use that title. Nor does a column count if its title shows
    that 0 is an ordinary value, as in `loss` or `port`.
    """
    titled = body.column_titled(_WEIGHT_TITLES)
    if titled in further:
        return titled
    is_third_of_three = len(body.columns) == 3 and [column.index for column in further] == [2]
    if not is_third_of_three or header_declares_endpoints or not further[0].is_numeric:
        return None
    third = further[0]
    is_networkx_attribute = len(body.rows[0].cells) < 3
    if is_networkx_attribute or _is_unrelated(body, third):
        return None
    # A table of distances is often a matrix written row by row, which has 0 for "no link".
    zero_is_ordinary = topic_of(third.title) in (Topic.COST, Topic.LABEL, Topic.TIME)
    return None if zero_is_ordinary and not _LENGTH_TITLE.fullmatch(third.simple_title) else third


def _suspected_values(
    column: Column, values: set[CellValue], endpoints: EndpointColumns
) -> NoLinkValues:
    """Return the values of a column that could mean "no link". NaN stands for a missing value."""
    topic = topic_of(column.title)
    if words := {value for value in values if isinstance(value, str)}:
        suspects = _no_link_words(column, words, endpoints)
    else:
        suspects = _no_link_numbers(values - {0} if topic is Topic.COST else values, endpoints)
    if topic is Topic.STRENGTH:  # A large strength is a good link, and a capacity may be `Inf`.
        good = {number for number in _nonzero_numbers(values) if number > 0}
        if _CAPACITY_TITLE.match(column.simple_title):
            good.add(math.inf)
        suspects = tuple(value for value in suspects if value not in good)
    zero_is_free_link = topic is Topic.COST and bool(suspects)
    return (*suspects, 0.0) if 0 in values and not zero_is_free_link else suspects


def _is_evidence(
    column: Column, suspects: NoLinkValues, endpoints: EndpointColumns, weight: Column | None
) -> bool:
    """Return whether the title or the shape suggests that `suspects` do mean "no link".

    `weight` is the table's column of weights, if it has one.
    """
    topic, others = topic_of(column.title), _distinct_values(column) - set(suspects)
    if topic in (Topic.LABEL, Topic.TIME) or not others:  # Without others, no link would remain.
        return False
    stands_where_weights_do = not column.title and column.index == 2
    if topic in (Topic.STRENGTH, Topic.WEIGHT) or stands_where_weights_do:
        return True
    if not {math.inf, -math.inf, *_OUTAGE_WORDS}.isdisjoint(suspects):
        return True
    if weight or (topic is Topic.COST and suspects == (0,)):
        return False
    # In a column of yes and no, the only other value is 1 or one word.
    says_yes = others == {1} or (len(others) == 1 and not column.is_numeric)
    is_yes_or_no = says_yes and math.nan not in suspects and topic is not Topic.COST
    return is_yes_or_no or endpoints.lists_every_pair


def _notes_on_suspects(
    body: TableBody,
    endpoints: EndpointColumns,
    column: Column,
    values: set[CellValue],
    suspects: NoLinkValues,
) -> Iterator[str]:
    """Warn of values that could mean "no link", but were read as links for lack of evidence."""
    choices, columns = body.source.choices, body.spell_columns([*endpoints, column])
    numbers = _nonzero_numbers(values)
    placeholder = suspected_placeholder(numbers, every_pair_has_weight=False)
    is_round = not numbers.isdisjoint(_ROUND_WEIGHTS)
    if is_round and topic_of(column.title) in (Topic.COST, Topic.WEIGHT, Topic.UNKNOWN):
        placeholder = suspected_placeholder(numbers, endpoints.lists_every_pair)
    if placeholder and placeholder not in suspects:
        suspects = (placeholder, *suspects)
    could_be_status = len(column.distinct_cells) in (2, 3) and not column.is_numeric
    if suspects:
        option = choices.spell(columns=columns)
        if suspects != (0,) or not column.is_numeric:
            option = choices.spell(columns=columns, no_link=spell_no_link(suspects))
        cells = sorted(cell for cell in column.distinct_cells if cell_value(cell) in suspects)
        yield (
            f"rows with {listing(cells)} in {column} were read as links; "
            f"if they are none, give {option}"
        )
    elif could_be_status and endpoints.lists_every_pair:
        options = f"{choices.spell(columns=columns)} and {choices.option_name('no_link')}"
        yield (
            f"every pair of nodes has a row, and all were read as links; if a word in {column} "
            f"means none, give {options}"
        )


def _distinct_values(column: Column) -> set[CellValue]:
    return {cell_value(cell) for cell in column.distinct_cells}


def _nonzero_numbers(values: set[CellValue]) -> set[float]:
    numbers = (value for value in values if not isinstance(value, str))
    return {number for number in numbers if math.isfinite(number) and number != 0}


def _could_say_no_link(body: TableBody, column: Column) -> bool:
    """Rule out times, coordinates and row numbers, in which a 0 says nothing about the link."""
    if _is_unrelated(body, column):
        return False
    return not (column.counts_rows and len(column.cells) > 2)  # Just 0 and 1 may be a flag.


def _is_unrelated(body: TableBody, column: Column) -> bool:
    """Detect a column of ids, times or coordinates.

    A column titled x or y counts as a coordinate only beside another coordinate, because R gives
    those titles to columns of plain values.
    """
    if column.simple_title in ("x", "y"):
        titles = (other.simple_title for other in body.columns)
        return sum(1 for title in titles if COORDINATE_TITLE.fullmatch(title)) > 1
    return is_incidental(column)


def _is_flag(column: Column, endpoints: EndpointColumns) -> bool:
    """Detect a column with a title such as `id` or `key` that holds only zeros and ones.

    Such a column is a yes/no flag in spite of its title. Two values cannot be the ids of more than
    two rows. They could be the keys of parallel edges, but only if some pair of nodes is repeated.
    """
    if not SERIAL_TITLE.fullmatch(column.simple_title) or is_index_column(column):
        return False
    if len(column.distinct_cells) != 2 or _distinct_values(column) != {0, 1}:
        return False
    return endpoints.row_count > 2 and endpoints.distinct_pair_count == endpoints.row_count


def _zero_may_be_a_label(column: Column, values: set[CellValue]) -> bool:
    """Detect a third column whose 0 is a kind of link, a serial number or a time, and no weight."""
    if column.simple_title in _WEIGHT_TITLES or 0 not in values:
        return False
    looks_like_codes = values == {0} or (-1 in values and len(values) <= _MAX_KIND_CODES)
    if LINK_KIND_TITLE.fullmatch(column.simple_title) or looks_like_codes:
        return True
    numbers = [to_weight(cell) or 0 for cell in column.cells]
    return not column.simple_title and len(values) > 2 and numbers == sorted(numbers)


def _no_link_words(column: Column, words: set[str], endpoints: EndpointColumns) -> NoLinkValues:
    """Return the words of a column that seem to mean "no link". NaN stands for a missing value."""
    denials = words & (_OUTAGE_WORDS | _WORDS_FOR_NO)
    if words <= {"t", "f", "y", "n"}:  # These abbreviate true, false, yes and no.
        denials |= words & {"f", "n"}
    for word in words:
        negated = _NEGATED_WORD.fullmatch(word)  # Such as "unlinked" beside "linked".
        if _ZERO_WITH_UNIT.fullmatch(word) or (negated and negated["stem"] in words):
            denials.add(word)
    has_unticked_rows = "" in column.distinct_cells and words <= TICKS
    if (has_unticked_rows and endpoints.lists_every_pair) or "none" in column.distinct_cells:
        return (*sorted(denials), math.nan)
    return tuple(sorted(denials))


def _no_link_numbers(values: set[CellValue], endpoints: EndpointColumns) -> NoLinkValues:
    """Return the numbers other than 0 that seem to mean "no link"."""
    infinities = tuple(infinity for infinity in (math.inf, -math.inf) if infinity in values)
    if math.nan in values and len(values) > 1:
        suspect = math.nan
    elif 0 not in values:
        suspect = suspected_placeholder(_nonzero_numbers(values), every_pair_has_weight=True)
        suspect = None if suspect in _ROUND_WEIGHTS else suspect
    else:
        suspect = None
    # Where every pair of nodes has a row, only such a value can tell the links from the rest.
    if suspect is not None and endpoints.lists_every_pair:
        return (*infinities, suspect)
    return infinities
