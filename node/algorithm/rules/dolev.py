"""The rule of Dolev, Lynch, Pinter, Stark and Weihl, which they prove for complete graphs.

A *rule* computes a node's next state from the values of one round. A config selects this one with
`rule = "dolev"`, and the registry of rules finds it through `RULE`.
"""

from collections.abc import Mapping

from ...state import State
from . import ArrayForm, CoordinatewiseRule, Guarantees, Step
from .trimmed_mean import average, trim


class Dolev(CoordinatewiseRule):
    """Sorts all values with the node's own, trims f from each end, and averages every f-th one.

    A state is a number or a vector. In each round, the base class calls `update_number` for each
    coordinate of the state. `step` is the whole input of that round, of which only f is used here.

    Reports call `dropped` to learn which senders were ignored. `array_form` returns the same update
    as a NumPy function, for many nodes at once. There, `received` has the shape of `own` plus a
    last axis for the in-neighbours, and NaN stands for no value.
    """

    name = "dolev"
    least_in_degree = 2  # This is in multiples of f: the rule needs 2f received values.
    guarantees = Guarantees(validity=True)

    def update_number(
        self, own: float, received: list[float], step: Step[State], coordinate: int
    ) -> float:
        return average(trim([own, *received], step.f)[:: max(step.f, 1)])

    def dropped(self, own: float, received: Mapping[str, float], f: int) -> set[str]:
        values = {**received, "": own}  # No node has the empty name.
        kept = sorted(values, key=values.__getitem__)[f : len(values) - f]
        return set(received).difference(kept)

    def array_form(self) -> ArrayForm:
        import numpy as np

        from .. import array_math as arrays

        def dolev(own: arrays.Floats, received: arrays.Floats, f: int) -> arrays.Floats:
            kept = arrays.trim(arrays.join(own, received), f)[..., :: max(f, 1)]
            if not kept.shape[-1]:
                return own
            # A node that heard too few values to trim has kept none, and keeps its state.
            np.copyto(kept[..., 0], own, where=np.isnan(kept[..., 0]))
            return arrays.average(kept)

        return dolev


RULE = Dolev()
