"""Compares the user's modules that this process *holds*, in `sys.modules`, with their files.

A held module can differ from its file in two ways. The file may have been edited after the import,
as is usual in a notebook, and then the module is *stale*. Or the user's program may have assigned
to a variable of the module on purpose, as in `gain.GAIN = 2`. Both functions here take a *snapshot*
(`user_modules.py`), which has the present text of the files.

When `user_code.py` loads a user's file, it calls `shareable_modules` to learn which held modules
that file may use. The file then sees such assignments, but never gets a stale module.
`config/code.py` calls `changed_modules`, to warn of either kind of difference.
"""

import ast
import inspect
import marshal
import os
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from importlib.util import cache_from_source
from pathlib import Path

from .user_modules import ModuleFile, ModuleSnapshot, compile_quietly, with_nested_code

_CONSTANT_TYPES = (type(None), bool, int, float, complex, str, bytes, tuple, list, dict)
_BYTECODE_HEADER_BYTES = 16
_START_FIELD = 19
"""The index of the start time in /proc/self/stat, among the fields after the process's name."""


def shareable_modules(snapshot: ModuleSnapshot) -> frozenset[str]:
    """Return the snapshot's modules that this process holds, or none if any could be stale.

    The time of an import is unknown, so any file that changed after the process began is suspect.
    """
    held = frozenset(snapshot.files.keys() & sys.modules.keys())
    if not held:
        return held
    try:
        start = _process_start()
        for name, file in snapshot.files.items():
            if file.path.is_file() and file.path.stat().st_ctime >= start:
                return frozenset()
            if name in held and not _was_imported_from(sys.modules[name], file):
                return frozenset()
    except (OSError, ValueError, EOFError):
        return frozenset()
    return held


def _process_start() -> float:
    """Return the time at which this process began. Raises OSError on any system but Linux."""
    fields = Path("/proc/self/stat").read_text().rpartition(")")[2].split()
    seconds_after_boot = int(fields[_START_FIELD]) / os.sysconf("SC_CLK_TCK")
    return time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) + seconds_after_boot


def _was_imported_from(module: object, file: ModuleFile) -> bool:
    if file.path.is_dir():
        return str(file.path) in getattr(module, "__path__", ())
    if getattr(module, "__file__", None) != str(file.path):
        return False
    # Python runs outdated bytecode if an edit changed neither the file's size nor its time in whole
    # seconds. So the bytecode must be compared too.
    bytecode = Path(cache_from_source(str(file.path)))
    if not bytecode.exists():
        return True
    code = marshal.loads(bytecode.read_bytes()[_BYTECODE_HEADER_BYTES:])
    return code == compile_quietly(file.text, file.path)


def changed_modules(snapshot: ModuleSnapshot) -> Iterator[str]:
    """Yield the modules that this process has imported, and that visibly differ from the snapshot.

    Either the file was edited after the import, or the program has assigned to the module. Only
    functions, methods and literal constants are compared.
    """
    for name, file in snapshot.files.items():
        module = sys.modules.get(name)
        loader = getattr(module, "__loader__", None)  # Other loaders may rewrite the code.
        if type(loader) is SourceFileLoader and loader.path == str(file.path):
            variables = dict(vars(module))
            if _functions_differ(variables.values(), file) or _constants_differ(variables, file):
                yield name


def _functions_differ(values: Iterable[object], file: ModuleFile) -> bool:
    in_file = set(with_nested_code(compile_quietly(file.text, file.path)))
    for value in values:
        members = vars(value).values() if isinstance(value, type) else [value]
        for function in filter(inspect.isfunction, members):
            code = function.__code__
            if code.co_filename == str(file.path) and code not in in_file:
                return True
    return False


def _constants_differ(variables: dict[str, object], file: ModuleFile) -> bool:
    """Say whether a variable has another value than the file gives it.

    A variable is compared only if the file assigns to it once, and the value is a literal.
    """
    try:
        tree = ast.parse(file.text)
    except (SyntaxError, ValueError):
        return True
    assignments = Counter(
        node.id
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    )
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                if value is None or assignments[name] > 1:
                    continue
                with suppress(ValueError, TypeError):  # The value is not a literal.
                    constant, held = ast.literal_eval(value), variables.get(name)
                    if constant in ([], {}):  # The module fills this itself, as with a cache.
                        continue
                    if type(constant) in _CONSTANT_TYPES and repr(constant) != repr(held):
                        return True
            case _:
                pass
    return False
