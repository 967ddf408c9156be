"""A user's own attack or rule, as `FILE.py:NAME` or as an object.

The code travels with the job, so that it runs in other processes and on other machines. Whatever
goes wrong inside it is reported as the user's, with its own traceback.
"""

import linecache
import pickle
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any, Self, cast

from ...faults.behavior import Behavior
from ...faults.view import View, seat_of
from ...node.algorithm.rule import TooFewToTrim, is_valid
from ...node.algorithm.state import State, dimensions_of
from ...node.algorithm.update import Step, StepRule
from ..util.errors import ClusterError, listing, suggestion
from ..util.names import name_of

_module_numbers = count()


class UserError(ClusterError):
    """The user's code is at fault."""


class _TooFew(UserError, TooFewToTrim):
    pass


class Code:
    label: str

    def load(self) -> Any:
        """The callable, sharing as little as it can with earlier loads. Raises UserError."""
        raise NotImplementedError

    def call(self, function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
        try:
            return function(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            theirs = error.__traceback__ and error.__traceback__.tb_next
            lines = traceback.format_exception(type(error), error, theirs)
            failure = self.error(f"raised an exception\n{''.join(lines).rstrip()}")
            raise (_TooFew(failure) if isinstance(error, TooFewToTrim) else failure) from None

    def error(self, what: str) -> UserError:
        return UserError(f"your code, {self.label}, {what}")


class FileCode(Code):
    def __init__(self, path: Path, source: str, name: str) -> None:
        self.path, self.source, self.name = path.absolute(), source, name
        self.label = f"{path.name}:{name}"

    def load(self) -> Any:
        file = str(self.path)
        _extend_path([str(self.path.parent)])
        linecache.cache[file] = (0, None, self.source.splitlines(keepends=True), file)
        module = ModuleType(f"iabc_user_code_{next(_module_numbers)}")
        module.__file__ = file
        sys.modules[module.__name__] = module  # Defining a dataclass looks it up there.
        try:
            self.call(exec, self.call(compile, self.source, file, "exec"), vars(module))
        finally:
            del sys.modules[module.__name__]
        if not callable(found := getattr(module, self.name, None)):
            names = [name for name, thing in vars(module).items() if callable(thing)]
            raise self.error(f"is no function or class; {suggestion(self.name, names)}")
        return found


class ObjectCode(Code):
    def __init__(self, thing: Any) -> None:
        self.label = f"<{getattr(thing, '__name__', type(thing).__name__)}>"
        self._thing = thing
        self._pickled: tuple[bytes, list[str]] | None = None

    def load(self) -> Any:
        if self._pickled is None:
            return self.call(deepcopy, self._thing)
        _extend_path(self._pickled[1])
        return self.call(pickle.loads, self._pickled[0])

    def __getstate__(self) -> dict[str, Any]:
        import cloudpickle  # pyright: ignore[reportMissingTypeStubs]

        dumps = cast("Any", cloudpickle).dumps
        pickled = self._pickled or (self.call(dumps, self._thing), sys.path)
        return {"label": self.label, "_thing": None, "_pickled": pickled}


@dataclass
class UserAttack(Behavior):
    """A function of the view and the entry's other keys; or a class, made from those keys."""

    name = "own"
    code: Code
    parameters: Mapping[str, Any]
    _call: Callable[[View], Any] | None = field(default=None, compare=False)

    def fresh(self) -> Self:
        code, thing, keys = self.code, self.code.load(), deepcopy(self.parameters)
        if isinstance(thing, type):
            thing, keys = code.call(thing, **keys), {}
        return replace(self, _call=partial(code.call, thing, **keys))

    def entry(self) -> dict[str, Any]:
        rounds = {"rounds": self.rounds} if self.rounds else {}
        return {"behavior": self.code.label, **rounds, **self.parameters}

    def tell(self, view: View) -> Mapping[str, State]:
        assert self._call, "only a fresh copy can play"
        told, dimensions = self._call(view), dimensions_of(view.state)
        if told is None:
            raise self.code.error("must return a dict of receiver: value, or one value; not None")
        if not hasattr(told, "items"):
            return dict.fromkeys(view.receivers, _value(self.code, told, dimensions))
        items = cast("Mapping[object, object]", told).items()
        values = {_name(j): _value(self.code, value, dimensions) for j, value in items}
        if others := values.keys() - view.receivers:  # Under a schedule, edges of other rounds.
            if strangers := sorted(others - {*seat_of(view).receivers}):
                raise self.code.error(f"sends to {listing(strangers)}: not in view.receivers")
            return {j: value for j, value in values.items() if j not in others}
        return values


class UserRule:
    def __init__(self, code: Code) -> None:
        self.code = code
        self._loaded: Any = None

    def __call__(self, own: float, received: Sequence[float], f: int) -> float:
        return self._apply(self._thing(), own, received, f)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_loaded": None}

    def _thing(self) -> Any:
        if self._loaded is None:
            self._loaded = self.code.load()
        return self._loaded

    def _apply(self, function: Any, *arguments: object) -> float:
        state = _number(self.code, self.code.call(function, *arguments))
        if not is_valid(state):
            raise self.code.error(f"returned {state!r}; a state must be finite and at most 1e300")
        return state


class UserStepRule(UserRule, StepRule):
    """A function of a Step; or a class, whose instances take a Step or the three parameters."""

    def __init__(self, code: Code, takes_step: bool) -> None:
        super().__init__(code)
        self._takes_step = takes_step

    def fresh(self) -> Callable[[Step], float]:
        thing = self._thing()
        call = self.code.call(thing) if isinstance(thing, type) else self.code.call(deepcopy, thing)
        if self._takes_step:
            return partial(self._apply, call)
        return lambda step: self._apply(call, step.own, list(step.received.values()), step.f)


def _value(code: Code, value: Any, dimensions: int) -> State:
    """Among vectors, a plain number means the same in each coordinate."""
    if dimensions and (type(value) in (list, tuple) or getattr(value, "ndim", 0)):
        return tuple(_number(code, number) for number in value)
    return (_number(code, value),) * dimensions or _number(code, value)


def _name(node: object) -> str:
    with suppress(ValueError):
        return node if type(node) is str else name_of(node)
    return str(node)


def _number(code: Code, value: object) -> float:
    if type(value) is float:
        return value
    if not isinstance(value, Real):
        raise code.error(f"gave {value!r:.60} where a number belongs")
    return code.call(float, value)


def _extend_path(folders: Sequence[str]) -> None:
    """At the end, so that the user's code finds its own modules and they hide none of ours."""
    sys.path += [folder for folder in folders if folder not in sys.path]
