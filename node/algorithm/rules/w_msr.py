"""W-MSR (weighted mean subsequence reduced), from the work on robust graphs.

A *rule* computes a node's next state from the values of one round. A config selects this one with
`rule = "w-msr"`, and the registry of rules finds it through `RULE`.
"""

from collections.abc import Mapping

from ...state import State
from . import ArrayForm, CoordinatewiseRule, Guarantees, Step
from .trimmed_mean import average, extreme_senders


class WeightedMsr(CoordinatewiseRule):
    """Drops up to f values on each side of the node's state, and averages the rest equally.

    In each round, the base class calls `update_number` for each coordinate of the node's state.
    `own` is the node's value in that coordinate, and `received` has its in-neighbours' values.
    `step` describes the whole update, but this rule reads only f from it.

    Reports call `dropped` to learn which senders were ignored. `array_form` returns the same update
    as a NumPy function, for many nodes at once. There, `received` has the shape of `own` plus a
    last axis for the in-neighbours, and NaN stands for no value.
    """

    name = "w-msr"
    # The rule keeps validity, and the paper's condition on the graph is relevant to it.
    guarantees = Guarantees(validity=True, condition_applies=True)

    def update_number(
        self, own: float, received: list[float], step: Step[State], coordinate: int
    ) -> float:
        below = sorted(value for value in received if value < own)
        above = sorted((value for value in received if value > own), reverse=True)
        equal = [value for value in received if value == own]
        return average([own, *below[step.f :], *above[step.f :], *equal])

    def dropped(self, own: float, received: Mapping[str, float], f: int) -> set[str]:
        lowest, highest = extreme_senders(received, f)
        below = {sender for sender in lowest if received[sender] < own}
        above = {sender for sender in highest if received[sender] > own}
        return below | above

    def array_form(self) -> ArrayForm:
        import numpy as np

        from .. import array_math as arrays

        def w_msr(own: arrays.Floats, received: arrays.Floats, f: int) -> arrays.Floats:
            received.sort()  # NaN, which stands for no value, comes last.
            values = arrays.join(own, received)
            # Both are views of `values`, so writing NaN into `ranked` drops a value from the mean.
            own, ranked = values[..., :1], values[..., 1:]
            dropped = ranked > own
            # Drop a value above `own` only if it is among the f highest, which means that there is
            # no value f places after it. Then drop those of the f lowest that are below `own`.
            dropped[..., : max(ranked.shape[-1] - f, 0)] &= np.isnan(ranked[..., f:])
            dropped[..., :f] |= ranked[..., :f] < own
            ranked[dropped] = np.nan
            return arrays.average(values)

        return w_msr


RULE = WeightedMsr()
