"""Finds the rule, or the user's own code, that a config names, and checks that it can be called.

A *rule* is the update that a node applies in each round. A user's own code can be a rule, or the
behaviour of a faulty node. A config gives such code as "FILE.py:NAME", or in Python as a callable.
Checking the code means loading it, which runs the user's file.

`load.py` and `node_directory.py` call `build_rule`. For a behaviour, `faulty.py` calls `find_code`
and then `require_callable_with`. The argument `engine` is the config's `cluster.engine`, which says
whether the code must be sent to other processes. `CodeFiles` is for the opposite direction, when a
config is written to a folder.

A *sweep* is a series of runs, and builds a config for each over a long time. It first calls
`pin_code`, so that all of those configs get the user's code as it was at that moment.

A `Document` is a config as the user wrote it. Its errors name the key that is wrong.
"""

import inspect
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, cast

from ...node.algorithm.rules import RULES, Rule
from ..formats.source import Source
from ..model.held_modules import changed_modules
from ..model.user_adapters import UserRule
from ..model.user_code import Code, FileCode, ObjectCode, UserError
from ..util.errors import InputError, suggestion
from ..util.names import file_stem
from .document import Document, Key

PLAIN_RULE_ARGUMENTS = 3
"""A rule is called with (own, received, f), the *plain form*, or with one `Step` object."""
_KEYS_OF_CODE = ("rule", "behavior")

_log = logging.getLogger("iabc")


@dataclass(frozen=True)
class PinnedDocument(Document):
    """A config that carries the user's code, so that `find_code` reads no file. See `pin_code`.

    In the config's tables, each Python object is replaced by a string, which is a key of `codes`.
    So the standard `pickle` can send the config to another process.
    """

    codes: dict[str, Code] = field(default_factory=dict[str, Code])
    """The code that each string in the tables refers to."""
    problems: dict[str, str] = field(default_factory=dict[str, str])
    """For each string that refers to a file which could not be read: the reason."""
    sources: dict[str, Source] = field(default_factory=dict[str, Source])
    """The files that were read, by the names that the config gives them."""


def build_rule(document: Document, engine: str, reference: object) -> Rule:
    """Return the rule that `reference`, the value of the key `rule`, names. Raises InputError."""
    if isinstance(reference, str) and reference in RULES:
        return RULES[reference]
    code = find_code(document, engine, ["rule"], reference, RULES)
    try:
        target = code.load()
        is_class = isinstance(target, type)
        # A rule that is a class is instantiated, and the instance is what gets called.
        function = code.call(target) if is_class else target
    except UserError as error:
        raise document.error(["rule"], str(error)) from None
    takes_step = _takes_a_step(function)
    if not takes_step and not _accepts(function, PLAIN_RULE_ARGUMENTS):
        raise document.error(
            ["rule"], f"{code.label} cannot be called with (own, received, f), or with (step)"
        )
    return UserRule(code, is_class=is_class, takes_step=takes_step)


def _takes_a_step(function: Any) -> bool:
    """Return whether a rule is to be called with one `Step`, and not in the plain form."""
    if not _accepts(function, argument_count=1):
        return False
    if not _accepts(function, PLAIN_RULE_ARGUMENTS):
        return True
    # Its defaults allow both forms, so the name of its first parameter decides.
    return next(iter(inspect.signature(function).parameters)) == "step"


def _accepts(function: Any, argument_count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(argument_count))
    except TypeError:
        return False
    except ValueError:  # A built-in function has no signature, so assume the plain form.
        return argument_count == PLAIN_RULE_ARGUMENTS
    return True


def code_file(reference: object) -> str | None:
    """Return the FILE.py of "FILE.py:NAME", or None if `reference` is anything else."""
    if not isinstance(reference, str):
        return None
    file = reference.rpartition(":")[0]
    return file if file.endswith(".py") else None


def find_code(
    document: Document, engine: str, key: Key, reference: Any, built_in_names: Iterable[str]
) -> Code:
    """Return the user's code that the value at `key` names.

    `built_in_names` are suggested if the value is a misspelt name. Raises InputError.
    """
    if isinstance(document, PinnedDocument) and isinstance(reference, str):
        if reference in document.problems:
            raise document.error(key, document.problems[reference])
        if reference in document.codes:
            return document.codes[reference]
    if not isinstance(reference, str):
        code = ObjectCode(reference)
        if engine in ("processes", "dask"):
            _require_sendable(document, key, code)
        return code
    if file := code_file(reference):
        try:
            return _code_in(Source.read(document.locate(file)), reference)
        except InputError as error:
            raise document.error(key, str(error)) from None
    # The config in a run's folder cannot hold a Python object, and has a label "<...>" instead.
    if reference.startswith("<"):
        raise document.error(key, f"{reference} was a Python object; pass it again, or name a file")
    hint = suggestion(reference, built_in_names)
    raise document.error(key, f"{reference!r} is unknown; {hint} (your own is FILE.py:NAME)")


