"""How a node applies a rule: to each coordinate, and with context if the rule asks for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat

from .rivals import NEED_2F_VALUES
from .rule import Rule
from .state import State, coordinates, dimensions_of


@dataclass(frozen=True)
class Step:
    """What a rule of one parameter is given. iabc makes these."""

    round: int
    """The round that is closing, from 1."""
    node: str
    own: float
    """The node's state after the round before."""
    received: dict[str, float]
    """By sender. The own state stands in for a value that was due and did not come."""
    f: int
    coordinate: int = 0
    """With vectors, which one this step is for."""


class StepRule:
    """A rule that takes a `Step`, and may remember."""

    def fresh(self) -> Callable[[Step], float]:
        """For one coordinate of one node, in one run."""
        raise NotImplementedError


class Update:
    def __init__(self, rule: Rule, f: int, node: str = "") -> None:
        self._rule, self._f, self._node = rule, f, node
        self._fewest = 2 * f * (rule in NEED_2F_VALUES)
        self._with_context = rule if isinstance(rule, StepRule) else None
        self._instances: list[Callable[[Step], float]] = []

    def __call__(
        self, own: State, senders: Sequence[str], heard: Mapping[str, State], round: int = 0
    ) -> State:
        """A node that hears too few to trim keeps its state."""
        received = [heard.get(j, own) for j in senders]
        if len(received) < self._fewest:
            return own
        if type(own) is float and not self._with_context:
            return self._rule(own, received, self._f)
        rows = zip(*map(coordinates, received), strict=True)
        columns = map(list, rows if received else repeat(()))
        if rule := self._with_context:
            self._instances = self._instances or [rule.fresh() for _ in coordinates(own)]
            lanes = enumerate(zip(self._instances, coordinates(own), columns, strict=False))
            state = tuple(
                its(Step(round, self._node, x, dict(zip(senders, column, strict=True)), self._f, c))
                for c, (its, x, column) in lanes
            )
        else:
            state = tuple(map(self._rule, coordinates(own), columns, repeat(self._f)))
        return state if dimensions_of(own) else state[0]
