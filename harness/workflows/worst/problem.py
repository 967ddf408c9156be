"""What `worst` is asked, from its arguments and from a config. No user's code is run."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from ....faults.timing import Silent
from ....node.protocol.codec import codec_for
from ....node.state import MAX_MAGNITUDE, State, largest_magnitude
from ...analysis.proof.contraction import Goal
from ...analysis.search.search_space import SearchSpace, scaled
from ...config.document import Document
from ...config.faulty import build_faulty
from ...config.inputs import build_inputs
from ...config.schema import FaultySection, Settings
from ...config.states import widest_lane
from ...model.condition import Question
from ...model.graph import Graph
from ...util.errors import InputError, suggestion
from ..check import DEFAULT_F, whole_f
from ..enough_rounds import uncovered

KEEPABLE = ("faulty", "inputs")


@dataclass(frozen=True)
class Own:
    """The user's own experiment."""

    settings: Settings
    faulty: Collection[str]
    inputs: Mapping[str, State] | None

    @classmethod
    def read(cls, document: Document, graph: Graph, notes: list[str]) -> "Own":
        settings = document.settings()
        who = (entry.model_dump(include={"node", "count", "pick"}) for entry in settings.faulty)
        mute = [FaultySection.model_construct(**keys, behavior=Silent.name) for keys in who]
        faulty = list(build_faulty(document, settings.model_copy(update={"faulty": mute}), graph))
        inputs = settings.inputs and build_inputs(document, settings, graph, faulty, notes)
        return cls(settings, faulty, inputs)


@dataclass(frozen=True)
class Problem:
    space: SearchSpace
    goal: Goal
    low: float
    high: float
    """The ends of the inputs of an attack."""
    kept_inputs: Mapping[str, float] | None
    uncovered: str | None
    """Why nothing can be claimed, if that is so."""
    notes: tuple[str, ...]
    scheduled: bool
    """If so, the graph is that of no round."""

    @property
    def question(self) -> Question:
        return self.space.question


def pose(
    graph: Graph,
    own: Own | None,
    f: int | None,
    epsilon: float | None,
    spread: float | None,
    magnitude: float | None,
    keep: Collection[str],
    asynchronous: bool,
    seed: int | None,
) -> Problem:
    """Raises InputError."""
    f = whole_f(f)
    for name, value in (("epsilon", epsilon), ("spread", spread), ("magnitude", magnitude)):
        if value is not None and not 0 <= value <= MAX_MAGNITUDE:
            raise InputError(f"{name} must be from 0 to {MAX_MAGNITUDE:g}, not {value!r}")
    _check_keep(keep, own, spread)
    own = own or Own(Settings.model_construct(f=DEFAULT_F, graph=None), (), None)  # pyright: ignore[reportArgumentType]
    settings, notes = own.settings, list[str]()
    q = Question(graph, settings.f if f is None else f, asynchronous or settings.asynchronous)
    if "faulty" in keep and len(own.faulty) > q.f:
        raise InputError(f"cannot keep {len(own.faulty)} faulty nodes, as f is {q.f}")

    if own.inputs and codec_for(own.inputs[graph.nodes[0]]).dimensions:
        notes.append("the inputs are vectors, so the question is put for the widest coordinate")
        honest = [value for node, value in own.inputs.items() if node not in own.faulty]
        magnitude = max(magnitude or 0, largest_magnitude(honest))
        own = replace(own, inputs=widest_lane(own.inputs, own.faulty))
    low, high = _ends(own, keep, notes)
    inputs = scaled(list(own.inputs.values()), low, high) if own.inputs else None
    if spread is not None:
        low = low if abs(low + spread) <= MAX_MAGNITUDE else 0.0
        high = low + spread
    largest = max(abs(low), abs(high), magnitude or 0)
    epsilon = settings.epsilon if epsilon is None else float(epsilon)
    goal = Goal(epsilon, max(high - low, spread or 0), largest)
    space = SearchSpace(
        q,
        epsilon / (high - low) if high > low else math.inf,
        settings.seed if seed is None else seed,
        tuple(sorted(graph.place[node] for node in own.faulty)[: q.f]),
        inputs,
    )
    space = replace(space, keeps_faulty="faulty" in keep, keeps_inputs="inputs" in keep)
    if settings.network:
        notes.append("[network] is left out: the answer is for links that lose no honest value")
    scheduled = bool(settings.graph and settings.graph.schedule)
    kept = own.inputs if space.keeps_inputs else None
    return Problem(space, goal, low, high, kept, uncovered(settings, q), tuple(notes), scheduled)


def _check_keep(keep: Collection[str], own: Own | None, spread: float | None) -> None:
    for what in keep:
        if what not in KEEPABLE:
            hint = "give each on its own" if "," in str(what) else suggestion(str(what), KEEPABLE)
            raise InputError(f"cannot keep {what!r}; {hint}")
        if own is None:
            raise InputError(f"only a config has {what} to keep, and this is a graph")
        if what == "inputs" and own.inputs is None:
            raise InputError("cannot keep the inputs, as the config has no [inputs]")
        if what == "inputs" and spread is not None:
            raise InputError("the inputs that are kept have a spread of their own; give no other")


def _ends(own: Own, keep: Collection[str], notes: list[str]) -> tuple[float, float]:
    if own.inputs is None:
        return 0.0, 1.0
    honest = [value for node, value in own.inputs.items() if node not in own.faulty]
    ends, of_all = (min(honest), max(honest)), (min(own.inputs.values()), max(own.inputs.values()))
    if "inputs" not in keep or "faulty" in keep or of_all == ends:
        return ends
    notes.append("the spread is that of all inputs, as the config's liars may now be honest")
    return of_all
