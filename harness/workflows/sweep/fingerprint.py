"""Decides whether two sweeps are the same, so that one may resume the other's folder.

A sweep's *fingerprint* is a hash of what its results depend on. The ledger stores it in the
folder, and refuses to add rows to a folder that has another one. It covers:
- the config, with the swept keys and their values in order;
- the files that the config names: graphs, inputs and the user's code;
- the functions and classes that were passed from Python, as far as their pickles show.

It does not cover the modules that the user's code imports, or the code of a function that is
pickled by its name alone. This is the only file that decides what counts as a change. Folders of
earlier releases must still resume, so the hash of an unchanged sweep must stay the same.
"""

import hashlib
import json
import pickle
from collections.abc import Iterator
from contextlib import suppress
from typing import cast

from ...config.code import code_file
from ...formats.source import Source
from ...model.user_code import ObjectCode
from ...util.errors import InputError
from .grid import SweepGrid


def fingerprint_of(grid: SweepGrid) -> str:
    """Return the sweep's fingerprint, in hexadecimal."""
    settings = [grid.base.tables, list(grid.axes.items())]
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True, default=_object_as_text).encode())
    for file in sorted(set(_named_files(dict(grid.document.tables)))):
        with suppress(InputError):  # The runs that need a missing file report that in their rows.
            digest.update(Source.read(grid.document.locate(file)).data)
    return digest.hexdigest()


def _object_as_text(value: object) -> str:
    """Return the text that stands for a value which JSON cannot hold."""
    if callable(value):
        return hashlib.sha256(pickle.dumps(ObjectCode(value))).hexdigest()
    return str(value)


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
