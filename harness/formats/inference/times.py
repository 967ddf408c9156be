"""Recognises the times at which links exist, in a column or in an attribute of the edges.

The links of all times are read as one graph. That graph may meet the condition for consensus
although the network never does at any one time, so the user must be warned. The readers of
graph files look for times with `holds_several_times` in a column, or with `is_time` in one value.
They get the text of the warning from `merged_times_note`.

A `Column` has the title and the cells of one column of a table, as text. Its *topic* is what the
title says that it is about. The title is None if the table has no header.
"""

import re
from itertools import pairwise

from ..numbers import is_number, to_number
from ..tables.columns import Column
from .topics import Topic, topic_of

DATE_OR_TIME = re.compile(
    r"\d{4}[-/]\d\d[-/]\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*|\d\d?:\d\d(:\d\d([.,]\d+)?)?"
)
_UNIX_TIME = re.compile(r"(9|1\d)\d{8}(\d{3}|\.\d+)?")  # Seconds or milliseconds, 1998 to 2033.
_MIN_ASCENDING_ROWS = 5  # Fewer numbers are too often in order by chance.


def merged_times_note(evidence: str) -> str:
    """Return the warning. `evidence` says how the file shows that its links have times."""
    return (
        f"{evidence}, and the links of all times were merged into one graph; if they do not exist "
        "together, give a graph for each time as a schedule under [graph]"
    )


def is_time(title: str | None, cell: str) -> bool:
    """Return whether this value, under this title, is a time."""
    topic = topic_of(title)
    if topic is Topic.TIME or DATE_OR_TIME.fullmatch(cell):
        return True
    return topic is Topic.UNKNOWN and _UNIX_TIME.fullmatch(cell) is not None


def holds_several_times(column: Column) -> bool:
    """Detect a column of times that are not all the same."""
    cells = column.distinct_cells - {""}
    if len(cells) < 2:
        return False
    if all(is_time(column.title, cell) for cell in cells):
        return True
    # A log is in the order of time, so ascending numbers under an unknown title count as times.
    # The exception is row numbers.
    if topic_of(column.title) is not Topic.UNKNOWN or column.counts_rows:
        return False
    return len(column.cells) >= _MIN_ASCENDING_ROWS and all(
        is_number(earlier) and is_number(later) and to_number(earlier) <= to_number(later)
        for earlier, later in pairwise(column.cells)
    )
