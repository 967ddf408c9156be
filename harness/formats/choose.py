"""From the readings that a file allows to the one graph, or to a refusal that shows them."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

from ..model.graph import Edge, Graph
from ..model.loaded_graph import LoadedGraph
from ..util.errors import InputError
from .draft import Draft
from .numbers import to_count

T = TypeVar("T")


def choose(drafts: Sequence[Draft]) -> LoadedGraph:
    """The first, if nothing is in doubt or all give the same graph. Raises InputError."""
    finished = possible(partial(_finished, draft) for draft in drafts)
    (draft, reading), *others = finished
    if others:
        shape = _shape(reading.graph)
        if all(_shape(other.graph) == shape for _, other in others):
            return reading
    elif not draft.doubt:
        return reading
    doubts = (draft.doubt for draft in drafts if draft.doubt)
    doubt = next(doubts, draft.source.error("it can be read as several graphs"))
    shown = [(d.selected_by, ": ".join(filter(None, (r.size, r.sample)))) for d, r in finished]
    raise draft.source.choices.refusal(doubt, shown)


def possible(attempts: Iterable[Callable[[], Iterable[T]]]) -> list[T]:
    """What the attempts give that the file does not defeat. If it defeats all, the first error."""
    found: list[T] = []
    errors: list[InputError] = []
    for attempt in attempts:
        try:
            found += attempt()
        except InputError as error:
            errors.append(error)
    if errors and not found:
        raise errors[0]
    return found


def _finished(draft: Draft) -> list[tuple[Draft, LoadedGraph]]:
    return [(draft, draft.finish())]


def _shape(graph: Graph) -> tuple[set[str], set[Edge]]:
    """Counting from 0 or from 1 makes no other graph."""
    name = {node: node for node in graph.nodes}
    if "0" not in name and all(to_count(node) for node in name):
        name = {node: str(int(node) - 1) for node in name}
    return set(name.values()), {(name[i], name[j]) for i, j in graph.edges()}
