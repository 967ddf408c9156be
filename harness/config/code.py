"""Finds the rule, or the user's own code, that a config names, and checks that it can be called.

A *rule* is the update that a node applies in each round. A user's own code can be a rule, or the
behaviour of a faulty node. A config gives such code as "FILE.py:NAME", or in Python as a callable.
Checking the code means loading it, which runs the user's file.

`load.py` and `node_directory.py` call `build_rule`. For a behaviour, `faulty.py` calls `find_code`
and then `require_callable_with`. The argument `engine` is the config's `cluster.engine`, which says
whether the code must be sent to other processes. `CodeFiles` is for the opposite direction, when a
config is written to a folder.
"""

import inspect
import pickle
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...node.algorithm.rules import RULES, Rule
from ..formats.source import Source
from ..model.user_adapters import UserRule
from ..model.user_code import Code, FileCode, ObjectCode, UserError
from ..util.errors import InputError, suggestion
from ..util.names import file_stem
from .document import Document, Key

PLAIN_RULE_ARGUMENTS = 3
"""A rule is called with (own, received, f), the *plain form*, or with one `Step` object."""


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
    """Return the user's code that the value at `key` names, without running it.

    `built_in_names` are suggested if the value is a misspelt name. Raises InputError.
    """
    if not isinstance(reference, str):
        code = ObjectCode(reference)
        if engine in ("processes", "dask"):
            try:
                pickle.dumps(code)
            except UserError as error:
                raise document.error(key, f"cannot be sent to another process: {error}") from None
        return code
    if file := code_file(reference):
        try:
            source = Source.read(document.locate(file))
            return FileCode(source.path, source.text, reference.rpartition(":")[2])
        except InputError as error:
            raise document.error(key, str(error)) from None
    # The config in a run's folder cannot hold a Python object, and has a label "<...>" instead.
    if reference.startswith("<"):
        raise document.error(key, f"{reference} was a Python object; pass it again, or name a file")
    hint = suggestion(reference, built_in_names)
    raise document.error(key, f"{reference!r} is unknown; {hint} (your own is FILE.py:NAME)")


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
    """Collects copies of the user's code files, to be stored beside a config that is written.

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
        if code.path not in self._copy_of:
            self._copy_of[code.path] = f"code/{file_stem(len(self._copy_of), code.path.stem)}.py"
        copy = self._copy_of[code.path]
        self.texts[copy] = code.source
        return f"{copy}:{code.name}"
