"""Finds the user's own modules that some code imports, and takes a snapshot of their text.

A module is the user's *own* unless it is part of Python, of iabc or of an installed library. The
search reads import statements, also those inside functions, and follows them from module to module.
It runs nothing.

`user_code.py` calls `take_snapshot` for a user's rule or attack. From then on the snapshot is used
instead of the files. `user_imports.py` runs it, and a run's folder stores it. A *sweep*, which is a
series of runs, hashes it to notice a change. So the code that is run, stored and hashed is always
the same, whatever happens to the files afterwards.
"""

import dis
import hashlib
import json
import pkgutil
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import decode_source, resolve_name
from pathlib import Path
from types import CodeType

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_IMPORT_FUNCTIONS = {"import_module", "__import__"}
_FILE_RUNNERS = {"exec", "run_path", "run_module", "spec_from_file_location", "SourceFileLoader"}
"""Code that uses one of these names may run a file that no import statement names."""
_PACKAGE_FILE = "__init__.py"


@dataclass(frozen=True)
class ModuleFile:
    """One module of the user's, as it was when the snapshot was taken."""

    path: Path
    """The file. A package without an `__init__.py` has its folder here, and an empty text."""
    text: str
    """The source code. For a compiled extension, this is the hash of its file instead."""
    is_package: bool = False

    @property
    def is_source(self) -> bool:
        return self.path.suffix == ".py"

    @property
    def folder(self) -> Path:
        """The folder in which a package's modules lie."""
        return self.path.parent if self.is_source else self.path


@dataclass(frozen=True)
class ModuleSnapshot:
    """The user's own modules that one piece of code can import."""

    files: Mapping[str, ModuleFile] = field(default_factory=dict[str, ModuleFile])
    """The modules by their full names, such as "attacks.seesaw"."""
    missing: tuple[str, ...] = ()
    """The names that are imported but were not found, such as those of optional libraries."""
    may_be_incomplete: bool = False
    """Whether the code decides only as it runs which modules or files it loads."""

    @cached_property
    def digest(self) -> str:
        """A hash of the modules' names and texts. It does not depend on where they lie."""
        texts = {name: file.text for name, file in self.files.items()}
        return hashlib.sha256(json.dumps(texts, sort_keys=True).encode()).hexdigest()

    def texts_by_path(self) -> dict[str, str]:
        """Return the files that a folder needs, so that code in it can import these modules."""
        texts: dict[str, str] = {}
        for name, file in self.files.items():
            if file.is_source:
                ending = f"/{_PACKAGE_FILE}" if file.is_package else ".py"
                texts[name.replace(".", "/") + ending] = file.text
        return texts


def take_snapshot(
    codes: Iterable[tuple[CodeType, str]], names: Iterable[str] = (), folder: Path | None = None
) -> ModuleSnapshot:
    """Return the user's modules that `codes` import, and those among the modules `names`.

    Each item of `codes` is compiled code with the name of its package, or "" if it is in none. For
    code from a file, `folder` is that file's folder, and modules there come before the user's
    modules elsewhere. `folder` is None for code that the user gave as a Python object.
    """
    search = _Search(folder)
    for name in names:
        search.add_module(name)
    search.unread.extend(codes)
    while search.unread:
        search.add_imports_of(*search.unread.pop())
    # A missing module may turn up once the code has added a folder to `sys.path`.
    may_find_more = bool(search.missing) and search.uses_import_path
    return ModuleSnapshot(
        search.files, tuple(sorted(search.missing)), search.computes_names or may_find_more
    )


@lru_cache(maxsize=256)
def compile_quietly(text: str, path: Path) -> CodeType:
    """Compile a file for inspection. A broken file counts as empty, and fails when it is run."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return compile(text, str(path), "exec", dont_inherit=True)
        except (SyntaxError, ValueError, RecursionError):
            return compile("", str(path), "exec")


def with_nested_code(code: CodeType) -> Iterator[CodeType]:
    """Yield `code`, and the code of each function and class that is defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from with_nested_code(constant)


