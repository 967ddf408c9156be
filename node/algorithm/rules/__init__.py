"""Rules: what a node sends, and how it turns what it receives into its next state.

Each other file in this folder is one built-in rule, and sets `RULE` to an instance of `Rule`. A
config selects a rule by the file's name: for `rule = "w-msr"`, `RULES` gives `RULE` of `w_msr.py`.
Nothing else has to change when a rule is added. docs/rules.md compares the rules.

At the end of each round, a node puts what it received into a `Step` and calls `apply_rule`. A
`State` is a number, or a vector in the form of a tuple of numbers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Self, TypeAlias, cast

from ...registry import Registry
from ...state import State, StateT, Vector

if TYPE_CHECKING:
    from ..array_math import Floats

ArrayForm: TypeAlias = "Callable[[Floats, Floats, int], Floats]"
"""A rule for many nodes or coordinates at once. `array_math.py` describes the arguments."""

MIN_DIMENSIONS_FOR_ARRAYS = 32
"""On shorter vectors, a Python call for each coordinate is quicker than NumPy's overhead."""


@dataclass
class Step(Generic[StateT]):
    """The input of one update. A node builds it at the end of a round, and gives it to its rule."""

    round: int
    """The round that is ending. The first round is 1."""
    node: str
    """The name of the node that updates its state."""
    own: StateT
    """The node's state after the round before."""
    received: dict[str, StateT]
    """The values by sender. If an expected value did not come, `own` takes its place."""
    f: int
    """The greatest number of faulty nodes to tolerate."""
    coordinate: int = 0
    """If `own` and `received` are one coordinate of vectors, the index of that coordinate."""


@dataclass(frozen=True)
class Guarantees:
    """What is known to hold for a rule while no honest node hears more than f faulty nodes."""

    validity: bool = False
    """No honest state ever leaves the range of the honest states."""
    condition_applies: bool = False
    """The paper's condition on the graph says something about this rule."""
    convergence_bounds: bool = False
    """The paper's Theorem 3 and the command `iabc worst` bound the rounds needed to agree."""


class TooFewToTrim(ValueError):
    """Fewer than 2f values came, so f cannot be dropped from each end."""


class Rule(ABC):
    """The paper's transition function Z_i, with what the rest of iabc needs to know about it.

    A rule may have a memory, so the instance in an experiment is only a template. Each node runs
    its own `copy()`, and so does an adversary that wants to predict the effect of a lie. All of
    them call `update` through `apply_rule`. A node also calls `prepare` once before its first
    round, and `message` each time that it sends. Reports call `dropped`, and code that updates many
    values at once calls `array_form`. Only `update` has to be overridden.
    """

    name: str
    least_in_degree = 0
    """`update` needs at least `least_in_degree` × f received values. So 2 means 2f values."""
    guarantees = Guarantees()
    is_pure = True
    """Whether an update depends on nothing but the own state, the list of values and f.

    A pure rule may be called for any node in any order. Any other rule may look at names and
    rounds, and may remember earlier calls.
    """

    def message(self, own: State) -> State:
        """Return what an honest node with this state sends."""
        return own

    @abstractmethod
    def update(self, step: Step[State]) -> State:
        """Return the node's next state."""

    def copy(self) -> Self:
        """Return a rule with the same memory, whose later updates leave this one as it is."""
        return self

    def prepare(self, state: State) -> None:  # noqa: B027 (most rules have nothing to do)
        """Do any slow work for states of this shape now, so that it cannot make a round late."""

    def dropped(self, own: float, received: Mapping[str, float], f: int) -> set[str] | None:
        """Return the senders whose values the rule ignores, for reports, or None if unknown."""
        return None

    def array_form(self) -> "ArrayForm | None":
        """Return `update` for NumPy arrays, or None. The two must give exactly the same results.

        Only a pure rule that sends its state can have an array form. This method imports NumPy.
        """
        return None


class CoordinatewiseRule(Rule):
    """Adapts a function of plain numbers to a rule. On vectors it treats each coordinate alone.

    A subclass implements `update_number`, and `update` calls that once for each coordinate.
    """

    @abstractmethod
    def update_number(
        self, own: float, received: list[float], step: Step[State], coordinate: int
    ) -> float:
        """Return one coordinate of the next state. `received` has the order of `step.received`."""

    def update(self, step: Step[State]) -> State:
        own, received = step.own, list(step.received.values())
        if not isinstance(own, tuple):
            return self.update_number(own, cast("list[float]", received), step, step.coordinate)
        vectors = cast("list[Vector]", received)
        if array_form := self._array_form_for(own):
            from ..array_math import apply_to_vectors

            return apply_to_vectors(array_form, own, vectors, step.f)
        # Each column is one coordinate: first of the own state, and then of each received vector.
        columns = enumerate(zip(own, *vectors, strict=True))
        return tuple([self.update_number(mine, rest, step, at) for at, (mine, *rest) in columns])

    def prepare(self, state: State) -> None:
        self._array_form_for(state)

    def _array_form_for(self, state: State) -> "ArrayForm | None":
        if isinstance(state, tuple) and len(state) >= MIN_DIMENSIONS_FOR_ARRAYS:
            return self.array_form()
        return None


def apply_rule(rule: Rule, step: Step[State], graph_is_fixed: bool) -> State:
    """Return a node's next state. A node that hears too few values to trim keeps its state.

    A user's rule does not declare how many values it needs, and fails inside `trimmed_mean`
    instead. On a fixed graph that failure would come in every round, so it is raised as the user's
    mistake. On a changing graph the node keeps its state for this round.
    """
    if len(step.received) < rule.least_in_degree * step.f:
        return step.own
    try:
        return rule.update(step)
    except TooFewToTrim:
        if graph_is_fixed:
            raise
        return step.own


RULES: Registry[Rule] = Registry(__name__, "RULE")
