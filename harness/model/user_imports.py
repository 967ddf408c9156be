"""Makes a user's code import its own modules from a snapshot, and not from their files.

A *snapshot* (`user_modules.py`) holds the text of the modules that a user's rule or attack imports.
Python's own import cannot be used for them. It may give another module of the same name that was
imported earlier, a file that was edited meanwhile, or outdated bytecode. On another machine, the
files do not exist at all.

So each snapshot becomes a package with a private name. For example, a module `gain` is really
imported as `iabc_user_modules_0.gain`. The user's code gets built-ins whose `__import__` adds that
prefix. The modules that the user's script has imported are left alone.

`user_code.py` gets an importer from `importer_for`. It runs a file with the importer's `builtins`,
and restores an object with `unpickle`. `compile_file` compiles the text of such a file.
"""

import builtins
import importlib
import io
import linecache
import pickle
import sys
import threading
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from .user_modules import ModuleFile, ModuleSnapshot


class SnapshotImporter(MetaPathFinder, Loader):
    """Imports the modules of one snapshot, as the package `package`.

    `files` has each module's path and text, by its *plain* name, which lacks the prefix.
    `importer_for` puts the importer on `sys.meta_path`.

    Python calls `find_spec` for each module that it has yet to import, and then `exec_module` to
    run one that was found here.
    """

    def __init__(self, package: str, files: Mapping[str, ModuleFile]) -> None:
        self._package = package
        self._files = files
        self.builtins = vars(builtins)
        """The value of `__builtins__` for code whose imports are to come from the snapshot."""
        if files:
            self.builtins = self.builtins | {"__import__": self._import}
        # `importlib.import_module` does not call `__import__`, and would miss the snapshot. So the
        # user's code gets this substitute for `importlib`.
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            __getattr__=partial(getattr, importlib), import_module=self.import_module
        )

    def import_module(self, name: str, package: str | None = None) -> ModuleType:
        """Do what `importlib.import_module` does, but prefer the modules of the snapshot."""
        if name == "importlib":
            return self._importlib
        return importlib.import_module(self._real_name(name), package and self._real_name(package))

    def unpickle(self, data: bytes) -> Any:
        """Restore what cloudpickle has pickled, so that it refers to the snapshot's modules."""
        return _Unpickler(data, self).load() if self._files else pickle.loads(data)

    def find_spec(
        self, fullname: str, path: object = None, target: object = None
    ) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != self._package:
            return None
        if not name:
            return ModuleSpec(fullname, None, is_package=True)
        file = self._files.get(name)
        if file is None:
            return None
        if not file.is_source and not file.is_package:  # A compiled extension needs its file.
            return spec_from_file_location(fullname, file.path)
        folders = [str(file.folder)] if file.is_package else None
        return spec_from_file_location(
            fullname, file.path, loader=self, submodule_search_locations=folders
        )

    def exec_module(self, module: ModuleType) -> None:
        file = self._files[module.__name__.partition(".")[2]]
        vars(module)["__builtins__"] = self.builtins
        exec(compile_file(file.text, file.path), vars(module))

    def get_resource_reader(self, fullname: str) -> object:
        """Let `importlib.resources` read the data files of a package, where the package lies."""
        file = self._files[fullname.partition(".")[2]]
        loader = SourceFileLoader(fullname, str(file.path))
        return loader.get_resource_reader(fullname)  # pyright: ignore[reportArgumentType]

    def get_data(self, path: str) -> bytes:
        """Let `pkgutil.get_data` read a data file of a package."""
        return Path(path).read_bytes()

    def _real_name(self, name: str) -> str:
        return f"{self._package}.{name}" if name.partition(".")[0] in self._files else name

    def _import(
        self,
        name: str,
        globals: Mapping[str, object] | None = None,
        locals: Mapping[str, object] | None = None,
        fromlist: Sequence[str] | None = None,
        level: int = 0,
    ) -> ModuleType:
        """Carry out an import statement. The arguments are those of `__import__`."""
        if level:  # A relative import. An unpickled function has its package's plain name.
            package = self._real_name(str((globals or {}).get("__package__") or ""))
            return builtins.__import__(name, {"__package__": package}, None, fromlist or (), level)
        # C code, such as `pickle`, passes an empty list, and then expects the plain name to exist.
        real_name = name if fromlist == [] else self._real_name(name)
        module = builtins.__import__(real_name, globals, locals, fromlist or ())
        if real_name != name and not fromlist:  # `import a.b` binds `a`.
            return self.import_module(name.partition(".")[0])
        return self._importlib if module is importlib else module


class _Unpickler(pickle.Unpickler):
    """Takes each module, class and function that a pickle names from an importer's snapshot.

    `SnapshotImporter.unpickle` calls `load`, and Python then calls `find_class` for each name.

    A pickle also names the functions of cloudpickle that rebuild its content. Two of those are
    replaced: the one that imports a module, and the one that makes a function from its code.
    """

    def __init__(self, data: bytes, importer: SnapshotImporter) -> None:
        super().__init__(io.BytesIO(data))
        self._importer = importer
        self._globals_of_functions: list[dict[str, Any]] = []

    def load(self) -> Any:
        target = super().load()
        for variables in self._globals_of_functions:  # cloudpickle has reset their built-ins.
            variables["__builtins__"] = self._importer.builtins
        return target

    def find_class(self, module_name: str, global_name: str, /) -> Any:
        if module_name.startswith("cloudpickle."):
            replacements: dict[str, Callable[..., object]] = {
                "subimport": self._importer.import_module,
                "_make_function": self._make_function,
            }
            if global_name in replacements:
                return replacements[global_name]
        found = self._importer.import_module(module_name)
        for attribute in global_name.split("."):
            found = getattr(found, attribute)
        return found

    def _make_function(self, code: CodeType, variables: dict[str, Any], *rest: Any) -> FunctionType:
        variables["__builtins__"] = self._importer.builtins
        self._globals_of_functions.append(variables)
        return FunctionType(code, variables, *rest)


_importers: dict[Hashable, SnapshotImporter] = {}
_importers_lock = threading.Lock()


def importer_for(snapshot: ModuleSnapshot, shared: Collection[str] = ()) -> SnapshotImporter:
    """Return the snapshot's importer. Equal snapshots get the same one, so each module runs once.

    The modules `shared`, and all modules inside them, are left to Python's own import. The caller
    lists there the modules that the user's script has imported, and whose files have not changed
    since.
    """
    files = {
        name: file for name, file in snapshot.files.items() if name.partition(".")[0] not in shared
    }
    key = frozenset(files.items()), frozenset(shared)
    with _importers_lock:
        if key not in _importers:
            _importers[key] = SnapshotImporter(f"iabc_user_modules_{len(_importers)}", files)
            if files:
                sys.meta_path.insert(0, _importers[key])
        return _importers[key]


def compile_file(text: str, path: Path) -> CodeType:
    """Compile a file's text. Tracebacks show this text, even on a machine that lacks the file."""
    linecache.cache[str(path)] = (0, None, text.splitlines(keepends=True), str(path))
    return compile(text, str(path), "exec")
