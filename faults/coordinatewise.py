"""A liar on vectors is one liar on numbers for each coordinate."""

from collections.abc import Mapping

from ..node.algorithm.state import State
from .behavior import Behavior, Liar
from .view import View, by_coordinate


class Coordinatewise(Behavior):
    def __init__(self, liar: Liar, dimensions: int) -> None:
        super().__init__(rounds=liar.rounds)
        self._lanes = [liar.coordinate(c).fresh() for c in range(dimensions)]

    def tell(self, view: View) -> Mapping[str, State]:
        told = [lane.tell(its) for lane, its in zip(self._lanes, by_coordinate(view), strict=True)]
        return {j: tuple(lies[j] for lies in told) for j in told[0]}

    def begin_again(self) -> None:
        for lane in self._lanes:
            lane.begin_again()
