"""A rule that trims as the paper's Algorithm 1 does, but takes the midpoint and not the mean.

A *rule* computes a node's next state from the values of one round. A config selects this one with
`rule = "midpoint"`, and the registry of rules finds it through `RULE`.
"""

from ...state import State
from . import ArrayForm, Guarantees, Step
from .trimmed_mean import TrimmedMean, average, trim


class Midpoint(TrimmedMean):
    """Moves to the middle of the range of the values that Algorithm 1 would average.

    In each round, the base class calls `update_number` for each coordinate of the node's state.
    `array_form` returns the same update as a NumPy function, for many nodes at once. There,
    `received` has the shape of `own` plus a last axis for the in-neighbours, and NaN stands for no
    value.
    """

    name = "midpoint"
    # The rule keeps validity, and the paper's condition on the graph is relevant to it.
    guarantees = Guarantees(validity=True, condition_applies=True)

    def update_number(
        self, own: float, received: list[float], step: Step[State], coordinate: int
    ) -> float:
        """Return the next value of one coordinate, from the node's own and its in-neighbours'.

        `step` describes the whole update. This rule reads only f from it, and treats every
        `coordinate` alike.
        """
        kept = [own, *trim(received, step.f)]
        return average([min(kept), max(kept)])

    def array_form(self) -> ArrayForm:
        from .. import array_math as arrays

        def midpoint(own: arrays.Floats, received: arrays.Floats, f: int) -> arrays.Floats:
            low, high = arrays.extremes(arrays.join(own, arrays.trim(received, f)))
            total = low + high + 0.0  # Adding 0.0 turns −0.0 into 0.0, as `fsum` does.
            return arrays.clamp(total / 2, low, high)

        return midpoint


RULE = Midpoint()
