"""Plain averaging, which shows what trimming is for.

A *rule* computes a node's next state from the values of one round. A config selects this one with
`rule = "mean"`, and the registry of rules finds it through `RULE`.
"""

from collections.abc import Mapping

from ...state import State
from . import ArrayForm, CoordinatewiseRule, Step
from .trimmed_mean import average


class Mean(CoordinatewiseRule):
    """Averages the own state with every value received. One faulty node controls the result.

    In each round, the base class calls `update_number` for each coordinate of the node's state.
    `own` is that coordinate, and `received` has the in-neighbours' values for it. This rule does
    not need `step`, which has facts such as the round and f, or the index `coordinate`.

    Reports call `dropped` to learn which senders were ignored. `array_form` returns the same update
    as a NumPy function, for many nodes at once. There, `received` has the shape of `own` plus a
    last axis for the in-neighbours, and NaN stands for no value.
    """

    name = "mean"

    def update_number(
        self, own: float, received: list[float], step: Step[State], coordinate: int
    ) -> float:
        return average([own, *received])

    def dropped(self, own: float, received: Mapping[str, float], f: int) -> set[str]:
        return set()

    def array_form(self) -> ArrayForm:
        from .. import array_math as arrays

        return lambda own, received, f: arrays.average(arrays.join(own, received))


RULE = Mean()
