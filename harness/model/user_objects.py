"""Pickles and inspects a rule or an attack that the user passed as a Python object.

A *rule* updates an honest node's state, and an *attack* says what a faulty node sends.

Such an object reaches other processes through cloudpickle. That library stores a function or class
of an importable module *by name*. Anything else, such as a function of the user's script, it stores
*by value*: its code, with the global variables and the closure that the code uses.

A hash of the pickle cannot tell whether the object has changed. It misses the code behind a name,
and it differs from process to process. So `user_code.py`, after it has called `pickle_object`, also
makes an `ObjectSurvey`. The survey visits all that the pickle holds. It gives a hash that is the
same in every process, and lists the modules whose content the pickle only names.
"""

import dis
import hashlib
import io
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from operator import attrgetter
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

from .user_modules import with_nested_code

_PLAIN_TYPES = (type(None), bool, int, float, complex, str, bytes, type(...), type(NotImplemented))
_IGNORED_CLASS_ATTRIBUTES = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__"),
    *("__slotnames__", "_abc_impl"),  # Python fills these caches in as the class is used.
}
_PROTOCOL = 4  # With this protocol of pickle, an array gives its content as plain bytes.


def pickle_object(target: object) -> bytes:
    """Return the pickle of an object of the user's. This runs the object's pickling methods."""
    file = io.BytesIO()
    _new_pickler(file).dump(target)
    return file.getvalue()


def _new_pickler(file: io.BytesIO) -> Any:
    base = import_module("cloudpickle").Pickler
    reducers = base.dispatch_table.new_child({type(lru_cache(abs)): _reduce_cached_function})
    return type("Pickler", (base,), {"dispatch_table": reducers})(file)


def _reduce_cached_function(cached: Any) -> object:
    """Say how to pickle a function that has `functools.cache` or `lru_cache`, without its cache.

    cloudpickle always stores such a function by name, even if no other process can import it.
    """
    module = sys.modules.get(cached.__module__)
    if module and cached.__module__ != "__main__":
        with suppress(AttributeError):
            if attrgetter(cached.__qualname__)(module) is cached:
                return cached.__qualname__
    return _with_cache, (cached.__wrapped__, cached.cache_parameters())


def _with_cache(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)


class ObjectSurvey:
    """All that a pickle of `target` holds. The constructor runs the object's pickling methods.

    The constructor does all the work. Afterwards, read `digest`, `module_names` and `codes`.
    The hash leaves out file names, line numbers, addresses and the order of sets.
    """

    def __init__(self, target: object) -> None:
        self.module_names = set[str]()
        """The modules that the object refers to, or in which parts of it were defined."""
        self.codes: list[tuple[CodeType, str]] = []
        """The code of each function that is stored by value, with the name of its package."""
        self._pickler = _new_pickler(io.BytesIO())
        self.digest = self._hash(target, visited={})
        """The hash of the object."""

    def _hash(self, target: object, visited: dict[int, tuple[int, object]]) -> str:
        """Hash an object and its parts.

        `visited` has a number for each object that was met before, by the object's id. It also
        keeps the object alive, so that no other object gets that id.
        """
        digest, pending = hashlib.sha256(), [target]
        while pending:
            value: Any = pending.pop()
            kind = _type_of(value)
            parts: list[object] = []
            if kind in _PLAIN_TYPES:
                label = hex(value) if kind is int else repr(value)  # `repr` refuses a huge int.
            elif kind in (set, frozenset):
                label = f"set {sorted(self._hash(item, dict(visited)) for item in value)}"
            elif id(value) in visited:
                label = f"again {visited[id(value)][0]}"
            else:
                if kind not in (tuple, CodeType):  # Equal constants may or may not be one object.
                    visited[id(value)] = len(visited), value
                label, parts = kind.__name__, self._parts_of(value)
            digest.update(f"{label} {len(parts)}\n".encode())
            pending += reversed(parts)
        return digest.hexdigest()

    def _parts_of(self, value: Any) -> list[object]:
        """Return the objects that make `value` what it is."""
        kind = _type_of(value)
        if kind in (list, tuple, bytearray):
            return list(value)
        if kind is dict:
            return list(value.items())
        if kind is CodeType:
            return _parts_of_code(value)
        if kind is CellType:
            with suppress(ValueError):  # The variable of a closure may have no value yet.
                return [value.cell_contents]
            return []
        if kind is TypeVar:  # Its pickle has a random id.
            return [value.__name__]
        if isinstance(value, ModuleType) and value.__name__ in sys.modules:
            # The code can reach a package's imported modules as attributes of the package.
            name = value.__name__
            self.module_names.update(
                other for other in list(sys.modules) if f"{other}.".startswith(f"{name}.")
            )
            return [name]
        if isinstance(value, FunctionType | type):
            return self._parts_of_definition(value)
        reduce = self._pickler.dispatch_table.get(kind)
        recipe = reduce(value) if reduce else value.__reduce_ex__(_PROTOCOL)
        if isinstance(recipe, str):  # The object is stored by this name.
            return [self._note_module_of(value), recipe]
        if isinstance(value, set | frozenset):
            return [kind, set(cast("set[object]", value)), recipe[2:]]
        # A recipe is what `__reduce__` returns: a function that rebuilds the object, its arguments,
        # the object's state, and iterators over any items.
        items = [list(iterator or ()) for iterator in recipe[3:5]]
        return [*recipe[:3], *items]

    def _parts_of_definition(self, value: Any) -> list[object]:
        """Return the parts of a function or a class."""
        name = [self._note_module_of(value), value.__qualname__]
        is_by_name = self._pickler.reducer_override(value) is NotImplemented
        if is_by_name or name[0] == "builtins":
            return [*name]
        if isinstance(value, type):
            attributes = vars(value)
            keys = sorted(attributes.keys() - _IGNORED_CLASS_ATTRIBUTES)
            return [*name, type(value), value.__bases__, {key: attributes[key] for key in keys}]
        variables = value.__globals__
        self.codes.append((value.__code__, variables.get("__package__") or ""))
        used = sorted(variables.keys() & _global_names(value.__code__))
        defaults = value.__defaults__, value.__kwdefaults__
        used_globals = {key: variables[key] for key in used}
        return [*name, value.__code__, defaults, value.__closure__, value.__dict__, used_globals]

    def _note_module_of(self, value: object) -> str:
        name = str(getattr(value, "__module__", ""))
        if name in sys.modules:
            self.module_names.add(name)
        return name


def _type_of(value: object) -> type[object]:
    return type(value)


def _parts_of_code(code: CodeType) -> list[object]:
    """Return what decides how compiled code behaves. That excludes where it was written."""
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    return [code.co_code, code.co_exceptiontable, code.co_consts, arguments, names]


def _global_names(code: CodeType) -> set[str]:
    return {
        step.argval
        for part in with_nested_code(code)
        for step in dis.get_instructions(part)
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