class _Search:
    """What `take_snapshot` has found so far.

    `add_module` records a module, and puts its code into `unread`. `take_snapshot` passes each item
    of `unread` to `add_imports_of`, which calls `add_module` again, until nothing is left.

    A *bare folder* is a folder without an `__init__.py`. Python can import it as a package.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._tried = set[str]()
        self.files: dict[str, ModuleFile] = {}
        self.missing = set[str]()
        self.unread: list[tuple[CodeType, str]] = []
        """Code whose imports have yet to be followed, each with the name of its package."""
        self.computes_names = False
        """Whether some code decides only as it runs which module or file it loads."""
        self.uses_import_path = False
        """Whether some code may change `sys.path`."""

    def add_imports_of(self, code: CodeType, package: str) -> None:
        for part in with_nested_code(code):
            self.uses_import_path |= {"sys", "path"} <= set(part.co_names)
            for name in _imported_names(part):
                if name is None:
                    self._add_possible_imports(part, package)
                    continue
                with suppress(ImportError):  # A relative import outside a package names nothing.
                    self.add_module(resolve_name(name, package))

    def add_module(self, name: str) -> None:
        """Add a module and the packages above it, if they are the user's own.

        The name "a.*" stands for all the modules in the package `a`.
        """
        if name in self._tried:
            return
        self._tried.add(name)
        parent, _, last = name.rpartition(".")
        if parent:
            self.add_module(parent)
            package = self.files.get(parent)
            if not package or not package.is_package:
                return
            if last == "*":
                self._add_modules_in(package.folder, parent)
                return
            path = _find_in(package.folder, last)
        else:
            path = self._find_top_level(name)
        if path and (file := _read_module(path)):
            self.files[name] = file
            if file.is_source:
                own_package = name if file.is_package else parent
                self.unread.append((compile_quietly(file.text, path), own_package))

    def _find_top_level(self, name: str) -> Path | None:
        """Return the file or folder of a module outside any package, if it is the user's own."""
        if name in ("iabc", "__main__") or name in sys.stdlib_module_names:
            return None
        # Without `_folder`, the code is a Python object, which uses the modules that this process
        # has imported. For code from a file, a new lookup comes first, because the process may have
        # imported another module of the same name.
        imported: ModuleSpec | None = getattr(sys.modules.get(name), "__spec__", None)
        spec = (_find_spec(name) or imported) if self._folder else (imported or _find_spec(name))
        elsewhere = _path_of(spec) if spec else None
        is_library = spec is not None and (elsewhere is None or _is_installed(elsewhere, name))
        if is_library and spec and spec.origin:
            return None
        beside = _find_in(self._folder, name) if self._folder else None
        found = [path for path in (beside, None if is_library else elsewhere) if path]
        if is_library:  # As in Python, a bare folder of the user's does not hide a library.
            found = [path for path in found if path.is_file()]
        elif not found:
            self.missing.add(name)
        return min(found, key=Path.is_dir, default=None)  # A file comes before a bare folder.

    def _add_possible_imports(self, code: CodeType, package: str) -> None:
        """For code that computes what it loads: add the modules beside it, and those it names."""
        self.computes_names = True
        file = Path(code.co_filename).absolute()  # A notebook's cell has no real file.
        self._add_modules_in(file.parent if file.parent.is_dir() else Path.cwd(), package)
        for text in code.co_consts:
            if isinstance(text, str) and all(map(str.isidentifier, text.strip(".").split("."))):
                # The text may be a package, or the start of a module's name, such as "kit.v".
                for prefix in filter(None, (text.strip("."), text.rpartition(".")[0].strip("."))):
                    self.add_module(f"{prefix}.*")

    def _add_modules_in(self, folder: Path, package: str) -> None:
        for module in pkgutil.iter_modules([str(folder)]):
            if module.name.isidentifier():
                self.add_module(f"{package}.{module.name}" if package else module.name)


