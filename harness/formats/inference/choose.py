"""Decides between the candidate parses of a file, which are the meanings that it could have.

A candidate holds the nodes and links of one meaning. Its `finish` builds the graph, and its `doubt`
is a reason why it may be wrong, if the parser found one.

`read_graph` calls `choose` with the candidates that the parser returned. The parsers themselves
call `collect_successes` and `try_parse`, to try several meanings and go on when one of them fails.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

from ...model.graph import Edge, Graph
from ...model.loaded_graph import LoadedGraph
from ...util.errors import InputError
from ..candidate import CandidateParse
from ..numbers import to_count

Item = TypeVar("Item")
Attempt = Callable[[], Sequence[CandidateParse]]
"""A function that parses a file in one way. It raises InputError if the file does not fit."""


def choose(candidates: Sequence[CandidateParse]) -> LoadedGraph:
    """Return the graph of the only valid candidate, or the graph on which all valid ones agree.

    The result is a `LoadedGraph`: the graph, with notes on how it was read.

    A candidate is valid if its graph can be built. Raises InputError if the valid candidates
    disagree, or if there is only one and it has a `doubt`. The message then shows each candidate
    with the options that select it.
    """
    finished = collect_successes(partial(_finish, candidate) for candidate in candidates)
    (first, first_loaded), *others = finished
    if others:
        expected = _comparable(first_loaded.graph)
        if all(_comparable(loaded.graph) == expected for _, loaded in others):
            return first_loaded
    elif not first.doubt:
        return first_loaded
    doubts = (candidate.doubt for candidate in candidates if candidate.doubt)
    doubt = next(doubts, first.source.error("it can be read as several graphs"))
    offers = [(candidate.selected_by, _preview(loaded)) for candidate, loaded in finished]
    raise first.source.choices.refusal(doubt, offers)


def collect_successes(attempts: Iterable[Callable[[], Iterable[Item]]]) -> list[Item]:
    """Run each attempt, and return the results of those that succeed.

    If there is no result, raise the InputError of the first attempt that failed.
    """
    results: list[Item] = []
    errors: list[InputError] = []
    for attempt in attempts:
        try:
            results += attempt()
        except InputError as error:
            errors.append(error)
    if errors and not results:
        raise errors[0]
    return results


def try_parse(attempt: Attempt) -> list[CandidateParse]:
    """Return the attempt's candidates, or none if it fails."""
    try:
        return list(attempt())
    except InputError:
        return []


def _finish(candidate: CandidateParse) -> list[tuple[CandidateParse, LoadedGraph]]:
    return [(candidate, candidate.finish())]


def _preview(loaded: LoadedGraph) -> str:
    return f"{loaded.size}: {loaded.sample}" if loaded.sample else loaded.size


def _comparable(graph: Graph) -> tuple[set[str], set[Edge]]:
    """Return the nodes and edges in a form where numbering from 0 or from 1 makes no difference."""
    is_numbered_from_one = all(to_count(node) not in (None, 0) for node in graph.nodes)
    name = {node: str(int(node) - 1) if is_numbered_from_one else node for node in graph.nodes}
    edges = {(name[sender], name[receiver]) for sender, receiver in graph.edges()}
    return set(name.values()), edges
