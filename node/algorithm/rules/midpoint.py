"""A rule that trims as Algorithm 1 does, but takes the midpoint and not the mean."""

from ...state import State
from . import ArrayForm, Guarantees, Step
from .trimmed_mean import TrimmedMean, average, trim


class Midpoint(TrimmedMean):
    """Moves to the middle of the range of the values that Algorithm 1 would average."""

    name = "midpoint"
    guarantees = Guarantees(validity=True, condition_applies=True)

    def update_number(
        self, own: float, received: list[float], step: Step[State], coordinate: int
    ) -> float:
        kept = [own, *trim(received, step.f)]
        return average([min(kept), max(kept)])

    def array_form(self) -> ArrayForm:
        from .. import array_math as arrays

        def midpoint(own: arrays.Floats, received: arrays.Floats, f: int) -> arrays.Floats:
            low, high = arrays.extremes(arrays.join(own, arrays.trim(received, f)))
            total = low + high + 0.0  # For `fsum`, −0.0 + −0.0 is 0.0.
            return arrays.clamp(total / 2, low, high)

        return midpoint


RULE = Midpoint()
