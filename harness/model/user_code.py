"""Loads and calls a user's own code, which a config names as `FILE.py:NAME` or gives as an object.

The code can be pickled, so that it also runs in other processes and on other machines. Whatever
goes wrong inside it is reported as the user's error, with the user's part of the traceback.

`config/code.py` makes a `FileCode` or an `ObjectCode`. `user_adapters.py` turns that into a *rule*,
by which a node updates its state, or into a *behaviour*, which says what a faulty node sends.
"""

import linecache
import pickle
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import deepcopy
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from ...node.algorithm.rules import TooFewToTrim
from ..util.errors import ClusterError, suggestion

T = TypeVar("T")

_module_numbers = count()


class UserError(ClusterError):
    """The user's code is at fault."""


class _UserTooFewToTrim(UserError, TooFewToTrim):
    """The user's rule received too few values to drop f from each end.

    The node's `apply_rule` catches this if the graph changes from round to round, and the node then
    keeps its state. On a fixed graph it is reported as the user's error.
    """


class Code(ABC):
    """A function, class or callable object of the user's.

    Get the callable with `load`, and run it through `call`, so that its exceptions name the user's
    code. A subclass says where the code comes from, by setting `label` and implementing `load`.
    """

    label: str
    """The name of the code in messages and results."""

    @abstractmethod
    def load(self) -> Any:
        """Return a fresh copy of the callable. Raises UserError.

        The copy shares as little state as possible with the results of earlier calls.
        """

    def call(self, function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
        """Call something that runs the user's code, and turn any exception into a UserError."""
        try:
            return function(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            users_frames = error.__traceback__.tb_next if error.__traceback__ else None
            lines = traceback.format_exception(type(error), error, users_frames)
            failure = self.error(f"raised an exception\n{''.join(lines).rstrip()}")
            if isinstance(error, TooFewToTrim):
                raise _UserTooFewToTrim(failure) from None
            raise failure from None

    def copy(self, target: T) -> T:
        """Return a deep copy of an object of the user's. Raises UserError."""
        try:
            return deepcopy(target)
        except Exception as error:
            raise self.error(
                f"cannot be copied with copy.deepcopy ({type(error).__name__}: {error}). Each "
                "node, and each liar that tries out a rule, needs a copy of its own. Keep what "
                "cannot be copied outside the instance, or give its class a __deepcopy__ method"
            ) from None

    def error(self, predicate: str) -> UserError:
        """Return an error for the caller to raise. `predicate` is the end of "your code ..."."""
        return UserError(f"your code, {self.label}, {predicate}")


class FileCode(Code):
    """Code that is named in a Python file. It holds the file's text, and runs it on each load."""

    def __init__(self, path: Path, source: str, name: str) -> None:
        self.path = path.absolute()
        self.source = source
        self.name = name
        self.label = f"{path.name}:{name}"

    def load(self) -> Any:
        file = str(self.path)
        _extend_import_path([str(self.path.parent)])
        # Tracebacks must show this text, even on a machine that lacks the file.
        linecache.cache[file] = (0, None, self.source.splitlines(keepends=True), file)
        module = ModuleType(f"iabc_user_code_{next(_module_numbers)}")
        module.__file__ = file
        sys.modules[module.__name__] = module  # Defining a dataclass looks the module up there.
        try:
            self.call(exec, self.call(compile, self.source, file, "exec"), vars(module))
        finally:
            del sys.modules[module.__name__]
        found = getattr(module, self.name, None)
        if not callable(found):
            names = [name for name, value in vars(module).items() if callable(value)]
            raise self.error(f"is not a function or a class; {suggestion(self.name, names)}")
        return found


class ObjectCode(Code):
    """Code that was passed as a Python object, such as a function defined in a notebook."""

    def __init__(self, target: Any) -> None:
        self.label = f"<{getattr(target, '__name__', type(target).__name__)}>"
        self._target = target
        self._pickled: tuple[bytes, list[str]] | None = None
        """In another process: the pickle of the target, and the import path that it needs."""

    def load(self) -> Any:
        if self._pickled is None:
            return self.copy(self._target)
        data, import_path = self._pickled
        _extend_import_path(import_path)
        return self.call(pickle.loads, data)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the target with cloudpickle, for `load` to unpickle in the other process."""
        import cloudpickle  # pyright: ignore[reportMissingTypeStubs]

        dumps = cast("Any", cloudpickle).dumps
        pickled = self._pickled or (self.call(dumps, self._target), sys.path)
        return {"label": self.label, "_target": None, "_pickled": pickled}


def _extend_import_path(folders: Sequence[str]) -> None:
    """Add folders to `sys.path`, so that the user's code finds its own modules.

    They go at the end of the path, so that the user's modules cannot hide any that iabc imports.
    """
    sys.path += [folder for folder in folders if folder not in sys.path]
