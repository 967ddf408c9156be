"""Finds the moves of the `worst` liars that the config gives none."""

from collections.abc import Mapping
from dataclasses import replace

from ...faults.behavior import Behavior
from ...faults.scripted import ScriptedLiar
from ...node.protocol.codec import codec_for
from ...node.state import State
from ..config.document import Document
from ..config.schema import Settings
from ..config.states import widest_lane
from ..model.condition import Question
from ..model.graph import Graph

STEP_WORK = 2_000_000


def with_plans(
    document: Document,
    settings: Settings,
    graph: Graph,
    faulty: dict[str, Behavior],
    inputs: Mapping[str, State],
) -> dict[str, Behavior]:
    """The search is for the trimmed mean in lock step, and is limited by work, not by time."""
    waiting = {
        i: how for i, how in faulty.items() if isinstance(how, ScriptedLiar) and how.moves is None
    }
    if not waiting:
        return faulty
    from ..analysis.search.attack_script import behavior_keys
    from ..analysis.search.search import Search, why_search_cannot_run
    from ..analysis.search.search_space import SearchSpace, scaled

    q = Question(graph, settings.f)
    if (
        why := "its search is for one graph"
        if settings.graph.schedule
        else why_search_cannot_run(q)
    ):
        raise document.error(["faulty", "behavior"], f"'worst' cannot plan, as {why}")
    on_vectors, inputs = codec_for(inputs[graph.nodes[0]]).dimensions, widest_lane(inputs, faulty)
    honest = [value for node, value in inputs.items() if node not in faulty]
    low, high = min(honest), max(honest)
    # Beyond f, liars can do as they like. They join in the plan of the first f.
    liars = sorted(faulty, key=lambda i: (i not in waiting, graph.place[i]))[: q.f]
    own = tuple(sorted(graph.place[i] for i in liars)), scaled(list(inputs.values()), low, high)
    shrinkage = settings.epsilon / (high - low) if high > low else 1
    search = Search(
        SearchSpace(q, shrinkage, settings.seed, *own, keeps_faulty=True, keeps_inputs=True)
    )
    for _ in range(max(how.effort for how in waiting.values())):
        search.take(search.climb(work=STEP_WORK)())

    def planned(liar: str, how: ScriptedLiar) -> ScriptedLiar:
        keys = behavior_keys(liar, search.elite[0], graph, faulty, low, high)
        if on_vectors or how.low is not None or how.high is not None:
            keys = {"moves": keys["moves"]}
        return replace(how, **keys)

    return faulty | {liar: planned(liar, how) for liar, how in waiting.items()}
