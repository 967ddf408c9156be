"""Finds rules, timing modes and channels by name, so that adding one takes a single new file.

A package makes one registry of its own modules, such as `RULES = Registry(__name__, "RULE")`. Other
code then looks up `RULES["w-msr"]`, or iterates over `RULES` to list the valid names.
"""

import pkgutil
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib import import_module
from typing import TypeVar

T = TypeVar("T")


class Registry(Mapping[str, T]):
    """A mapping with one entry for each module of a package.

    The key is the name that a config uses. It is the module's name with hyphens for underscores,
    so "w-msr" is `w_msr.py`. A name that is a Python keyword gets a trailing underscore, as in
    `async_.py`. The value is a variable of that module. `attribute` gives its name, such as "RULE".

    A module is imported only when its entry is looked up, so a node loads only what it runs.
    """

    def __init__(self, package: str, attribute: str) -> None:
        self._package = package
        self._attribute = attribute
        self._loaded: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if name not in self._loaded:
            module = import_module(f"{self._package}.{self._module_names[name]}")
            self._loaded[name] = getattr(module, self._attribute)
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._module_names

    def __iter__(self) -> Iterator[str]:
        return iter(self._module_names)

    def __len__(self) -> int:
        return len(self._module_names)

    @cached_property
    def _module_names(self) -> dict[str, str]:
        modules = pkgutil.iter_modules(import_module(self._package).__path__)
        return {module.name.rstrip("_").replace("_", "-"): module.name for module in modules}
