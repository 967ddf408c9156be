"""Tells the user whether the rounds of a deployment are enough against any attack.

*Deployed* nodes run on their own machines, with no central process that could see that they agree.
Therefore they always play `max_rounds` rounds. `iabc deploy` calls `assess_rounds`, which compares
that number with two bounds from a short analysis: the rounds of the slowest attack that a search
finds, and the rounds that are proved to be enough. The analysis takes a fixed number of steps, so
its answer is reproducible.

The *spread* is the gap between the lowest and the highest honest input. A *liar* is a faulty node.
"""

from typing import NamedTuple

from ...analysis.proof.proof import BLOCKED_BY_ROUNDING
from ...analysis.search.search import why_search_cannot_run
from ...config.load import Config
from ...model.condition import Verdict
from ...model.coverage import coverage_of
from ..worst.problem import ConfigFacts, Problem, WorstOptions, build_problem
from ..worst.tighten_bounds import WorstCaseBounds

ANALYSIS_STEPS = 16
ANALYSIS_CORES = 1
"""The result of the analysis depends on its number of cores, so that is fixed too."""


class RoundsAssessment(NamedTuple):
    """The texts about the rounds that `iabc deploy` shows to the user."""

    summary: str
    """The number of rounds, and what is known about it."""
    warning: str | None = None
    """A warning if a known attack takes more than `max_rounds`, or else None."""


def assess_rounds(config: Config, verdict: Verdict) -> RoundsAssessment:
    """Assess the `max_rounds` of a loaded config, which also gives the graph, f and the inputs.

    A user may write "enough" instead of a number. The caller must therefore first pass the config
    through `prepare`, which replaces that word by a proved number of rounds. `verdict` says whether
    the graph meets the paper's condition.
    """
    experiment, deploy = config.experiment, config.settings.deploy
    rounds = experiment.max_rounds
    options = WorstOptions(spread=deploy.spread if deploy else None)
    problem = build_problem(config.graph, ConfigFacts.from_experiment(experiment), options)
    coverage = coverage_of(experiment.premises)  # Which results of the theory apply here.
    goal = f"ε = {problem.goal.epsilon:g} from a spread of {problem.goal.spread:g}"
    if options.spread is None:
        goal += " (the config's honest inputs; set deploy.spread)"
    if not coverage.is_within_fault_model:
        goal += ", with at most f liars"

    if config.proved_magnitude:  # This is set if `max_rounds` was "enough", and has been proved.
        return RoundsAssessment(f"{rounds:,}, proved to be enough against any attack for {goal}")
    if verdict == "fails" and coverage.condition_applies:
        return RoundsAssessment(f"{rounds:,}; none are enough, as the graph fails the condition")
    if why := coverage.why_no_worst_case or why_search_cannot_run(problem.question):
        return RoundsAssessment(f"{rounds:,}; not known to be enough, as {why}")
    if problem.inputs_already_agree:
        return RoundsAssessment(f"{rounds:,}; no round is needed for {goal}")
    return _compare_with_worst_case(rounds, problem, goal)


def _compare_with_worst_case(rounds: int, problem: Problem, goal: str) -> RoundsAssessment:
    bounds = WorstCaseBounds(problem, ANALYSIS_CORES)
    bounds.tighten(lambda: bounds.steps < ANALYSIS_STEPS)
    found = 0
    if slowest := bounds.slowest:  # If its simulation was cut off, it needs one more round.
        found = slowest.rounds if slowest.agreed else slowest.rounds + 1
    # A bound of BLOCKED_BY_ROUNDING or more means that no number was proved.
    proved = f"{bounds.proved:,.0f}" if bounds.proved < BLOCKED_BY_ROUNDING else "nothing"
    known = f"for {goal}: a short search found an attack that takes {found:,}, and proved {proved}"

    if rounds >= bounds.proved:
        return RoundsAssessment(f"{rounds:,}, which is enough {known}")
    if rounds >= found:
        return RoundsAssessment(
            f"{rounds:,}, not proved to be enough {known}; `iabc worst` tries for longer"
        )
    return RoundsAssessment(
        f"{rounds:,}, too few {known}",
        warning=f"max_rounds = {rounds:,} is too few: a known attack takes {found:,} rounds; "
        'raise it, or set it to "enough"',
    )
