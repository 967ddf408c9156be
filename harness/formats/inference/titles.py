"""What the title of a column says about its content.

A *title* is a column's cell in the header of a table. The other modules of this package use these
patterns and functions to guess which columns hold nodes, weights or inputs. Titles are compared in
their simple form, which has no case, separators or units: "Node_ID" is "nodeid". The *endpoints* of
an edge are its sender and its receiver.

A `Column` has its position in the table (`index`, from 0), its `title`, which is None if the table
has no header, and its `simple_title`. A function that takes strings expects simple titles.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from ..tables.columns import Column

# pandas gives the title "Unnamed: 0" to a first column that has none. This is its simple form.
_UNTITLED_IN_PANDAS = "unnamed0"

SERIAL_TITLE = re.compile(
    rf"(link|edge|arc|row|line|record)?(id|no|nr|num|number|index|idx|key)|{_UNTITLED_IN_PANDAS}"
)
"""The title of a column that numbers or identifies the rows."""
TIME_TITLE = re.compile(
    r".*(timestamp|date)|(start|end|unix)?time|ts?|year|day|round|step|epoch|slot"
)
COORDINATE_TITLE = re.compile(
    r"(pos|coord)?[xyz](pos|coord)?|lat(itude)?|lon(g|gitude)?|lng|(east|north)ing"
)
LINK_KIND_TITLE = re.compile(
    r"(link|edge)?(type|kind|class|label|layer)|interaction|relation(ship)?|rel"
)
QUANTITY_TITLE = re.compile(
    r"w|weights?|value|cost|length|dist(ance)?|delay|latency|capacity|bandwidth|count|degree|port"
    r"|rssi|snr|pdr|prr|temp(erature)?"
)

# A header that has a title from each of these lists settles which columns are the endpoints.
SENDER_TITLES = ("source", "from", "sender", "src", "fromnodeid", "sourceid", "node1")
RECEIVER_TITLES = (
    "target",
    "to",
    "receiver",
    "dst",
    "destination",
    "tonodeid",
    "targetid",
    "node2",
)


class _WordPair(NamedTuple):
    """Two words, such as "tx" and "rx", that mark two titles as a pair: endpoints or coordinates.

    The titles must start or end with the words, and be equal otherwise, as "txid" and "rxid" are.
    """

    first: str
    second: str
    rest_of_series: tuple[str, ...] = ()
    """If a third title has one of these words, the columns are just numbered, as in x1, x2, x3."""


_SENDER_WORDS = (
    *("source", "from", "sender", "src", "tx", "transmitter"),
    *("origin", "orig", "start", "begin", "init", "caller"),
)
_RECEIVER_WORDS = (
    *("target", "to", "receiver", "dst", "destination", "rx", "recipient"),
    *("tgt", "trg", "dest", "sink", "end", "term", "callee"),
)
_PAIRS_IN_OTHER_LANGUAGES = [
    *[("von", "nach"), ("quelle", "ziel"), ("start", "ziel"), ("sender", "empfänger")],
    *[("origine", "destination"), ("source", "cible"), ("origine", "destinazione")],
    *[("origen", "destino"), ("origem", "destino"), ("van", "naar"), ("起点", "终点")],
    ("откуда", "куда"),
]
_DIRECTED_PAIRS = [
    _WordPair(sender, receiver)
    for sender, receiver in (*product(_SENDER_WORDS, _RECEIVER_WORDS), *_PAIRS_IN_OTHER_LANGUAGES)
]
# These do not say which endpoint sends, so the column on the left is read as the sender.
_UNORDERED_PAIRS = [
    _WordPair("1", "2", rest_of_series=("0", "3")),
    _WordPair("0", "1", rest_of_series=("2",)),
    _WordPair("a", "b", rest_of_series=("c",)),
    _WordPair("a", "z"),
    _WordPair("i", "j"),
    _WordPair("u", "v"),
    _WordPair("s", "t"),
    _WordPair("f", "t"),
    _WordPair("head", "tail"),
    _WordPair("parent", "child"),
    _WordPair("row", "col"),
    _WordPair("node", "neighbor"),
    _WordPair("node", "neighbour"),
    _WordPair("ego", "alter"),
]
_COORDINATE_PAIRS = [
    _WordPair(first, second)
    for first, second in [
        *[("x", "y"), ("lat", "lon"), ("lat", "long"), ("lat", "lng"), ("east", "north")],
        *[("latitud", "longitud"), ("rechts", "hoch"), ("breite", "länge"), ("breiten", "längen")],
        *[("abscisse", "ordonnée"), ("широта", "долгота"), ("纬度", "经度")],
    ]
]
# When pandas joins two tables of nodes to make edges, it adds "_x" and "_y" to the titles. Such
# titles look like those of coordinates, but are not.
_MERGED_BY_PANDAS = re.compile(r"(.*id|name|node)[xy]")


def is_index_column(column: Column) -> bool:
    """Detect the first column without a title, in which pandas and R write their row labels."""
    has_header = column.title is not None
    return column.index == 0 and has_header and column.simple_title in ("", _UNTITLED_IN_PANDAS)


def is_incidental(column: Column) -> bool:
    """Detect a column of row numbers, ids, times or coordinates, as opposed to measured values."""
    patterns = (SERIAL_TITLE, TIME_TITLE, COORDINATE_TITLE)
    return is_index_column(column) or any(kind.fullmatch(column.simple_title) for kind in patterns)


def rules_out_endpoint(title: str) -> bool:
    """Detect a title under which no nodes stand: a time, coordinate, kind of link or quantity."""
    patterns = (TIME_TITLE, COORDINATE_TITLE, LINK_KIND_TITLE, QUANTITY_TITLE)
    return any(kind.fullmatch(title) for kind in patterns)


def endpoint_title_pairs(titles: Sequence[str]) -> list[tuple[int, int]]:
    """Find simple titles that go together as endpoints, such as txid and rxid, or nodea and nodeb.

    Return the indices of each pair, with the sender's index first.
    """
    index_by_title = {
        title: index for index, title in enumerate(titles) if title and titles.count(title) == 1
    }
    pairs: list[tuple[int, int]] = []
    for words in _DIRECTED_PAIRS:
        pairs += _titles_with(words, index_by_title)
    for words in _UNORDERED_PAIRS:
        pairs += [(min(pair), max(pair)) for pair in _titles_with(words, index_by_title)]
    return list(dict.fromkeys(pairs))


def coordinate_indices(titles: Sequence[str]) -> set[int]:
    """Return the indices of the simple titles that pair up as coordinates, like xloc and yloc."""
    index_by_title = {title: index for index, title in enumerate(titles)}
    pairs = (pair for words in _COORDINATE_PAIRS for pair in _titles_with(words, index_by_title))
    return {
        index for pair in pairs for index in pair if not _MERGED_BY_PANDAS.fullmatch(titles[index])
    }


def _titles_with(words: _WordPair, index_by_title: Mapping[str, int]) -> Iterator[tuple[int, int]]:
    """Yield the indices of two titles that differ only by having the first or the second word."""
    for title, index in index_by_title.items():
        for prefix, suffix in _text_around(words.first, title):
            partner = index_by_title.get(prefix + words.second + suffix)
            if partner is None or rules_out_endpoint(prefix + suffix):  # Such as "starttime".
                continue
            if not any(prefix + word + suffix in index_by_title for word in words.rest_of_series):
                yield index, partner


def _text_around(word: str, title: str) -> Iterator[tuple[str, str]]:
    """Yield the text before and after `word`, if the title starts or ends with it."""
    if title.startswith(word):
        yield "", title.removeprefix(word)
    if title.endswith(word) and title != word:
        yield title.removesuffix(word), ""
