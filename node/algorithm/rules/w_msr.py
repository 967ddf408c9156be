"""W-MSR, the rule of the literature on robust graphs, with equal weights."""

from collections.abc import Mapping

from ...state import State
from . import ArrayForm, CoordinatewiseRule, Guarantees, Step
from .trimmed_mean import average, extreme_senders


class WeightedMsr(CoordinatewiseRule):
    """Drops up to f values above the own state and up to f below it, and averages the rest."""

    name = "w-msr"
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
            own, ranked = values[..., :1], values[..., 1:]
            dropped = ranked > own
            # A value is among the f highest if there is no value f places after it.
            dropped[..., : max(ranked.shape[-1] - f, 0)] &= np.isnan(ranked[..., f:])
            dropped[..., :f] |= ranked[..., :f] < own
            ranked[dropped] = np.nan
            return arrays.average(values)

        return w_msr


RULE = WeightedMsr()
