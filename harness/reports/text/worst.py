"""Puts the answer of `iabc worst` into words, for the terminal, its JSON and a notebook.

That command asks how many rounds the honest nodes need to agree under the worst attack by the
faulty nodes, or *liars*. The answer has two bounds: the rounds of the slowest attack *found*, and
the rounds *proved* to be enough. If an attack had not ended when its simulation was stopped, the
answer has no rounds found. It has `outlasted` instead: the rounds that were simulated until then.
The answer is *exact* if the two bounds are equal.

An attack holds two groups of honest nodes apart, one *low* and one *high*. The *spread* is the
distance between the highest and the lowest honest state.

The callers show `headline` and then `details`. Each takes the `analysis`, which has the question
and the progress of the work, and the `answer` that the analysis gave. The words must never claim
more than was proved, so each number is rounded in the direction that weakens the claim. The
condition and Theorem 3 are those of the paper.

The command also calls `explain_proved` for the reason in its JSON, and asks `can_quote_theorem_3`
before it quotes that theorem's bound.
"""

import math
from collections.abc import Iterator

from ...analysis.proof.proof import BLOCKED_BY_ROUNDING, MAX_NODES
from ...util.errors import counted, listing
from ...workflows.worst.answer import Worst, WorstCaseAnalysis

MAX_NODES_NAMED = 40
MIN_EPSILON_OVER_NOISE = 8
"""Nothing can be proved for an ε below this many times the *noise*, one round's rounding error."""
_DIGITS_TRIED = range(6, 18)
"""The numbers of significant digits with which a number may be shown.

The first that does not round in the wrong direction is used. With 17, every float is shown exactly.
"""


def headline(analysis: WorstCaseAnalysis, answer: Worst[str]) -> str:
    """Return the answer in one or two sentences."""
    # `why_not_covered` gives the reason if the analysis does not apply to the user's settings.
    if why := analysis.problem.why_not_covered:
        return f"Nothing is claimed: {why}."
    to_agree = f"to agree within ε = {_never_rounded_down(analysis.problem.goal.epsilon)}"
    if answer.exact:
        return f"The worst case is exactly {counted(answer.proved or 0, 'round')} {to_agree}."
    if answer.verdict == "fails":
        return "Never: the graph fails the condition, so no number of rounds is enough."

    attack_takes = None
    if answer.outlasted:
        attack_takes = f"takes more than {answer.outlasted:,}"
    elif answer.found is not None:
        attack_takes = f"takes {answer.found:,}"
    if answer.proved is None:
        unproved = "No number of rounds is proved to be enough."
        return (
            f"An attack {attack_takes} rounds {to_agree}. {unproved}" if attack_takes else unproved
        )
    verb = "is" if answer.proved == 1 else "are"
    enough = f"{counted(answer.proved, 'round')} {verb} enough {to_agree}"
    return f"{enough}, and an attack {attack_takes}." if attack_takes else f"{enough}."


