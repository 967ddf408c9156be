"""The answer of `worst` in words."""

import math
from collections.abc import Iterator

from ...analysis.proof.proof import BLOCKED_BY_ROUNDING, MAX_NODES
from ...util.errors import counted, listing
from ...workflows.worst.answer import Inquiry, Worst

MAX_NAMED = 40
FLOAT_STEPS = 8
"""An ε below so many times a round's rounding is out of any proof's reach."""


def headline(inquiry: Inquiry, answer: Worst[str]) -> str:
    goal = f"within ε = {_at_least(inquiry.problem.goal.epsilon)}"
    if inquiry.problem.uncovered:
        return f"Nothing is claimed: {inquiry.problem.uncovered}."
    if answer.exact:
        return f"The worst case is exactly {counted(answer.proved or 0, 'round')} to agree {goal}."
    if answer.verdict == "fails":
        return "Never: the graph fails the condition, so no number of rounds is enough."
    takes = f"takes {answer.found:,}" if answer.found is not None else ""
    takes = f"takes more than {answer.outlasted:,}" if answer.outlasted else takes
    if answer.proved is None:
        attack = f"An attack {takes} rounds to agree {goal}. " * bool(takes)
        return f"{attack}No number of rounds is proved to be enough."
    enough = f"{counted(answer.proved, 'round')} {'is' if answer.proved == 1 else 'are'} enough"
    return f"{enough} to agree {goal}{f', and an attack {takes}' * bool(takes)}."


def details(inquiry: Inquiry, answer: Worst[str]) -> Iterator[tuple[str, str]]:
    q, goal, space = inquiry.problem.question, inquiry.problem.goal, inquiry.problem.space
    timing = f", in {'a' * q.asynchronous}synchronous rounds" * (not inquiry.problem.uncovered)
    yield "against", f"at most {counted(q.f, 'liar')} anywhere{timing}"
    spread, size = _at_most(goal.spread), _at_most(goal.magnitude)
    yield "inputs", f"any with a spread of up to {spread} and a size of up to {size}"
    reason = inquiry.decision.reason
    if answer.verdict != inquiry.decision.verdict:
        reason = "the spread is proved to shrink under every attack"
    yield "condition", f"{answer.verdict}: {reason}"
    if inquiry.problem.uncovered or inquiry.agreed_at_once:
        return
    kept = ["liars"] * space.keeps_faulty + ["inputs"] * space.keeps_inputs
    if answer.verdict == "fails":
        own = f", and not the config's {' and '.join(kept)}" * bool(kept)
        yield "found", f"never: the witness's attack keeps two groups apart for ever{own}"
    else:
        yield "found", _found(answer, q.asynchronous, kept)
        yield "proved", why_proved(inquiry, answer)
    if answer.low:
        liars = listing(answer.liars, MAX_NAMED)
        most = f"{liars} {'is' if len(answer.liars) == 1 else 'are'} the most dangerous"
        most += " found" * (not answer.exact and answer.verdict != "fails")
        yield "liars", "none are needed" if not liars else liars if space.keeps_faulty else most
        yield "held low", listing(answer.low, MAX_NAMED)
        yield "held high", listing(answer.high, MAX_NAMED)


def _at_most(number: float) -> str:
    """Never rounded up, so that it claims no more than was proved."""
    return next(text for text in _spellings(number) if float(text) <= number)


def _at_least(number: float) -> str:
    return next(text for text in _spellings(number) if float(text) >= number)


def _spellings(number: float) -> Iterator[str]:
    return (f"{number:.{digits}g}" for digits in range(6, 18))


def _found(answer: Worst[str], asynchronous: bool, kept: list[str]) -> str:
    where = "in virtual time" if asynchronous else "in the simulator"
    own = f" with the config's {' and '.join(kept)}" * bool(kept)
    if answer.outlasted:
        return (
            f"more than {answer.outlasted:,} rounds: the slowest attack found{own} had not ended "
            f"when its replay {where} was stopped"
        )
    if answer.found is None:
        return "nothing yet"
    return f"{counted(answer.found, 'round')}: the slowest attack found{own}, as replayed {where}"


def falls_back(inquiry: Inquiry) -> bool:
    """Where nothing is proved: whether there is at least Theorem 3 to tell of."""
    return inquiry.theorem_3 is not None and not _too_near(inquiry)


def _too_near(inquiry: Inquiry) -> bool:
    goal = inquiry.problem.goal
    shown = inquiry.own_bound == BLOCKED_BY_ROUNDING and inquiry.proof_is_over
    return shown or goal.epsilon < FLOAT_STEPS * goal.noise


def why_proved(inquiry: Inquiry, answer: Worst[str]) -> str:
    if inquiry.problem.uncovered:
        return f"nothing: {inquiry.problem.uncovered}"
    if answer.verdict == "fails" and answer.proved is None:
        return "never: the graph fails the condition"
    if answer.proved is not None:
        rounds = f"{counted(answer.proved, 'round')}: no attack takes more, rounding included"
        if answer.proved == inquiry.own_bound or inquiry.agreed_at_once:
            return rounds
        return f"{rounds}. Nothing better was in reach, so this is Theorem 3's bound"
    if _too_near(inquiry):
        step = math.ulp(inquiry.problem.goal.magnitude)
        return (
            f"nothing: ε is too near the spacing of floats of this size, {step:.2g}, for any "
            "promise, as rounding could keep the spread above it; raise epsilon"
        )
    more = "" if inquiry.proof_is_over else " in the time"
    if len(inquiry.problem.question.graph.nodes) > MAX_NODES:
        more = f" for more than {MAX_NODES} nodes"
    if (bound := inquiry.theorem_3) is None:
        return f"nothing{more}, and Theorem 3 is for synchronous rounds alone"
    proviso = ", if the condition holds" * (answer.verdict != "holds")
    return (
        f"nothing better{more} than Theorem 3, which allows {bound} rounds{proviso}. That is in "
        "exact arithmetic, and promises nothing for floats"
    )
