"""Adapts a user's own code to the interfaces of a rule and of a behaviour.

A *rule* is the function by which a node updates its state. A *behaviour* is what a faulty node (a
*liar*) sends instead of its state. `config/` makes a `UserRule` or a `UserAttack` when a config
names the user's code, and the nodes then use it like a built-in one.

A node's *state* is a number, or a vector whose numbers are its *coordinates*. A `Codec` knows which
of the two a run uses: its `dimensions` is the length of a vector, or 0 for plain numbers. A `Code`
loads and calls the user's function or class, and reports any failure as a UserError.

The adapters check all that the code returns, so that a mistake in it gives a clear message.
docs/rules.md and docs/attacks.md describe the forms that the code may take.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any, Self, cast

from ...faults.behavior import Behavior
from ...faults.view import View, context_of
from ...node.algorithm.rules import CoordinatewiseRule, Step
from ...node.protocol.codec import Codec
from ...node.state import State, is_valid
from ..util.errors import listing
from ..util.names import name_of
from .user_code import Code


class _LoadedOnce:
    """Loads some code when it is first needed. All copies of a rule in one process share this."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._target: Any = None

    def get(self) -> Any:
        if self._target is None:
            self._target = self._code.load()
        return self._target

    def __getstate__(self) -> dict[str, Any]:
        """Leave the loaded code out of a pickle. The other process loads it again."""
        return {"_code": self._code, "_target": None}


class UserRule(CoordinatewiseRule):
    """A user's function or class as a rule. The theory guarantees nothing for such a rule.

    Each node runs its own `copy`. In each round, the base class calls `update_number` once for each
    coordinate of the node's state. A rule has a *memory* if it keeps data from round to round.
    """

    def __init__(self, code: Code, *, is_class: bool, takes_step: bool) -> None:
        """Wrap the user's code.

        With `takes_step`, the code is called with a `Step`, which holds all the facts of one
        update. Otherwise it is called with `(own, received, f)`: the node's state, the values from
        its in-neighbours, and f. With `is_class`, the code is a class, and its instance is called.
        """
        self.code = code
        self.name = code.label
        self.is_pure = not is_class and not takes_step
        """Whether the result depends only on `(own, received, f)`, so that all nodes can share one
        callable. A class, or code that takes a `Step`, is assumed to have a memory."""
        self._takes_step = takes_step
        self._loaded = _LoadedOnce(code)
        self._instances: dict[int, Callable[..., object]] = {}
        """For a rule that may have a memory: the callable of each coordinate."""

    def update_number(
        self, own: float, received: list[float], step: Step[State], coordinate: int
    ) -> float:
        """Return one coordinate of the node's next state. Raises UserError if the code fails.

        `own` and `received` have only that coordinate, and `step` has the whole states.
        """
        function = self._loaded.get() if self.is_pure else self._instance_for(coordinate)
        if self._takes_step:
            by_sender = dict(zip(step.received, received, strict=True))
            users_step = Step(step.round, step.node, own, by_sender, step.f, coordinate)
            returned = self.code.call(function, users_step)
        else:
            returned = self.code.call(function, own, received, step.f)
        if is_valid(returned):  # Nearly always, it needs no conversion.
            return returned
        state = _as_float(self.code, returned)
        if not is_valid(state):
            raise self.code.error(f"returned {state!r}; a state must be finite and at most 1e300")
        return state

    def copy(self) -> Self:
        """Return a rule with the same memory, whose later updates do not affect this rule."""
        if self.is_pure:
            return self
        other = copy(self)
        other._instances = self.code.copy(self._instances)
        return other

    def _instance_for(self, coordinate: int) -> Callable[..., object]:
        if coordinate not in self._instances:
            target = self._loaded.get()
            if isinstance(target, type):
                self._instances[coordinate] = self.code.call(target)
            else:
                self._instances[coordinate] = self.code.copy(target)
        return self._instances[coordinate]


@dataclass
class UserAttack(Behavior):
    """A user's function or class as a behaviour.

    Each faulty node calls `for_node` once, and then `tell` on the result in each round in which it
    lies. `tell` gets the *view*: what the liar knows in that round.

    A function is called with the view and the `parameters`. A class is made from the `parameters`,
    and its instance is called with the view.

    The base class adds the field `rounds`: the first and the last round in which the node lies, or
    None if it always lies. `entry` is called when the config is stored with a run.
    """

    name = "own"
    """Every behaviour has a name. This one stands for all code that is the user's own."""
    code: Code
    parameters: Mapping[str, Any]
    """The keys of the node's [[faulty]] entry in the config that are meant for the user's code."""
    _call: Callable[[View[State]], Any] | None = field(default=None, compare=False)
    """The loaded code, which takes only the view. `for_node` sets it."""

    def for_node(self, codec: Codec) -> Self:
        """Return a copy for one faulty node, with the user's code loaded for that node.

        Other behaviours need `codec` here. This one gets it from the view, in `tell`.
        """
        target, keywords = self.code.load(), deepcopy(self.parameters)
        if isinstance(target, type):
            target, keywords = self.code.call(target, **keywords), {}
        return replace(self, _call=partial(self.code.call, target, **keywords))

    def entry(self) -> dict[str, Any]:
        """Return the config keys that describe this behaviour."""
        rounds = {"rounds": self.rounds} if self.rounds else {}
        return {"behavior": self.code.label, **rounds, **self.parameters}

    def tell(self, view: View[State]) -> Mapping[str, State]:
        """Return the value to send to each receiver. A receiver that is left out gets nothing."""
        assert self._call, "only the result of `for_node` can play"
        returned = self._call(view)
        context = context_of(view)  # The facts of the run that the view does not show to the user.
        codec = context.rounds.codec
        if returned is None:
            raise self.code.error("must return a dict of receiver: value, or one value; not None")
        if not hasattr(returned, "items"):
            return dict.fromkeys(view.receivers, self._as_state(returned, codec))
        items = cast("Mapping[object, object]", returned).items()
        values = {_as_name(receiver): self._as_state(value, codec) for receiver, value in items}
        if unknown := values.keys() - context.all_receivers:
            raise self.code.error(f"sends to {listing(sorted(unknown))}: not in view.receivers")
        return values

    def _as_state(self, value: Any, codec: Codec) -> State:
        """Convert a lie to floats. The result may be invalid, because a liar may send NaN.

        If states are vectors, a plain number stands for that number in each coordinate.
        """
        is_sequence = type(value) in (list, tuple) or getattr(value, "ndim", 0)
        if is_sequence and codec.dimensions:
            return tuple(_as_float(self.code, number) for number in value)
        return codec.filled(_as_float(self.code, value))


def _as_name(node: object) -> str:
    with suppress(ValueError):
        return node if type(node) is str else name_of(node)
    return str(node)


def _as_float(code: Code, value: object) -> float:
    if type(value) is float:
        return value
    if not isinstance(value, Real):
        raise code.error(f"gave {value!r:.60} where a number belongs")
    return code.call(float, value)