def details(analysis: WorstCaseAnalysis, answer: Worst[str]) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines below the headline: the question, the bounds and the attack."""
    problem = analysis.problem
    against = f"at most {counted(problem.question.f, 'liar')} anywhere"
    if not problem.why_not_covered:
        timing = "asynchronous" if problem.question.asynchronous else "synchronous"
        against += f", in {timing} rounds"
    yield "against", against
    spread, size = _never_rounded_up(problem.goal.spread), _never_rounded_up(problem.goal.magnitude)
    yield "inputs", f"any with a spread of up to {spread} and a size of up to {size}"
    reason = analysis.decision.reason
    # `decision` is the direct check of the condition. If that check gave no verdict, a proof that
    # the states converge can still show that the condition holds.
    if answer.verdict != analysis.decision.verdict:
        reason = "the spread is proved to shrink under every attack"
    yield "condition", f"{answer.verdict}: {reason}"
    if problem.why_not_covered or problem.inputs_already_agree:
        return

    yield "found", _explain_found(analysis, answer)
    if answer.verdict != "fails":
        yield "proved", explain_proved(analysis, answer)
    if answer.low:
        yield "liars", _describe_liars(analysis, answer)
        yield "held low", listing(answer.low, MAX_NODES_NAMED)
        yield "held high", listing(answer.high, MAX_NODES_NAMED)


def explain_proved(analysis: WorstCaseAnalysis, answer: Worst[str]) -> str:
    """Say what has been proved, or why nothing has been proved."""
    problem = analysis.problem
    if why := problem.why_not_covered:
        return f"nothing: {why}"
    if answer.proved is not None:
        proved = f"{counted(answer.proved, 'round')}: no attack takes more, rounding included"
        # `proved` is the smaller of Theorem 3's bound and the bound from iabc's own proof.
        if answer.proved == analysis.rounds_by_proof or problem.inputs_already_agree:
            return proved
        return f"{proved}. Nothing better was in reach, so this is Theorem 3's bound"
    if answer.verdict == "fails":
        return "never: the graph fails the condition"
    if _epsilon_is_too_small(analysis):
        spacing = math.ulp(problem.goal.magnitude)
        return (
            f"nothing: ε is too near the spacing of floats of this size, {spacing:.2g}, for any "
            "promise, as rounding could keep the spread above it; raise epsilon"
        )

    if len(problem.question.graph.nodes) > MAX_NODES:
        limit = f" for more than {MAX_NODES} nodes"
    else:
        limit = "" if analysis.proof_is_over else " in the time"
    bound = analysis.theorem_3
    if bound is None:
        return f"nothing{limit}, and Theorem 3 is for synchronous rounds alone"
    proviso = "" if answer.verdict == "holds" else ", if the condition holds"
    return (
        f"nothing better{limit} than Theorem 3, which allows {bound} rounds{proviso}. That is in "
        "exact arithmetic, and promises nothing for floats"
    )


def can_quote_theorem_3(analysis: WorstCaseAnalysis) -> bool:
    """Return whether Theorem 3's bound, which is for exact arithmetic, is worth quoting."""
    return analysis.theorem_3 is not None and not _epsilon_is_too_small(analysis)


def _epsilon_is_too_small(analysis: WorstCaseAnalysis) -> bool:
    """Return whether the rounding of floats could keep the honest states more than ε apart."""
    goal = analysis.problem.goal
    proof_was_blocked = analysis.rounds_by_proof == BLOCKED_BY_ROUNDING and analysis.proof_is_over
    return proof_was_blocked or goal.epsilon < MIN_EPSILON_OVER_NOISE * goal.noise


def _explain_found(analysis: WorstCaseAnalysis, answer: Worst[str]) -> str:
    """Say how many rounds the slowest attack took, and what the search was limited to."""
    space = analysis.problem.space  # This says what the search may vary.
    # With `--keep`, the search tries only the liars or the inputs that the user's config names.
    is_kept = {"liars": space.keeps_faulty, "inputs": space.keeps_inputs}
    kept = " and ".join(part for part in is_kept if is_kept[part])
    if answer.verdict == "fails":
        # The *witness* is the partition F, L, C, R for which the condition fails.
        never = "never: the witness's attack keeps two groups apart for ever"
        return f"{never}, and does not use the config's {kept}" if kept else never

    attack = "the slowest attack found"
    if kept:
        attack += f" with the config's {kept}"
    where = "in virtual time" if space.question.asynchronous else "in the simulator"
    if answer.outlasted:
        return (
            f"more than {answer.outlasted:,} rounds: {attack} had not ended "
            f"when its replay {where} was stopped"
        )
    if answer.found is None:
        return "nothing yet"
    return f"{counted(answer.found, 'round')}: {attack}, as replayed {where}"


def _describe_liars(analysis: WorstCaseAnalysis, answer: Worst[str]) -> str:
    if not answer.liars:
        return "none are needed"
    names = listing(answer.liars, MAX_NODES_NAMED)
    if analysis.problem.space.keeps_faulty:
        return names
    claim = f"{names} {'is' if len(answer.liars) == 1 else 'are'} the most dangerous"
    is_certain = answer.exact or answer.verdict == "fails"
    return claim if is_certain else f"{claim} found"


def _never_rounded_up(number: float) -> str:
    """Return a short text for the number, whose value is not above it."""
    return next(text for text in _ever_longer_texts(number) if float(text) <= number)


def _never_rounded_down(number: float) -> str:
    """Return a short text for the number, whose value is not below it."""
    return next(text for text in _ever_longer_texts(number) if float(text) >= number)


def _ever_longer_texts(number: float) -> Iterator[str]:
    return (f"{number:.{digits}g}" for digits in _DIGITS_TRIED)
