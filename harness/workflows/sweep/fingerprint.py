"""Decides whether two sweeps are the same, so that one may resume the other's folder.

A *sweep* does one run for each combination of the values in a config's [sweep] table. Its
*fingerprint* is a hash of what the results depend on. `ledger.py`, which writes the sweep's folder,
calls `fingerprint_of` and stores the hash there. It refuses to add results to a folder whose stored
fingerprint is different. The fingerprint covers:
- the config, with the swept keys and their values in order;
- the files that the config names: graphs, inputs and the user's code;
- the functions and other objects that were passed from Python, with all that they refer to;
- the user's own modules that any of this code imports.

It covers neither installed libraries, nor files that the user's code opens by itself.

The first two releases stored an *old fingerprint*, which misses the modules and the code of most
objects. Their folders must still resume, so `old_fingerprint_of` must never change. For a sweep
with no objects and no such imports, the two fingerprints are equal.

A `SweepGrid` describes all runs of a sweep. Its `document` is the user's whole config, and its
`pinned` is a copy of the config that carries the user's code and the files already read.
"""

import hashlib
import io
import json
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any, cast

from ...config.code import code_file
from ...formats.source import Source
from ...model.user_code import ObjectCode
from ...util.errors import InputError
from .grid import SweepGrid


def fingerprint_of(grid: SweepGrid) -> str:
    """Return the sweep's fingerprint, in hexadecimal."""
    config_hash = _hash_config_and_files(grid, lambda target: ObjectCode(target).label)
    # `codes` has each piece of the user's code: an `ObjectCode` if it was passed from Python, or
    # else a file. A file that imports none of the user's modules is already in `config_hash`.
    code_hashes = {
        reference: [code.digest(), code.modules().digest]
        for reference, code in grid.pinned.codes.items()
        if isinstance(code, ObjectCode) or code.modules().files or code.modules().missing
    }
    if not code_hashes:
        return config_hash
    return hashlib.sha256(
        json.dumps([config_hash, code_hashes], sort_keys=True).encode()
    ).hexdigest()


def old_fingerprint_of(grid: SweepGrid) -> str:
    """Return the fingerprint that the first two releases gave this sweep."""
    return _hash_config_and_files(grid, _old_hash_of_object)


def _hash_config_and_files(grid: SweepGrid, describe: Callable[[object], str]) -> str:
    """Hash the config and the files that it names. `describe` gives the text for a callable."""

    def as_text(value: object) -> str:
        return describe(value) if callable(value) else str(value)

    # `base` is the config without [sweep], and `axes` has the values of each swept key.
    settings = [grid.base.tables, list(grid.axes.items())]
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True, default=as_text).encode())
    for file in sorted(set(_named_files(dict(grid.document.tables)))):
        with suppress(InputError):  # A missing file is reported by the runs that need it.
            source = grid.pinned.sources.get(file) or Source.read(grid.document.locate(file))
            digest.update(source.data)
    return digest.hexdigest()


class _OldWrapper:
    """Stands for the class in which the second release wrapped an object, to hash its pickle."""


class _OldPickler(pickle._Pickler):  # pyright: ignore[reportPrivateUsage]
    """Pickles `_OldWrapper` under the second release's name for it. The C pickler cannot do so."""

    def save_global(self: Any, obj: object, name: str | None = None) -> None:
        self.save("iabc.harness.config.usercode")
        self.save("ObjectCode")
        self.write(pickle.STACK_GLOBAL)
        self.memoize(obj)


def _old_hash_of_object(target: object) -> str:
    """Rebuild the bytes that the second release hashed for an object, and return their hash."""
    wrapper, file = _OldWrapper(), io.BytesIO()
    pickled = import_module("cloudpickle").dumps(target), sys.path
    vars(wrapper).update(label=ObjectCode(target).label, _thing=None, _pickled=pickled)
    _OldPickler(file).dump(wrapper)
    return hashlib.sha256(file.getvalue()).hexdigest()


def _named_files(value: object, key: str = "") -> Iterator[str]:
    """Yield each file that is named in `value`, which the config holds under `key`."""
    if isinstance(value, dict):
        for inner_key, item in cast("dict[str, object]", value).items():
            yield from _named_files(item, inner_key)
    elif isinstance(value, list):
        for item in cast("list[object]", value):
            yield from _named_files(item, key)
    elif isinstance(value, str) and key.split(".")[-1] == "file":
        yield value
    elif file := code_file(value):
        yield file
