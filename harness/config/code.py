"""Finds the rule or the code that a config names. Finding code runs it."""

import inspect
import pickle
from collections.abc import Iterable, Mapping
from typing import Any

from ...node.algorithm.rules import RULES, Rule
from ..formats.source import Source
from ..model.user_adapters import UserRule
from ..model.user_code import Code, FileCode, ObjectCode, UserError
from ..util.errors import InputError, suggestion
from .document import Document, Key


def build_rule(document: Document, engine: str, named: object) -> Rule:
    if isinstance(named, str) and named in RULES:
        return RULES[named]
    code = find_code(document, engine, ["rule"], named, RULES)
    try:
        thing = code.load()
        call = code.call(thing) if isinstance(thing, type) else thing
    except UserError as error:
        raise document.error(["rule"], str(error)) from None
    takes_step = _takes_a_step(call)
    if not takes_step and not _takes(call, 3):
        raise document.error(
            ["rule"], f"{code.label} cannot be called with (own, received, f), or with (step)"
        )
    return UserRule(code, is_class=isinstance(thing, type), takes_step=takes_step)


def _takes(function: Any, arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except TypeError:
        return False
    except ValueError:  # A built-in has no signature to check.
        return arguments == 3
    return True


def _takes_a_step(function: Any) -> bool:
    """Where defaults allow both, the first parameter's name decides."""
    if not _takes(function, 1):
        return False
    return not _takes(function, 3) or next(iter(inspect.signature(function).parameters)) == "step"


def code_file(named: object) -> str | None:
    """The FILE of `FILE.py:NAME`."""
    file = named.rpartition(":")[0] if isinstance(named, str) else ""
    return file if file.endswith(".py") else None


def find_code(
    document: Document, engine: str, key: Key, named: Any, built_in: Iterable[str]
) -> Code:
    if not isinstance(named, str):
        code = ObjectCode(named)
        if engine in ("processes", "dask"):
            try:
                pickle.dumps(code)
            except UserError as error:
                raise document.error(key, f"cannot be sent to another process: {error}") from None
        return code
    if file := code_file(named):
        try:
            source = Source.read(document.locate(file))
            return FileCode(source.path, source.text, named.rpartition(":")[2])
        except InputError as error:
            raise document.error(key, str(error)) from None
    if named.startswith("<"):
        raise document.error(key, f"{named} was a Python object; pass it again, or name a file")
    hint = suggestion(named, built_in)
    raise document.error(key, f"{named!r} is unknown; {hint} (your own is FILE.py:NAME)")


def check_call(
    document: Document, key: Key, code: Code, takes: tuple[str, ...], keywords: Mapping[str, Any]
) -> None:
    """Load the code, and make sure that it accepts these arguments."""
    try:
        thing = code.load()
        arguments = () if isinstance(thing, type) else takes
        inspect.signature(thing).bind(*arguments, **keywords)
    except UserError as error:
        raise document.error(key, str(error)) from None
    except TypeError as error:
        call = ", ".join([*takes, *(f"{name}=..." for name in keywords)])
        raise document.error(key, f"{code.label} cannot be called with ({call}): {error}") from None
    except ValueError:  # A built-in has no signature to check.
        return
