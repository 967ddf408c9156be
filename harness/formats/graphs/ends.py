"""Which two columns of a table could be the ends of its edges.

Titles say so, or else the content does: two ends share names, and seldom within one row. A row
number, a time, a kind of link and a coordinate each give themselves away.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from operator import eq

from ..columns import MOMENT, PLACE, SERIAL, Column
from ..numbers import is_number, to_count

SENDERS = ("source", "from", "sender", "src", "fromnodeid", "sourceid", "node1")
RECEIVERS = ("target", "to", "receiver", "dst", "destination", "tonodeid", "targetid", "node2")
KIND = re.compile(r"(link|edge)?(type|kind|class|label|layer)|interaction|relation(ship)?|rel")
MAX_CANDIDATES = 12

_SENDS = (*SENDERS[:4], "tx", "transmitter", "origin", "orig", "start", "begin", "init", "caller")
_HEARS = (*RECEIVERS[:5], "rx", "recipient", "tgt", "trg", "dest", "sink", "end", "term", "callee")
_ABROAD = [
    *[("von", "nach"), ("quelle", "ziel"), ("start", "ziel"), ("sender", "empfänger")],
    *[("origine", "destination"), ("source", "cible"), ("origine", "destinazione")],
    *[("origen", "destino"), ("origem", "destino"), ("van", "naar"), ("起点", "终点")],
    ("откуда", "куда"),
]
_PAIRS = [  # These do not say which end sends. A third of the series makes them mere numbering.
    *[("1", "2", "3"), ("0", "1", "2"), ("a", "b", "c")],
    *[(*pair, None) for pair in ("ij", "uv", "st", "ft")],
    *[("head", "tail", None), ("parent", "child", None), ("row", "col", None)],
    *[("node", "neighbor", None), ("node", "neighbour", None), ("ego", "alter", None)],
]
_AMOUNT = re.compile(
    r"w|weights?|value|cost|length|dist(ance)?|delay|latency|capacity|bandwidth|count|degree|port"
    r"|rssi|snr|pdr|prr|temp(erature)?"
)
_OF_A_ROW = re.compile(r"(link|edge|arc|record)(id|no|nr|num|number|name)?")
_TIME = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*|\d\d?:\d\d(:\d\d([.,]\d+)?)?")


@dataclass(frozen=True)
class Ends:
    sender: Column
    receiver: Column

    def __iter__(self) -> Iterator[Column]:
        return iter((self.sender, self.receiver))

    @cached_property
    def names(self) -> set[str]:
        return self.sender.distinct_names | self.receiver.distinct_names

    @cached_property
    def shared(self) -> float:
        """The part of the names that are found at both ends."""
        return len(self.sender.distinct_names & self.receiver.distinct_names) / len(self.names)

    @cached_property
    def loops(self) -> int:
        return sum(map(eq, self.sender.names, self.receiver.names))

    @cached_property
    def pairs(self) -> int:
        return len(set(zip(self.sender.names, self.receiver.names, strict=True)))

    @property
    def rows(self) -> int:
        return len(self.sender.cells)

    @property
    def simple(self) -> bool:
        return not self.loops and self.pairs == self.rows

    @property
    def lists_every_pair(self) -> bool:
        n, distinct = len(self.names), self.pairs - self.loops
        if n < 3 or 2 * self.rows < n * (n - 1):
            return False
        named = zip(self.sender.names, self.receiver.names, strict=True)
        links = {frozenset(pair) for pair in named if pair[0] != pair[1]}
        return 2 * len(links) == n * (n - 1) and distinct in (len(links), 2 * len(links))


def titled_pairs(words: Sequence[str]) -> list[tuple[int, int]]:
    """Places of bare titles that go together, such as txid and rxid, or nodea and nodeb."""
    place = {word: i for i, word in enumerate(words) if word and words.count(word) == 1}
    directed = [(*pair, None) for pair in (*product(_SENDS, _HEARS), *_ABROAD)]
    found: dict[tuple[int, int], None] = {}
    for kinds in (directed, _PAIRS):
        for (one, other, third), (word, i) in product(kinds, place.items()):
            for before, after in _around(one, word):
                j = place.get(f"{before}{other}{after}")
                numbering = third and (f"{before}{third}{after}" in place)
                numbering = numbering or (one == "1" and f"{before}0{after}" in place)
                if j is not None and not numbering and not _says_no_end(before + after):
                    found[(i, j) if kinds is directed else (min(i, j), max(i, j))] = None
    return list(found)


def possible_ends(columns: Sequence[Column]) -> tuple[list[Ends], str]:
    """The pairs that nothing speaks against, and what is in doubt, if anything."""
    columns = columns[:MAX_CANDIDATES]
    plain = Ends(columns[0], columns[1])
    usable = _usable(columns, plain)
    first = Ends(usable[0], usable[1]) if len(usable) > 1 else None
    titled = [Ends(columns[i], columns[j]) for i, j in titled_pairs([c.word for c in columns])]
    titled = [ends for ends in titled if ends == plain or not any(map(_measures, ends))]
    if titled := [ends for ends in titled if ends.shared] or titled:
        if first and first.shared and not first.loops and {*first}.isdisjoint(titled[0]):
            titled = list(dict.fromkeys([first, *titled]))
        return titled, _SEVERAL * (len(titled) > 1)
    if first is None:
        return [plain], _NONE

    pairs = (Ends(*pair) for pair in combinations(usable, 2))
    rivals = [ends for ends in pairs if ends != first and _is_rival(ends, first)]
    if len(rivals) == 1 and not first.shared and not any(end.numeric for end in rivals[0]):
        return rivals, ""
    if rivals:
        return [first, *rivals], _SEVERAL
    return [first], _NONE * _is_doubtful(first, columns)


def compact(names: Iterable[str]) -> bool:
    """Whether these are the numbers from 0 or 1 up, with none left out."""
    numbers = {to_count(name) for name in names}
    return any(numbers == set(range(first, first + len(numbers))) for first in (0, 1))


_SEVERAL = "cannot tell which columns are the ends of the edges"
_NONE = "no two columns look like the ends of edges"


def _around(part: str, word: str) -> Iterator[tuple[str, str]]:
    if word.startswith(part):
        yield "", word.removeprefix(part)
    if word.endswith(part) and word != part:
        yield word.removesuffix(part), ""


def _says_no_end(word: str) -> bool:
    return any(kind.fullmatch(word) for kind in (MOMENT, PLACE, KIND, _AMOUNT))


def _is_measure(name: str) -> bool:
    if name.isdigit():
        return False
    return bool(_TIME.fullmatch(name)) or (is_number(name) and not name.lstrip("-+").isdigit())


def _measures(column: Column) -> bool:
    """Whether it holds fractions or times."""
    if column.numeric:
        return any(
            _is_measure(cell) and ("." in cell or "," in cell) for cell in column.distinct_names
        )
    return all(map(_is_measure, column.distinct_names))


def _usable(columns: Sequence[Column], plain: Ends) -> list[Column]:
    # Names may look like fractions (1.1 and 1.2), and ends may be titled x and y.
    both = plain.sender.distinct_names & plain.receiver.distinct_names
    odd_names = any(map(_is_measure, both)) and not plain.loops
    x_and_y = [end.word for end in plain] == ["x", "y"] and plain.shared >= 0.5 and plain.simple
    usable = [
        column
        for column in columns
        if not (column.is_index or (_OF_A_ROW.fullmatch(column.word) and column.unique))
        and (column.place < 2 or "" not in column.distinct)
        and (not _says_no_end(column.word) or (x_and_y and column.place < 2))
        and (not _measures(column) or (odd_names and not x_and_y and column.place < 2))
    ]
    others = [c for c in usable if not (SERIAL.fullmatch(c.word) and c.unique)]
    if len(others) > 1 and (ends := Ends(others[0], others[1])).shared and not ends.loops:
        return others
    return usable


def _is_rival(ends: Ends, first: Ends) -> bool:
    """Whether these columns make edges as well as the first two do, or better."""
    numbered = first.sender.counts_rows and first.sender not in ends
    if numbered and ends.simple and compact(ends.names):
        return True
    if not ends.shared or 5 * ends.loops > ends.rows:
        return False
    star = first.sender.distinct in ({"0"}, {"1"}) and first.simple and compact(first.names)
    if star and ends.shared < 0.5:
        return False
    if not first.shared or not (ends.sender.numeric or ends.receiver.numeric):
        return True
    if ends.loops >= max(first.loops, 1):
        return False
    if first.loops:  # A constant weight is no star with every link at one node.
        return len(ends.receiver.distinct) > 1 or first.sender.counts_rows
    margin = 0 if first.sender.unique or not first.simple else 0.25
    return ends.shared > first.shared + margin and (not margin or first.shared < 0.5)


def _is_doubtful(ends: Ends, columns: Sequence[Column]) -> bool:
    sender, receiver = ends
    if any(not column.word for column in columns[sender.place + 1 : receiver.place]):
        return True
    if 2 * ends.loops > ends.rows + len(ends.names) or ends.loops == ends.rows:
        return True
    if len(columns) == 2:
        return bool(SERIAL.fullmatch(sender.word)) and sender.counts_rows and not ends.shared
    # A table of nodes: each comes once, and the numbers beside it are not the other nodes.
    strangers = receiver.distinct_names - sender.distinct_names
    of_nodes = sender.unique and receiver.numeric and ends.rows > 2
    if of_nodes and len(strangers) > max(1, len(receiver.distinct_names) / 2):
        return True
    weighted = len(columns) == 3 and receiver.place == 1 and columns[2].numeric
    if weighted or sender.title is not None:
        return not weighted and not ends.shared
    return not ends.shared or (ends.loops > 0 and sender.numeric)
