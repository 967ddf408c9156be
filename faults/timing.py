"""Behaviours whose messages come late or never."""

from collections.abc import Mapping
from dataclasses import dataclass

from .behavior import Behavior, Count, Crashed, parameter
from .view import View


@dataclass
class Silent(Behavior):
    """Stays connected and sends nothing, so its neighbours wait out every round."""

    name = "silent"

    def tell(self, view: View) -> Mapping[str, float]:
        return {}


@dataclass
class Crash(Behavior):
    """Is honest until a given round, then dies. In `processes`, its process is killed."""

    name = "crash"
    crashes = True
    round: Count = parameter(3, "the first round in which it sends nothing")

    def tell(self, view: View) -> Mapping[str, float]:
        if view.round >= self.round:
            raise Crashed
        return super().tell(view)
