"""Whether a deployment's rounds are enough, in words. A fixed amount of work decides."""

from ...analysis.proof.proof import BLOCKED_BY_ROUNDING
from ...analysis.search.search import why_search_cannot_run
from ...config.load import Config
from ...results.result import Condition
from ..worst.problem import Own, pose
from ..worst.tighten_bounds import WorstCaseBounds

STEPS, CORES = 16, 1


def adequacy(config: Config, condition: Condition) -> tuple[str, str | None]:
    """A line for the summary, and a warning if a known attack takes more rounds."""
    settings, section = config.settings, config.settings.deploy
    rounds, spread = settings.max_rounds, section and section.spread
    own = Own(settings, config.experiment.faulty, config.experiment.inputs)
    problem = pose(config.graph, own, None, None, spread, None, (), False, None)
    goal = f"ε = {problem.goal.epsilon:g} from a spread of {problem.goal.spread:g}"
    goal += " (the config's honest inputs; set deploy.spread)" * (not spread)
    if config.proved_size:
        return f"{rounds:,}, proved to be enough against any attack for {goal}", None
    if condition.verdict == "fails":
        return f"{rounds:,}; none are enough, as the graph fails the condition", None
    if why := problem.uncovered or why_search_cannot_run(problem.question):
        return f"{rounds:,}; not known to be enough, as {why}", None
    if problem.goal.spread <= problem.goal.epsilon:
        return f"{rounds:,}; nothing is to be done for {goal}", None

    bracket = WorstCaseBounds(problem, CORES)
    bracket.tighten(lambda: bracket.steps < STEPS)
    slowest, is_proved = bracket.slowest, bracket.proved < BLOCKED_BY_ROUNDING
    found = slowest.rounds + (not slowest.agreed) if slowest else 0
    proved = f"{bracket.proved:,.0f}" if is_proved else "nothing"
    known = f"for {goal}: a short search found an attack that takes {found:,}, and proved {proved}"
    if rounds >= bracket.proved:
        return f"{rounds:,}, which is enough {known}", None
    if rounds >= found:
        return f"{rounds:,}, not proved to be enough {known}; `iabc worst` tries for longer", None
    cure = 'raise it, or set it to "enough"'
    warning = f"max_rounds = {rounds:,} is too few: a known attack takes {found:,} rounds; {cure}"
    return f"{rounds:,}, too few {known}", warning
