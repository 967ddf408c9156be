"""Finds the moves of the liars whose behaviour is `worst`, where the config gives none.

A *move* is whether a liar tells a neighbour a high or a low value (see `faults/scripted.py`).
The search looks for the moves that delay agreement longest, with the config's own liars and inputs.
It assumes the trimmed mean in synchronous rounds, whatever the config runs. `prepare.py` calls it.
"""

from dataclasses import replace

from ...faults.scripted import ScriptedLiar
from ..analysis.search.attack_script import behavior_keys
from ..analysis.search.search import Search, why_search_cannot_run
from ..analysis.search.search_space import SearchSpace, scaled
from ..config.load import Config
from ..model.condition import Question
from ..model.experiment import in_widest_coordinate

WORK_PER_STEP = 2_000_000
"""The behaviour's parameter `effort` says how many steps of this size the search takes."""


def with_found_moves(config: Config) -> Config:
    """Return the config with moves for each of its `liars_without_moves`. Raises InputError."""
    experiment, graph, without_moves = config.experiment, config.graph, config.liars_without_moves
    question = Question(graph, experiment.f)
    if why := why_search_cannot_run(question):
        raise config.cannot_find_moves(why)

    inputs = in_widest_coordinate(experiment.inputs, experiment.faulty)
    honest_inputs = [value for node, value in inputs.items() if node not in experiment.faulty]
    low, high = min(honest_inputs), max(honest_inputs)
    # The search is for at most f liars, and those that need moves come first. Any others with this
    # behaviour join in the attack that is found for them.
    liars = sorted(
        experiment.faulty, key=lambda node: (node not in without_moves, graph.place[node])
    )
    space = SearchSpace(
        question,
        shrinkage=experiment.epsilon / (high - low) if high > low else 1,
        seed=experiment.seed,
        faulty=tuple(sorted(graph.place[node] for node in liars[: experiment.f])),
        inputs=scaled(list(inputs.values()), low, high),
        keeps_faulty=True,
        keeps_inputs=True,
    )
    search = Search(space)
    for _ in range(max(behavior.effort for behavior in without_moves.values())):
        climb = search.climb(work=WORK_PER_STEP)
        search.take(climb())

    with_moves: dict[str, ScriptedLiar] = {}
    for liar, behavior in without_moves.items():
        keys = behavior_keys(liar, search.elite[0], graph, experiment.faulty, low, high)
        # The search's low and high values suit only one coordinate, and the user's own come first.
        if experiment.codec.dimensions or behavior.low is not None or behavior.high is not None:
            keys = {"moves": keys["moves"]}
        with_moves[liar] = replace(behavior, **keys)
    return config.with_behaviors(with_moves)
