"""The update of Algorithm 1 (Vaidya, Tseng and Liang, arXiv:1201.4183, Section 2.3).

Steps 1 and 2, transmit and receive, are `Participant.play_round`. Step 3 is `trimmed_mean`.
Validity holds exactly in floats: a result never leaves the range of the values averaged.

A *rule* computes a node's next state from the values of one round. A config selects this one with
`rule = "trimmed-mean"`, and the registry of rules finds it through `RULE`.
"""

from collections.abc import Mapping, Sequence
from math import fsum

from ...state import State
from . import ArrayForm, CoordinatewiseRule, Guarantees, Step, TooFewToTrim


def trimmed_mean(own: float, received: Sequence[float], f: int) -> float:
    """Drop the f lowest and f highest values received; average the rest with `own`.

    The node's own value is never trimmed. Raises ValueError if fewer than 2f values came.
    """
    return average([own, *trim(received, f)])


def trim(received: Sequence[float], f: int) -> list[float]:
    """Return the values, sorted, without the f smallest and the f largest (the paper's N*)."""
    if not 0 <= 2 * f <= len(received):
        raise TooFewToTrim(f"cannot trim f = {f} from each end of {len(received)} values")
    return sorted(received)[f : len(received) - f]


def average(values: Sequence[float]) -> float:
    # Even with fsum, three copies of 0.1 average to 0.10000000000000002, so clamp the mean.
    return min(max(fsum(values) / len(values), min(values)), max(values))


def extreme_senders(received: Mapping[str, float], f: int) -> tuple[list[str], list[str]]:
    """Return who sent the f lowest values, and who the f highest. Ties go by the senders' order."""
    ranked = sorted(received, key=received.__getitem__)
    return ranked[:f], ranked[::-1][:f]


class TrimmedMean(CoordinatewiseRule):
    """Algorithm 1 as a rule. It is the default, and the only one that the paper's proofs cover.

    In each round, the base class calls `update_number` for each coordinate of the node's state.
    Its argument `step` has all the inputs of the round's update, of which this rule needs only f.
    Reports call `dropped` to learn which senders were ignored. `array_form` returns the same update
    as a NumPy function, for many nodes at once. There, `received` has the shape of `own` plus a
    last axis for the in-neighbours, and NaN stands for no value.
    """

    name = "trimmed-mean"
    least_in_degree = 2  # This is a multiple of f: the rule needs at least 2f received values.
    # The paper's results hold: validity, the condition on the graph, and the bound on the rounds.
    guarantees = Guarantees(validity=True, condition_applies=True, convergence_bounds=True)

    def update_number(
        self, own: float, received: list[float], step: Step[State], coordinate: int
    ) -> float:
        return trimmed_mean(own, received, step.f)

    def dropped(self, own: float, received: Mapping[str, float], f: int) -> set[str]:
        lowest, highest = extreme_senders(received, f)
        return {*lowest, *highest}

    def array_form(self) -> ArrayForm:
        from .. import array_math as arrays

        return lambda own, received, f: arrays.average(arrays.join(own, arrays.trim(received, f)))


RULE = TrimmedMean()
