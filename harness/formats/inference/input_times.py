"""Selects the rows of one time, in a table that has several readings for each node.

A *reading* is a measured value. The selected readings become the values with which the nodes start.

A *wide* table has a column for each node, and a row for each time. A *long* table has a row for
each node and time. iabc never chooses the time. The user does, with the config key `at`. If that
key is needed but missing, the error lists *offers*: values for `at` that would work. `input_table`
calls `select_wide_row`, and `read_inputs` calls `select_long_rows`.

A `Source` is the loaded file, and `source.choices.at` is the user's `at`, or None if none was
given. A `Row` has the cells of one row and its line number. A `Column` has a title, and a cell for
each row.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from datetime import time as time_of_day

from ...util.errors import InputError, suggestion
from ..choices import Selection
from ..numbers import normalise_integer, to_count
from ..source import Source
from ..tables.columns import Column, simplify_title
from ..tables.table import Row
from .readings import (
    HOUSEKEEPING_TITLE,
    KIND_TITLE,
    MEASUREMENT_TITLE,
    has_title,
    holds_times,
    is_reading,
)

FIRST, LAST = "first", "last"
"""As `at`, these select each node's first or last row in the file, whatever its time is."""

# A column of numbers with these titles may be a reading. But if the nodes repeat, it can still
# tell their rows apart.
_COUNTER_TITLES = ("t", "sample", "trial", "run", "iteration")


def select_wide_row(source: Source, rows: Sequence[Row], other_columns: Sequence[Column]) -> Row:
    """Return the row that `at` selects, or the only row. Raises InputError.

    `other_columns` are those that belong to no node. If none has times, the rows count from 1.
    """
    times = _times(other_columns) or [(str(number),) for number in range(1, len(rows) + 1)]
    at = source.choices.at
    # Where the times have digits, a row whose time is a word, such as "Total", has no readings.
    readings = [index for index, time in enumerate(times) if not _is_word(time)]
    if _is_word(times[0]) and len(readings) < len(rows) / 2:  # The times are words, as "Monday" is.
        readings = list(range(len(rows)))
    if at is None:
        if len(rows) == 1:
            return rows[0]
        offers = [(" ".join(times[index]), rows[index]) for index in readings]
        problem = f"has a column for each node, and {len(rows):,} rows of readings"
        raise _refusal(source.error(problem), source, [(LAST, rows[readings[-1]]), *offers])
    if at in (FIRST, LAST):
        index = readings[0] if at == FIRST else readings[-1]
        if not any(times[index]) and any(map(any, times)):
            problem = f"the {at} row has no time, so it may be a total; remove it, or give a time"
            raise source.error(problem, rows[index].line)
        return rows[index]
    first, *others = _indices_at(source, at, times)
    if others:
        problem = f"a second row has the time {at!r}; keep one"
        raise source.error(problem, rows[others[0]].line)
    return rows[first]


def select_long_rows(
    source: Source, rows: Sequence[Row], nodes: Sequence[str], other_columns: Sequence[Column]
) -> list[int]:
    """Return the indices of the rows to read, one for each node. Raises InputError.

    `nodes` has the node of each row. `other_columns` are the columns that may have times.
    """
    at = source.choices.at
    indices = list(range(len(rows)))
    if at is None and len(set(nodes)) == len(nodes):
        return indices
    if at in (FIRST, LAST):
        _refuse_several_quantities(source, rows, nodes, other_columns)
        # In a dict, the later of two entries for a node wins.
        index_by_node = {
            nodes[index]: index for index in (indices if at == LAST else indices[::-1])
        }
        return sorted(index_by_node.values())
    times = _times(other_columns)
    if at is not None:
        indices = _indices_at(source, at, times)
    seen: set[str] = set()
    for index in indices:
        if nodes[index] in seen:
            problem = f"a second input for {nodes[index]!r}"
            if at is None and len(set(times)) > 1:
                error = source.error(f"{problem}, as the table has several times", rows[index].line)
                raise _refusal(error, source, _long_offers(rows, nodes, times))
            ends = f"{source.choices.spell(at=FIRST)} or {source.choices.spell(at=LAST)}"
            raise source.error(f"{problem}; keep one, or give {ends}", rows[index].line)
        seen.add(nodes[index])
    return indices


