"""Loads and calls a user's own code, which a config names as `FILE.py:NAME` or gives as an object.

The code can be pickled, so that it also runs in other processes and on other machines. It takes
along a *snapshot*: the text of the user's own modules that it imports. Whatever goes wrong inside
it is reported as the user's error, with the user's part of the traceback.

`config/code.py` makes a `FileCode` or an `ObjectCode`. `user_adapters.py` turns that into a *rule*,
by which a node updates its state, or into a *behaviour*, which says what a faulty node sends.
"""

import hashlib
import inspect
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from ...node.algorithm.rules import TooFewToTrim
from ..util.errors import OUT_OF_MEMORY, ClusterError, is_out_of_memory, suggestion
from .held_modules import shareable_modules
from .user_imports import compile_file, importer_for
from .user_modules import ModuleSnapshot, compile_quietly, take_snapshot
from .user_objects import ObjectSurvey, pickle_object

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
    code. A subclass says where the code comes from, by setting `label` and implementing the three
    abstract methods. `modules` and `digest` serve to store the code, and to notice a change in it.
    """

    label: str
    """The name of the code in messages and results."""

    @abstractmethod
    def load(self) -> Any:
        """Return a fresh copy of the callable. Raises UserError.

        The copy shares as little state as possible with the results of earlier calls.
        """

    @abstractmethod
    def modules(self) -> ModuleSnapshot:
        """Return the user's own modules that the code imports. Raises UserError."""

    @abstractmethod
    def digest(self) -> str:
        """Return a hash of the code without its modules. It is the same in every process."""

    def call(self, function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
        """Call something that runs the user's code, and turn any exception into a UserError."""
        try:
            return function(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            if is_out_of_memory(error):
                raise self.error(f"ran {OUT_OF_MEMORY}") from None
            failure = self.error(f"raised an exception\n{_users_traceback(error)}")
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

    def error(self, what_it_did: str) -> UserError:
        """Return an error for the caller to raise: "your code, LABEL, " and then `what_it_did`."""
        return UserError(f"your code, {self.label}, {what_it_did}")


class FileCode(Code):
    """The function or class `name` that a Python file defines. A config gives it as FILE.py:NAME.

    `source` is the file's text, which each `load` runs again. The first `load` also takes the
    snapshot of the modules that the file imports. Later edits of any file have no effect.
    """

    def __init__(self, path: Path, source: str, name: str) -> None:
        self.path = path.absolute()
        self.source = source
        self.name = name
        self.label = f"{path.name}:{name}"
        self._modules: ModuleSnapshot | None = None
        self._shared = frozenset[str]()
        """The modules that the user's script has already imported, and whose files have not changed
        since. The code uses those modules, and not their snapshot, but only in this process."""

    def load(self) -> Any:
        _extend_import_path([str(self.path.parent)])
        module = self._run_file() if self._modules else self._run_file_first()
        found = getattr(module, self.name, None)
        if not callable(found):
            names = [name for name, value in vars(module).items() if callable(value)]
            raise self.error(f"is not a function or a class; {suggestion(self.name, names)}")
        return found

    def modules(self) -> ModuleSnapshot:
        if self._modules is None:
            with suppress(UserError):  # The next load raises the error again.
                self.load()
        assert self._modules
        return self._modules

    def digest(self) -> str:
        return hashlib.sha256(self.source.encode()).hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_shared": frozenset[str]()}

    def _take_snapshot(self) -> ModuleSnapshot:
        codes = [(compile_quietly(self.source, self.path), "")]
        self._modules = take_snapshot(codes, folder=self.path.parent)
        self._shared = shareable_modules(self._modules)
        return self._modules

    def _run_file_first(self) -> ModuleType:
        """Take the snapshot, and run the file.

        If the file adds folders to `sys.path`, the snapshot is taken again. If that changes the
        snapshot, the file is run again too.
        """
        first = self._take_snapshot()
        import_path = list(sys.path)
        try:
            module = self._run_file()
        finally:
            if sys.path != import_path:
                self._take_snapshot()
        return module if self._modules == first else self._run_file()

    def _run_file(self) -> ModuleType:
        module = ModuleType(f"iabc_user_code_{next(_module_numbers)}")
        module.__file__ = str(self.path)
        vars(module)["__builtins__"] = importer_for(self.modules(), self._shared).builtins
        sys.modules[module.__name__] = module  # Defining a dataclass looks the module up there.
        try:
            self.call(exec, self.call(compile_file, self.source, self.path), vars(module))
        finally:
            del sys.modules[module.__name__]
        return module


@dataclass(frozen=True)
class _PackedObject:
    """All that another process needs to restore an object of the user's."""

    pickle: bytes
    digest: str
    modules: ModuleSnapshot
    import_path: list[str]
    """The packing process's `sys.path`, on which the object's libraries lie."""


class ObjectCode(Code):
    """Code that was passed as a Python object, such as a function defined in a notebook.

    In the process that made the object, `load` returns a deep copy of it. Another process gets the
    object as it is when the `ObjectCode` is pickled. A sweep, which is a long series of runs, first
    calls `freeze`, so that all of its runs get the object as it was at that call.
    """

    def __init__(self, target: Any) -> None:
        self.label = f"<{getattr(target, '__name__', type(target).__name__)}>"
        self._target = target
        """The object, or None in another process."""
        self._packed: _PackedObject | None = None

    def load(self) -> Any:
        if self._target is not None or self._packed is None:
            return self.copy(self._target)
        _extend_import_path(self._packed.import_path)
        return self.call(importer_for(self._packed.modules).unpickle, self._packed.pickle)

    def modules(self) -> ModuleSnapshot:
        return self._pack().modules

    def digest(self) -> str:
        return self._pack().digest

    def freeze(self) -> None:
        """Pickle the object now, and send only this pickle from now on. Raises UserError."""
        self._packed = self._pack()

    def __getstate__(self) -> dict[str, Any]:
        return {"label": self.label, "_target": None, "_packed": self._pack()}

    def _pack(self) -> _PackedObject:
        if self._packed:
            return self._packed
        data = self.call(pickle_object, self._target)
        survey: ObjectSurvey = self.call(ObjectSurvey, self._target)
        modules = take_snapshot(survey.codes, survey.module_names)
        return _PackedObject(data, survey.digest, modules, list(sys.path))


def _users_traceback(error: BaseException) -> str:
    """Format an exception without the frames that only call the user's code or import it."""
    hidden_files = (__file__, inspect.getfile(compile_file), "<frozen importlib._bootstrap>")
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack[1:] if frame.filename not in hidden_files]
    return "".join(report.format()).rstrip()


def _extend_import_path(folders: Sequence[str]) -> None:
    """Add folders to `sys.path`, for what the user's code imports beyond its snapshot.

    They go at the end of the path, so that the user's modules cannot hide any that iabc imports.
    """
    sys.path += [folder for folder in folders if folder not in sys.path]
