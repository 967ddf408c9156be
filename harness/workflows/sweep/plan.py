"""The [sweep] section: which runs there are."""

import hashlib
import json
import math
import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from ...config.code import code_file
from ...config.document import Document
from ...config.load import Config, build_config
from ...formats.source import Source
from ...model.user_code import ObjectCode
from ...util.errors import InputError

MAX_RUNS = 1_000_000


class Plan:
    """Runs are numbered from 0, with the last key changing fastest. Raises InputError."""

    def __init__(self, document: Document) -> None:
        self.document = document
        tables = dict(document.tables)
        section = tables.pop("sweep", None)
        if not isinstance(section, dict) or not section:
            raise document.error(["sweep"], "is required: a table such as seed = [0, 1, 2]")
        self._base = replace(document, tables=tables)
        self._axes: dict[str, list[Any]] = {}
        for key, values in _flattened(cast("dict[str, Any]", section)):
            self._add_axis(key, values)
        if (size := math.prod(map(len, self._axes.values()))) > MAX_RUNS:
            raise document.error(
                ["sweep"], f"{size:,} runs are more than the limit of {MAX_RUNS:,}"
            )
        self.keys, self.runs = list(self._axes), size
        self._refuse_if_nothing_can_run()

    def combination(self, run: int) -> list[Any]:
        """A value for each of `keys`."""
        chosen: list[Any] = []
        for values in reversed(self._axes.values()):
            run, place = divmod(run, len(values))
            chosen.append(values[place])
        return chosen[::-1]

    def config(self, run: int) -> Config:
        """Raises InputError if this combination is invalid."""
        changes = dict(zip(self.keys, self.combination(run), strict=True))
        return build_config(self._base.override(changes))

    def fingerprint(self) -> str:
        """Changes when the config does, or a file that it names."""
        tables = json.dumps(
            [self._base.tables, [*self._axes.items()]], sort_keys=True, default=_mark
        )
        digest = hashlib.sha256(tables.encode())
        for file in sorted(set(_files("", dict(self.document.tables)))):
            with suppress(InputError):
                digest.update(Source.read(self.document.locate(file)).data)
        return digest.hexdigest()

    def _add_axis(self, key: str, values: object) -> None:
        if not isinstance(values, list) or not values:
            raise self.document.error(["sweep", key], "must be a list of at least one value")
        listed = cast("list[Any]", values)
        if len(set(map(repr, listed))) < len(listed) or key in self._axes:
            raise self.document.error(["sweep", key], "has a value twice, which would count twice")
        self._axes[key] = listed

    def _refuse_if_nothing_can_run(self) -> None:
        """That is a mistake in the config, such as a misspelt key, and not a finding."""
        first = None
        for run in range(self.runs):
            try:
                self.config(run)
                return
            except InputError as error:
                first = first or error
        raise InputError(f"{first}\nNo combination in [sweep] is valid; that was the first.")


def _mark(thing: object) -> str:
    """For a Python object, what changes when its code does."""
    if callable(thing):
        return hashlib.sha256(pickle.dumps(ObjectCode(thing))).hexdigest()
    return str(thing)


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    """TOML reads graph.n, without quotes, as a table inside a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(cast("dict[str, Any]", value), f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _files(key: str, value: object) -> Iterator[str]:
    if isinstance(value, dict):
        for inner, item in cast("dict[str, object]", value).items():
            yield from _files(inner, item)
    elif isinstance(value, list):
        for item in cast("list[object]", value):
            yield from _files(key, item)
    elif isinstance(value, str) and key.split(".")[-1] == "file":
        yield value
    elif file := code_file(value):
        yield file
