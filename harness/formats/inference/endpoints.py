"""Finds the endpoint columns of an edge list: those that have the senders and the receivers.

`edge_list` calls `possible_endpoints` unless the user or the header has named the two columns. The
columns' titles are the best evidence. Otherwise the content decides: two endpoint columns share
many names, but seldom have the same name in one row. Row numbers, times, kinds of link and
coordinates are ruled out.

The *default* pair is the first two columns that are not ruled out. A *rival* is another pair that
makes equally good edges. A *loop* is a row whose sender is also its receiver.

A `Column` has a position in the table (`index`), a `title`, and its `cells` as text. Its `names`
are the cells read as names of nodes, and its `simple_title` is the title without case, separators
or units. It `is_unique` if no cell repeats, and `counts_rows` if its cells count up from 0 or 1.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from operator import eq

from ..numbers import is_gapless_numbering, is_number
from ..tables.columns import Column
from .times import DATE_OR_TIME
from .titles import (
    SERIAL_TITLE,
    coordinate_indices,
    endpoint_title_pairs,
    is_index_column,
    rules_out_endpoint,
)
from .topics import Topic, topic_of

MAX_COLUMNS_COMPARED = 12
"""Only this many columns from the left are considered, because every pair of them is compared."""
_HIGH_OVERLAP = 0.5  # Unrelated columns seldom share half of their names.
_CLEAR_OVERLAP_LEAD = 0.25  # A column of integer weights can lead by less by chance.
_MIN_ROWS_PER_LOOP = 5  # Real edge lists have few self-loops: at most one in this many rows.

_EDGE_ID_TITLE = re.compile(r"(link|edge|arc|record)(id|no|nr|num|number|name)?")
_NODE_TITLE = re.compile(r"(node|vertex|mote|sensor|station)(id|name)?")
_NEIGHBOUR_TITLE = re.compile(r"parent|next|neighbou?r|peer|uplink|gateway|succ|target|dest|^to")
_SEVERAL_PAIRS_FIT = "cannot tell which columns are the senders and the receivers"
_NO_PAIR_FITS = "no two columns look like the senders and the receivers of edges"
_POSITIONS = f"this seems to be a table of positions, as {_NO_PAIR_FITS}"


@dataclass(frozen=True)
class EndpointColumns:
    """Two columns taken as senders and receivers, with statistics of the edges that they give.

    `possible_endpoints` makes one for each pair that it considers, and compares their statistics.
    The caller builds the edges from `sender` and `receiver`. Iterating gives those two columns.
    """

    sender: Column
    receiver: Column

    def __iter__(self) -> Iterator[Column]:
        return iter((self.sender, self.receiver))

    @cached_property
    def names(self) -> set[str]:
        return self.sender.distinct_names | self.receiver.distinct_names

    @cached_property
    def overlap(self) -> float:
        """The fraction of the names that occur in both columns."""
        return len(self.sender.distinct_names & self.receiver.distinct_names) / len(self.names)

    @cached_property
    def loop_count(self) -> int:
        return sum(map(eq, self.sender.names, self.receiver.names))

    @cached_property
    def distinct_pair_count(self) -> int:
        return len(set(zip(self.sender.names, self.receiver.names, strict=True)))

    @property
    def row_count(self) -> int:
        return len(self.sender.cells)

    @property
    def is_simple(self) -> bool:
        """Whether no row is a self-loop or repeats another."""
        return self.loop_count == 0 and self.distinct_pair_count == self.row_count

    @property
    def lists_every_pair(self) -> bool:
        """Whether every pair of three or more nodes has a row: all one way, or all both ways."""
        node_count = len(self.names)
        possible_links = node_count * (node_count - 1) // 2
        if node_count < 3 or self.row_count < possible_links:
            return False
        pairs = zip(self.sender.names, self.receiver.names, strict=True)
        links = {frozenset(pair) for pair in pairs if pair[0] != pair[1]}
        edge_count = self.distinct_pair_count - self.loop_count
        return len(links) == possible_links and edge_count in (len(links), 2 * len(links))


def possible_endpoints(columns: Sequence[Column]) -> tuple[list[EndpointColumns], str | None]:
    """Return the pairs of columns that could be the endpoints, with the likeliest first.

    Also return a message that says what is unclear, or None if there is just one pair and nothing
    suggests that the table is no edge list.
    """
    columns = columns[:MAX_COLUMNS_COMPARED]
    leftmost = EndpointColumns(columns[0], columns[1])
    eligible = _eligible_columns(columns, leftmost)
    default = EndpointColumns(eligible[0], eligible[1]) if len(eligible) > 1 else None

    titled = _pairs_by_title(columns, leftmost)
    if not titled and _lists_positions(columns, default):
        return [default or leftmost], _POSITIONS
    lists_nodes = _NODE_TITLE.fullmatch(columns[0].simple_title) and columns[0].is_unique
    if titled and lists_nodes and columns[0] not in titled[0]:  # Such as node, row, col.
        return titled, _POSITIONS
    if titled:
        if default and _makes_good_edges(default) and set(default).isdisjoint(titled[0]):
            titled = list(dict.fromkeys([default, *titled]))
        return titled, _SEVERAL_PAIRS_FIT if len(titled) > 1 else None
    if default is None:
        return [leftmost], _NO_PAIR_FITS

    pairs = (EndpointColumns(*pair) for pair in combinations(eligible, 2))
    rivals = [pair for pair in pairs if pair != default and _is_rival(pair, default)]
    if len(rivals) == 1 and _clearly_beats(rivals[0], default):
        return rivals, None
    if rivals:
        return [default, *rivals], _SEVERAL_PAIRS_FIT
    return [default], _NO_PAIR_FITS if _is_unconvincing(default, columns) else None


def _makes_good_edges(pair: EndpointColumns) -> bool:
    return pair.overlap > 0 and pair.loop_count == 0


def _pairs_by_title(columns: Sequence[Column], leftmost: EndpointColumns) -> list[EndpointColumns]:
    """Return the pairs that titles suggest. If some of them share names, return only those."""
    indices = endpoint_title_pairs([column.simple_title for column in columns])
    pairs = [EndpointColumns(columns[sender], columns[receiver]) for sender, receiver in indices]
    # Further to the right, `start` and `end` may as well be two times.
    pairs = [pair for pair in pairs if pair == leftmost or not any(map(_holds_measurements, pair))]
    return [pair for pair in pairs if pair.overlap > 0] or pairs


def _lists_positions(columns: Sequence[Column], default: EndpointColumns | None) -> bool:
    """Detect a row for each node with its coordinates, which may be whole numbers as names are."""
    indices = coordinate_indices([column.simple_title for column in columns])
    coordinates = [columns[index] for index in indices if columns[index].is_numeric]
    others = [column for column in columns if column not in coordinates]
    if not coordinates or not any(map(_could_list_nodes, others)):
        return False
    if default is None or any(column in coordinates for column in default):
        return True
    # Beside the coordinates, a column may name the node to which each node sends.
    return default.sender.is_unique and not _makes_good_edges(default)


def _could_list_nodes(column: Column) -> bool:
    return column.is_unique and not is_index_column(column) and not _holds_measurements(column)


# Which columns could name nodes at all


def _eligible_columns(columns: Sequence[Column], leftmost: EndpointColumns) -> list[Column]:
    """Return the columns that neither their titles nor their content rule out."""
    eligible = [column for column in columns if _could_name_nodes(column, leftmost)]
    # A column such as `id` may name the senders. Drop it only if the next two make good edges.
    others = [column for column in eligible if not _is_serial_number(column)]
    if len(others) > 1 and _makes_good_edges(EndpointColumns(others[0], others[1])):
        return others
    return eligible


def _could_name_nodes(column: Column, leftmost: EndpointColumns) -> bool:
    is_edge_id = _EDGE_ID_TITLE.fullmatch(column.simple_title) and column.is_unique
    if is_index_column(column) or is_edge_id:
        return False
    if column not in leftmost:
        if rules_out_endpoint(column.simple_title) or "" in column.distinct_cells:
            return False
        return not _holds_measurements(column)
    # The first two columns are the usual endpoints, so the tests for them are less strict.
    if _are_endpoints_titled_x_and_y(leftmost):
        return not _holds_measurements(column)
    if rules_out_endpoint(column.simple_title):
        return False
    return not _holds_measurements(column) or _has_names_like_fractions(leftmost)


def _is_serial_number(column: Column) -> bool:
    return bool(SERIAL_TITLE.fullmatch(column.simple_title)) and column.is_unique


def _are_endpoints_titled_x_and_y(pair: EndpointColumns) -> bool:
    """Detect columns that have the titles of coordinates, but the content of edges."""
    titles = (pair.sender.simple_title, pair.receiver.simple_title)
    return titles == ("x", "y") and pair.overlap >= _HIGH_OVERLAP and pair.is_simple


def _has_names_like_fractions(pair: EndpointColumns) -> bool:
    """Detect nodes with names such as 1.1 and 1.2. Unlike measurements, they recur on each side."""
    in_both = pair.sender.distinct_names & pair.receiver.distinct_names
    return any(map(_is_measurement, in_both)) and pair.loop_count == 0


def _holds_measurements(column: Column) -> bool:
    """Detect a column of numbers with a fraction among them, or a column of dates or times."""
    names = column.distinct_names
    if column.is_numeric:
        return any(("." in name or "," in name) and _is_measurement(name) for name in names)
    return all(map(_is_measurement, names))


def _is_measurement(cell: str) -> bool:
    """Detect a date, a time, or a number that is not written as an integer."""
    if cell.isdigit():
        return False
    if DATE_OR_TIME.fullmatch(cell):
        return True
    return is_number(cell) and not cell.lstrip("-+").isdigit()


# Whether another pair competes with the default, which is the first two eligible columns


def _is_rival(pair: EndpointColumns, default: EndpointColumns) -> bool:
    """Return whether `pair` makes edges as well as the default does, or better."""
    default_may_be_row_numbers = default.sender.counts_rows and default.sender not in pair
    if default_may_be_row_numbers and pair.is_simple and is_gapless_numbering(pair.names):
        return True
    if pair.overlap == 0 or _has_many_loops(pair):
        return False
    if _is_star(default) and pair.overlap < _HIGH_OVERLAP:
        return False
    # Two columns may share numbers by chance, as nodes and weights do. With words, that is rare.
    if default.overlap == 0 or not _has_numbers(pair):
        return True
    if default.loop_count > 0:
        # A column with one constant weight also gives few loops. Read as receivers, it would make
        # every link end at one node, which is unlikely.
        has_several_receivers = len(pair.receiver.distinct_cells) > 1
        has_fewer_loops = pair.loop_count < default.loop_count
        return has_fewer_loops and (has_several_receivers or default.sender.counts_rows)
    if pair.loop_count > 0:
        return False
    if default.sender.is_unique or not default.is_simple:  # The sender may be an id or a time.
        return pair.overlap > default.overlap
    return default.overlap < _HIGH_OVERLAP and pair.overlap > default.overlap + _CLEAR_OVERLAP_LEAD


def _has_many_loops(pair: EndpointColumns) -> bool:
    return pair.loop_count * _MIN_ROWS_PER_LOOP > pair.row_count


def _is_star(pair: EndpointColumns) -> bool:
    """Detect edges from the first node to all others. Such columns share no name."""
    has_one_sender = pair.sender.distinct_cells in ({"0"}, {"1"})
    return has_one_sender and pair.is_simple and is_gapless_numbering(pair.names)


def _has_numbers(pair: EndpointColumns) -> bool:
    return pair.sender.is_numeric or pair.receiver.is_numeric


def _clearly_beats(rival: EndpointColumns, default: EndpointColumns) -> bool:
    """Detect a rival that shares words, which is no accident, while the default shares nothing."""
    return default.overlap == 0 and not _has_numbers(rival)


# Whether the only pair is good enough


def _is_unconvincing(pair: EndpointColumns, columns: Sequence[Column]) -> bool:
    """Return whether the table may be no edge list at all, although no other pair fits."""
    sender, receiver = pair
    skipped = columns[sender.index + 1 : receiver.index]
    if any(not column.simple_title for column in skipped):  # No title explains the gap.
        return True
    if _has_titles_of_facts(pair, columns):
        return True
    if _is_mostly_loops(pair):
        return True
    if len(columns) == 2:
        is_numbered_list = bool(SERIAL_TITLE.fullmatch(sender.simple_title)) and sender.counts_rows
        return is_numbered_list and pair.overlap == 0
    if _looks_like_table_of_nodes(pair):
        return True
    is_weighted_edge_list = len(columns) == 3 and receiver.index == 1 and columns[2].is_numeric
    if is_weighted_edge_list:
        return False
    if pair.overlap == 0:
        return True
    # Two untitled columns of numbers that make a loop may be the first two columns of a matrix.
    return sender.title is None and pair.loop_count > 0 and sender.is_numeric


def _has_titles_of_facts(pair: EndpointColumns, columns: Sequence[Column]) -> bool:
    """Detect a table of facts about nodes: a row for each, and no title for a neighbour or a link.

    A ring has a row for each node too, but there no two rows have the same receiver.
    """
    sender, receiver = pair
    if not sender.is_unique or not receiver.title or _NEIGHBOUR_TITLE.search(receiver.simple_title):
        return False
    further = [column for column in columns if column not in pair and not is_index_column(column)]
    has_facts = any(fact.is_numeric and topic_of(fact.title) is Topic.UNKNOWN for fact in further)
    is_ring = receiver.is_unique and receiver.index == sender.index + 1 and pair.loop_count == 0
    return has_facts and not is_ring


def _is_mostly_loops(pair: EndpointColumns) -> bool:
    """Detect more loops than half of the rows, with an allowance for one loop at each node."""
    if pair.loop_count == pair.row_count:
        return True
    return pair.loop_count > (pair.row_count + len(pair.names)) / 2


def _looks_like_table_of_nodes(pair: EndpointColumns) -> bool:
    """Detect a row for each node, where most of the numbers beside the nodes are not nodes."""
    sender, receiver = pair
    if not (sender.is_unique and receiver.is_numeric and pair.row_count > 2):
        return False
    unknown = receiver.distinct_names - sender.distinct_names
    return len(unknown) > max(1, len(receiver.distinct_names) / 2)