def pin_code(document: Document) -> PinnedDocument:
    """Return the config with all the user's code that it names, also in [sweep], as it is now.

    Raises InputError for an object that cannot be sent to another process.
    """
    tables: dict[str, Any] = {}
    pinned = PinnedDocument(tables, document.path, document.notes, document.overridden)
    tables.update(_pin_within(pinned, dict(document.tables), []))
    return pinned


def _pin_within(pinned: PinnedDocument, value: Any, key: list[str]) -> Any:
    """Add the code within `value` to `pinned`, and return what stands for `value` in its tables."""
    if isinstance(value, dict):
        items = cast("dict[str, Any]", value).items()
        return {name: _pin_within(pinned, item, [*key, str(name)]) for name, item in items}
    if isinstance(value, list):
        return [_pin_within(pinned, item, key) for item in cast("list[Any]", value)]
    if key[-1].split(".")[-1] not in _KEYS_OF_CODE:
        return value
    if callable(value):
        code = ObjectCode(value)
        _require_sendable(pinned, key, code)
        code.freeze()
        reference = f"{code.label} {len(pinned.codes)}"  # All lambdas have the same label.
        pinned.codes[reference] = code
        return reference
    if (file := code_file(value)) and value not in pinned.codes:
        try:
            if file not in pinned.sources:
                pinned.sources[file] = Source.read(pinned.locate(file))
            pinned.codes[value] = _code_in(pinned.sources[file], value)
        except InputError as error:
            pinned.problems[value] = str(error)
    return value


def _code_in(source: Source, reference: str) -> FileCode:
    """Return the code that "FILE.py:NAME" refers to. `source` is that file, already read."""
    code = FileCode(source.path, source.text, reference.rpartition(":")[2])
    _warn_of_changed_modules(code)
    return code


def _require_sendable(document: Document, key: Key, code: ObjectCode) -> None:
    try:
        _warn_of_changed_modules(code)  # This pickles the object, to find its modules.
    except UserError as error:
        raise document.error(key, f"cannot be sent to another process: {error}") from None


def _warn_of_changed_modules(code: Code) -> None:
    modules = code.modules()
    for name in changed_modules(modules):
        _log.warning(
            f"{modules.files[name].path} differs from the module {name!r} that this program has "
            "imported. Sweeps, other processes and stored runs use the file. If you edited the "
            "file, reload the module. If you assigned to the module, put that value into the file"
        )


def require_callable_with(
    document: Document,
    key: Key,
    code: Code,
    positional: tuple[str, ...],
    keywords: Mapping[str, Any],
) -> None:
    """Load the code, and raise InputError unless it accepts these arguments.

    `positional` has the names of the positional arguments. A class gets only the keywords.
    """
    try:
        target = code.load()
        arguments = () if isinstance(target, type) else positional
        inspect.signature(target).bind(*arguments, **keywords)
    except UserError as error:
        raise document.error(key, str(error)) from None
    except TypeError as error:
        call = ", ".join([*positional, *(f"{name}=..." for name in keywords)])
        raise document.error(key, f"{code.label} cannot be called with ({call}): {error}") from None
    except ValueError:  # A built-in function has no signature to check.
        return


class CodeFiles:
    """Collects copies of the user's code files and modules, to be stored beside a config.

    Call `reference_to` for each piece of code, and put what it returns into the config. Then write
    `texts` into the config's folder.
    """

    def __init__(self) -> None:
        self.texts: dict[str, str] = {}
        """The text of each copy, by its path relative to the config."""
        self._copy_of: dict[Path, str] = {}

    def reference_to(self, code: Code) -> str:
        """Return "FILE.py:NAME" for the copy of this code. A Python object has only its label."""
        if not isinstance(code, FileCode):
            return code.label
        modules = code.modules().texts_by_path()
        if code.path not in self._copy_of:
            stem = file_stem(len(self._copy_of), code.path.stem)
            self._copy_of[code.path] = f"{self._folder_for(modules)}/{stem}.py"
        copy = self._copy_of[code.path]
        folder = copy.rpartition("/")[0]
        self.texts[copy] = code.source
        self.texts.update({f"{folder}/{path}": text for path, text in modules.items()})
        return f"{copy}:{code.name}"

    def _folder_for(self, modules: Mapping[str, str]) -> str:
        """Return the first folder in which `modules` replace no different module of the same name.

        `modules` has each module's text by its path. Two code files can need separate folders.
        """
        for number in count(1):
            folder = "code" if number == 1 else f"code/folder-{number}"
            wanted = {f"{folder}/{path}": text for path, text in modules.items()}
            taken = {_module_of(path): (path, text) for path, text in self.texts.items()}
            if all(taken.get(_module_of(file[0]), file) == file for file in wanted.items()):
                return folder
        raise AssertionError("unreachable")


def _module_of(path: str) -> str:
    """Return "a" for both "a.py" and "a/__init__.py", because they are imported by one name."""
    return path.removesuffix(".py").removesuffix("/__init__")