def _refuse_several_quantities(
    source: Source, rows: Sequence[Row], nodes: Sequence[str], columns: Sequence[Column]
) -> None:
    """Refuse a log in which a node has rows for different quantities, as "temp" and "battery" are.

    A node's first or last row could then be of any of those quantities.
    """
    for column in filter(_names_quantities, columns):
        kind_by_node: dict[str, str] = {}
        for row, node, kind in zip(rows, nodes, column.cells, strict=True):
            if kind and (earlier := kind_by_node.setdefault(node, kind)) != kind:
                problem = f"{node!r} has both {earlier!r:.60} and {kind!r:.60} in {column}"
                raise source.error(f"{problem}; keep only the rows of one quantity", row.line)


def _names_quantities(column: Column) -> bool:
    if any(map(is_reading, column.distinct_cells)):
        return False
    words = map(simplify_title, column.distinct_cells)
    return has_title(column, KIND_TITLE) or any(
        MEASUREMENT_TITLE.fullmatch(word) or HOUSEKEEPING_TITLE.fullmatch(word) for word in words
    )


def _times(columns: Sequence[Column]) -> list[tuple[str, ...]]:
    """Return each row's time as its cells, such as a date and an hour. Without times, return []."""
    with_times = [column for column in columns if holds_times(column)]
    counters = [column for column in columns if column.simple_title in _COUNTER_TITLES]
    return list(zip(*(column.cells for column in with_times or counters[:1]), strict=True))


def _is_word(time: tuple[str, ...]) -> bool:
    return any(time) and not any(character.isdigit() for cell in time for character in cell)


def _indices_at(source: Source, at: str, times: Sequence[tuple[str, ...]]) -> list[int]:
    """Return the indices of the rows with the time `at`, which may be just one cell of a time."""
    wanted, distinct = _comparable(at), dict.fromkeys(times)
    matching = {time for time in distinct if _comparable(" ".join(time)) == wanted}
    matching = matching or {time for time in distinct if wanted in map(_comparable, time)}
    if not matching:
        hint = suggestion(at, [*(" ".join(time) for time in distinct), FIRST, LAST])
        option = source.choices.option_name("at")
        raise source.error(f"{option} asks for {at!r}, but no row has that time; {hint}")
    return [index for index, time in enumerate(times) if time in matching]


def _comparable(time: str) -> str | datetime | time_of_day:
    """Return a form in which two spellings of a time are equal, such as "3.0" and "3".

    A workbook has "2024-05-01 00:00:00" for "2024-05-01", and "10:00:00" for "10:00".
    """
    number = normalise_integer(time)
    if to_count(number) is None:
        with suppress(ValueError):
            return datetime.fromisoformat(time)
    if ":" in time:
        with suppress(ValueError):
            return time_of_day.fromisoformat(time)
    return number


def _long_offers(
    rows: Sequence[Row], nodes: Sequence[str], times: Sequence[tuple[str, ...]]
) -> list[tuple[str, Row]]:
    """Offer "first", "last", and each time that has as many rows as the table has nodes."""
    rows_by_time: dict[str, list[Row]] = {}
    for row, time in zip(rows, times, strict=True):
        rows_by_time.setdefault(" ".join(time), []).append(row)
    node_count = len(set(nodes))
    complete = [
        (time, group[0]) for time, group in rows_by_time.items() if len(group) == node_count
    ]
    return [(FIRST, rows[0]), (LAST, rows[-1]), *complete]


def _refusal(error: InputError, source: Source, offers: Sequence[tuple[str, Row]]) -> InputError:
    """Ask for `at`. Each offer is a value for it, and one of the rows that the value selects."""
    previews: list[tuple[Selection, str]] = [
        ({"at": at}, f"as in line {row.line}: {row}") for at, row in offers
    ]
    return source.choices.refusal(error, previews)
