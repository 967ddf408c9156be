"""Decides whether two sweeps are the same, so that one may resume the other's folder.

A *sweep* does one run for each combination of the values in a config's [sweep] table. Its
*fingerprint* is a hash of what the results depend on. `ledger.py`, which writes the sweep's folder,
calls `fingerprint_of` and stores the hash there. It refuses to add results to a folder whose stored
fingerprint is different. The fingerprint covers:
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
    # `base` is the config without [sweep], and `axes` has the values of each swept key.
    settings = [grid.base.tables, list(grid.axes.items())]
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True, default=_object_as_text).encode())
    for file in sorted(set(_named_files(dict(grid.document.tables)))):
        with suppress(InputError):  # A missing file is reported by the runs that need it.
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
