"""Finds the moves of the liars whose behaviour is `worst`, where the config gives none.

A *liar* is a faulty node, and its *behaviour* decides what it sends. The behaviour `worst` follows
a list of moves. A *move* is whether a liar tells a neighbour a high or a low value (see
`faults/scripted.py`). The search looks for the moves that delay agreement longest, with the
config's own liars and inputs. It assumes the trimmed mean in synchronous rounds, even if the config
has another rule or timing. `prepare.py` calls `with_found_moves` before a run.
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
"""The size of one search step, in units of about 10 ns. `effort` in the config counts steps."""


def with_found_moves(config: Config) -> Config:
    """Return the config with moves for each of its `liars_without_moves`. Raises InputError."""
    experiment, graph, without_moves = config.experiment, config.graph, config.liars_without_moves
    question = Question(graph, experiment.f)
    if why := why_search_cannot_run(question):
        raise config.cannot_find_moves(why)

    # The search works on numbers. Of vectors, it takes the coordinate with the widest spread.
    inputs = in_widest_coordinate(experiment.inputs, experiment.faulty)
    honest_inputs = [value for node, value in inputs.items() if node not in experiment.faulty]
    low, high = min(honest_inputs), max(honest_inputs)
    # The search is for at most f liars, and the liars that need moves come first. If more than f
    # need moves, the rest join the attack that is found for the first f.
    liars = sorted(
        experiment.faulty, key=lambda node: (node not in without_moves, graph.place[node])
    )
    # `shrinkage` is the fraction of the inputs' range at which the nodes count as agreed. A node's
    # `place` is its index in the graph, and `scaled` maps the inputs from [low, high] to [0, 1].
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
        run_hill_climbing = search.climb(work=WORK_PER_STEP)
        found_attacks = run_hill_climbing()
        search.take(found_attacks)
    slowest_attack = search.elite[0]  # The search keeps its attacks sorted, slowest first.

    with_moves: dict[str, ScriptedLiar] = {}
    for liar, behavior in without_moves.items():
        # These are the behaviour's parameters: its moves, and the low and high values to send.
        keys = behavior_keys(liar, slowest_attack, graph, experiment.faulty, low, high)
        # Drop the search's low and high values if the user gave any, or if the states are vectors,
        # because those values suit only one coordinate.
        if experiment.codec.dimensions or behavior.low is not None or behavior.high is not None:
            keys = {"moves": keys["moves"]}
        with_moves[liar] = replace(behavior, **keys)
    return config.with_behaviors(with_moves)
