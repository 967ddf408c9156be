"""Finds the number that `max_rounds = "enough"` stands for. `prepare.py` calls it.

`with_enough_rounds` takes a `Config`, which is a user's config file after loading. It gives the
graph, f, epsilon and the inputs. The *spread* of some values is the highest minus the lowest.

The number of rounds is proved to bring the honest states within epsilon against any attack, from
any inputs that lie within `deploy.spread` of each other. The proof includes floating-point
rounding, so it holds only for inputs up to some absolute value, the *magnitude*. Nodes that run on
their own machines are given the magnitude, and mark their result as unreliable if they see larger
values.

The effort is limited in units of *work*, which count operations and not time, so the number is
reproducible.
"""

import math

from ...node.state import MAX_MAGNITUDE, largest_magnitude
from ..analysis.condition.budget import WorkLimit
from ..analysis.condition.decide import decide
from ..analysis.proof.contraction import Goal
from ..analysis.proof.proof import BLOCKED_BY_ROUNDING, prove
from ..analysis.search.search import Search, why_search_cannot_run
from ..analysis.search.search_space import SearchSpace
from ..config.load import Config
from ..config.value_types import MAX_ROUNDS
from ..model.condition import Question

CHECK_WORK = 1_000_000
"""The work for checking the paper's condition before the proof. It takes about a second."""
PROOF_WORK_BY_ATTEMPT = (1_000_000_000, 10_000_000_000)
"""The work of each attempt at a proof. The first takes some seconds, the second some minutes."""
MAGNITUDE_PER_EPSILON = 2.0**34
"""The proof covers inputs of at least this many times epsilon.

At that size, rounding errors are still far below epsilon, so they seldom cost an extra round.
"""


def with_enough_rounds(config: Config) -> Config:
    """Return the config with a proved number of rounds. Raises InputError if none is found."""
    question, goal = config.experiment.question, _goal_of(config)
    if goal.epsilon <= goal.noise:  # `noise` is the rounding error that one round can add.
        raise config.cannot_prove_rounds(
            "epsilon is too near the spacing of floats for any promise"
        )
    if decide(question, WorkLimit(CHECK_WORK)).verdict == "fails":
        raise config.cannot_prove_rounds(
            f"the graph fails the condition for f = {question.f}; `iabc check` shows why"
        )

    attack_rounds = _rounds_of_a_slow_attack(question, goal, config.experiment.seed)
    rounds = math.inf
    for work in PROOF_WORK_BY_ATTEMPT:
        rounds = prove(question, goal, work, attack_rounds)
        if rounds <= MAX_ROUNDS:
            return config.with_proved_rounds(max(1, int(rounds)), goal.magnitude)
    if rounds == BLOCKED_BY_ROUNDING:
        raise config.cannot_prove_rounds("rounding could keep the spread above epsilon; raise it")
    raise config.cannot_prove_rounds("no number was proved here; `iabc worst` can try for longer")


def _goal_of(config: Config) -> Goal:
    """Return what to prove. The magnitude is generous, because later inputs may be larger."""
    experiment, deploy = config.experiment, config.settings.deploy
    assert deploy and deploy.spread, "loading has checked this"
    with_room = 2 * (largest_magnitude(experiment.honest_inputs.values()) + deploy.spread)
    magnitude = max(with_room, MAGNITUDE_PER_EPSILON * experiment.epsilon)
    return Goal(experiment.epsilon, deploy.spread, min(magnitude, MAX_MAGNITUDE))


def _rounds_of_a_slow_attack(question: Question, goal: Goal, seed: int) -> int:
    """Estimate the rounds of a slow attack, by a short search. No proof can give fewer rounds."""
    if why_search_cannot_run(question) or goal.spread <= goal.epsilon:
        return 0
    search = Search(SearchSpace(question, shrinkage=goal.epsilon / goal.spread, seed=seed))
    run_hill_climbing = search.climb()
    found_attacks = run_hill_climbing()
    search.take(found_attacks)
    slowest_attack = search.elite[0]  # The search keeps its attacks sorted, slowest first.
    return math.ceil(min(slowest_attack.rounds, MAX_ROUNDS))