@lru_cache(maxsize=4096)
def _imported_names(code: CodeType) -> tuple[str | None, ...]:
    """Return the names that `code` may import as modules. None stands for a computed name.

    A relative name begins with dots. `from a import b` gives "a" and "a.b".
    """
    # A *step* is one instruction of the bytecode.
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    steps = [step for step in steps if step.opname != "PUSH_NULL"]
    names: list[str | None] = []
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            # The two steps before it load the number of dots, and the names after `import`.
            dots, members = "." * steps[index - 2].argval, steps[index - 1].argval or ()
            prefix = f"{dots}{step.argval}." if step.argval else dots
            names += [dots + step.argval, *(prefix + member for member in members)]
        elif step.opname == "IMPORT_FROM" and step.argval in _IMPORT_FUNCTIONS | _FILE_RUNNERS:
            if steps[index + 1].argval != step.argval:  # `import ... as` hides its calls.
                names.append(None)
        elif step.opcode in dis.hasname and step.opname.startswith("LOAD"):
            if step.argval in _IMPORT_FUNCTIONS:
                names.append(_literal_argument(steps[index + 1 : index + 3]))
            elif step.argval in _FILE_RUNNERS:
                names.append(None)
    return tuple(names)


def _literal_argument(steps: Sequence[dis.Instruction]) -> str | None:
    """Return a function's only argument if that is a literal string. `steps` follow its name."""
    is_literal = steps[0].opname == "LOAD_CONST" and isinstance(steps[0].argval, str)
    return steps[0].argval if is_literal and "CALL" in steps[-1].opname else None


def _find_spec(name: str) -> ModuleSpec | None:
    """Return what Python would import under this name, if it had not imported it yet."""
    for finder in sys.meta_path:
        if hasattr(finder, "find_spec") and (spec := finder.find_spec(name, None)):
            return spec
    return None


def _path_of(spec: ModuleSpec) -> Path | None:
    """Return a module's file or bare folder. A built-in or zipped module has neither."""
    places = [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
    return next((Path(place).absolute() for place in places if Path(place).exists()), None)


def _find_in(folder: Path, name: str) -> Path | None:
    """Return the module `name` in a folder, in the order in which Python looks for it."""
    files = [f"{name}/{_PACKAGE_FILE}", *(name + end for end in (*EXTENSION_SUFFIXES, ".py"))]
    with suppress(OSError):
        for file in files:
            if (folder / file).is_file():
                return folder / file
        if (folder / name).is_dir():
            return folder / name
    return None


def _is_installed(path: Path, name: str) -> bool:
    """Say whether the top-level module `name`, at `path`, came with Python or from an installer."""
    if _LIBRARY_FOLDERS & set(path.parts) or path.is_relative_to(sysconfig.get_path("stdlib")):
        return True
    # `pip install --target` writes to any folder, and lists there the files that it wrote.
    folder = path.parent.parent if path.name == _PACKAGE_FILE else path.parent
    return any(
        line.startswith((f"{name}/", f"{name}."))
        for record in folder.glob("*.dist-info/RECORD")
        for line in record.read_text(errors="replace").splitlines()
    )


def _read_module(path: Path) -> ModuleFile | None:
    """Read a module. Return None if that fails, so that Python's own import reports the cause."""
    if path.is_dir():
        return ModuleFile(path, "", is_package=True)
    try:
        data = path.read_bytes()
        if path.suffix != ".py":
            return ModuleFile(path, hashlib.sha256(data).hexdigest())
        try:  # UTF-8 comes first, because a stored copy is in UTF-8 whatever it declares.
            text = data.decode("utf-8-sig").replace("\r\n", "\n")
        except UnicodeDecodeError:
            text = decode_source(data)
    except (OSError, SyntaxError, ValueError):
        return None
    return ModuleFile(path, text, is_package=path.name == _PACKAGE_FILE)
