"""Plain averaging, which shows what trimming is for."""

from collections.abc import Mapping

from ...state import State
from . import ArrayForm, CoordinatewiseRule, Step
from .trimmed_mean import average


class Mean(CoordinatewiseRule):
    """Averages the own state with every value received. One liar can take the result anywhere."""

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
