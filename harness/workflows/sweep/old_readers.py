"""The ways in which the first two releases may have read a graph file or a file of inputs.

A *reader* is a function that takes a `Source`, which is a file with the user's options (`choices`)
for reading it. It returns the graph or the nodes' inputs. `TODAY` has the readers of this release.

Each other reader here calls one of those with certain options, and is only a guess at an old one.
`old_sweeps.py` tests the guesses against the rows of results that the old release wrote. It tries
`FIRST_RELEASE` and `SECOND_RELEASE`, and then `OTHER_GUESSES` if neither fits.

Those releases did not store what they read, so a guess is needed to resume one of their *sweeps*,
which are series of runs. If a guess's options do not fit a file, the file is read without them. In
this way one guess can serve for all the files of a config.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations, permutations
from typing import Any, NamedTuple, TypeVar

from ....node.state import State
from ...config.files_as_read import GraphReader, InputsReader
from ...formats.choices import MAX_OFFERS, AmbiguousFile
from ...formats.inference.header import MAX_HEADER_ROWS, simple_titles
from ...formats.inference.titles import RECEIVER_TITLES, SENDER_TITLES
from ...formats.inference.topics import Topic, topic_of
from ...formats.read_graph import read_source
from ...formats.read_inputs import read_inputs
from ...formats.source import Source
from ...formats.tables.delimited import read_table
from ...formats.tables.table import Row
from ...model.graph import Graph
from ...model.loaded_graph import LoadedGraph
from ...util.errors import InputError

T = TypeVar("T")
Options = dict[str, Any]

_POSITIONS = range(1, 7)  # These columns are tried, if it is not known which ones were read.


class Readers(NamedTuple):
    """One guess at how graph files were read, and one at how files of inputs were."""

    graph: GraphReader
    inputs: InputsReader


def _with_options(read: Callable[..., T], options: Options, source: Source, *arguments: Any) -> T:
    """Read the file with these options, unless the user has set one of them or they do not fit."""
    if options and all(getattr(source.choices, name) is None for name in options):
        with suppress(InputError):
            changed = replace(source, choices=replace(source.choices, **options))
            return read(changed, *arguments)
    return read(source, *arguments)


def _as_offered(read: Callable[..., T], index: int, source: Source, *arguments: Any) -> T:
    """Read the file. If it is refused as ambiguous, take the error's suggestion number `index`."""
    try:
        return read(source, *arguments)
    except AmbiguousFile as refusal:
        if index >= len(refusal.selections):
            raise
        return _with_options(read, dict(refusal.selections[index]), source, *arguments)


def _top_rows(source: Source) -> list[Row]:
    """Return the rows in which a header could be, or none if the file is no table of text."""
    try:
        return read_table(source).rows[:MAX_HEADER_ROWS]
    except InputError:
        return []


def _titled_columns(source: Source, *titles_of_columns: Sequence[str]) -> list[str]:
    """Find a header with a title from each of the first two lists. Return its title from each list.

    A list of which the header has no title is left out. Without such a header, the result is empty.
    """
    for row in _top_rows(source):
        present = simple_titles(row)
        found = [next((t for t in titles if t in present), "") for titles in titles_of_columns]
        if all(found[:2]):
            return [title for title in found if title]
    return []


def _graph_as_first_release(source: Source) -> LoadedGraph:
    """The first release used ids, not the editor yEd's labels. Only 0 meant "no link" to it."""
    if source.choices.columns or source.choices.no_link is not None:  # It had no such options.
        return _graph_as_second_release(source)
    if columns := _titled_columns(source, SENDER_TITLES, RECEIVER_TITLES, ["weight", "weights"]):
        return _with_options(read_source, {"columns": columns}, source)
    try:
        loaded = _graph_as_second_release(source)
    except InputError:
        return _with_options(read_source, {"no_link": 0}, source)
    return _with_options(read_source, {"format": "graphml-ids"}, source) if loaded.ids else loaded


def _graph_as_second_release(source: Source) -> LoadedGraph:
    """The second release read a matrix's totals as a node, and most third columns as weights."""
    has_third_column = any(
        len(row.cells) == 3 and topic_of(row.cells[2]) in (Topic.COST, Topic.LABEL)
        for row in _top_rows(source)[:1]
    )
    if has_third_column and not _titled_columns(source, SENDER_TITLES, RECEIVER_TITLES):
        return _with_options(read_source, {"no_link": 0}, source)
    return _with_options(read_source, {"keeps_totals": True}, source)


def _inputs_as_first_release(
    source: Source, graph: Graph, honest: Sequence[str]
) -> dict[str, State]:
    """The first release knew a few titles. Otherwise each row had to have a node and a value."""
    if source.choices.columns:
        return _inputs_as_second_release(source, graph, honest)
    columns = _titled_columns(source, ["node", "name", "id", "label"], ["value", "input"])
    return _with_options(
        read_inputs, {"columns": columns} if columns else {}, source, graph, honest
    )


def _inputs_as_second_release(
    source: Source, graph: Graph, honest: Sequence[str]
) -> dict[str, State]:
    """If `columns` named only the values, the second release gave them to the nodes in order."""
    given = read_inputs(source, graph, honest)
    if len(source.choices.columns or ()) == 1:
        for nodes in (graph.nodes, honest):
            if len(nodes) == len(given):
                return dict(zip(nodes, given.values(), strict=True))
    return given


TODAY = Readers(read_source, read_inputs)
FIRST_RELEASE = Readers(_graph_as_first_release, _inputs_as_first_release)
SECOND_RELEASE = Readers(_graph_as_second_release, _inputs_as_second_release)

_GRAPH_OPTIONS: list[Options] = [
    {},
    {"directed": True},
    {"format": "graphml-ids", "directed": True},
    {"format": "matrix-unnamed"},
    {"format": "matrix", "no_link": 0},
    {"columns": [1, 2, 3]},
    *({"columns": pair} for pair in combinations(_POSITIONS[:4], 2)),
]
_GRAPH_READERS: list[GraphReader] = [
    *(partial(_with_options, read_source, options) for options in _GRAPH_OPTIONS),
    *(partial(_as_offered, read_source, index) for index in range(MAX_OFFERS)),
]
_INPUTS_READERS: list[InputsReader] = [
    *(partial(_as_offered, read_inputs, index) for index in range(MAX_OFFERS)),
    *(partial(_with_options, read_inputs, {"columns": p}) for p in permutations(_POSITIONS, 2)),
]
OTHER_GUESSES = [
    guess
    for release in (SECOND_RELEASE, FIRST_RELEASE)
    for guess in (
        *(release._replace(graph=reader) for reader in _GRAPH_READERS),
        *(release._replace(inputs=reader) for reader in _INPUTS_READERS),
    )
]
"""Each of these differs from a release's guess in one of its two readers."""
