"""Writes a run's folder as the run goes. Every method raises OSError."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from ...faults.snapshot import Snapshot
from ...node.runtime.disk import GrowingFile, replace
from ...node.state import State
from ..config.load import Config
from ..config.store import complete_files
from ..util.fields import FIRST_FORMAT
from ..util.files import csv_bytes
from ..util.names import to_cell
from . import folder
from .result import Result

MANY_STATES = 24
"""From so many on, `repr` is not the quickest way to spell them."""


class Writer:
    def __init__(self, config: Config, out: Path | None) -> None:
        """Claims the folder. Raises InputError."""
        self.folder = folder.claim(out, config.name, complete_files(config))
        self._keep_states, self._dimensions = (
            config.settings.keep_states,
            config.experiment.codec.dimensions,
        )
        self._files: dict[str, GrowingFile] = {}
        self._rows = b""
        """A round of states.csv, with a NUL for the round and %b for each value."""

    def open(self, inputs: Mapping[str, State]) -> None:
        """Write round 0. Later states must come in the same order."""
        titles = {folder.ROUNDS: b"round,seconds,honest_missed\n"}
        if self._keep_states:
            titles[folder.STATES] = csv_bytes([folder.state_columns(self._dimensions)])
            cells = [node if node.isalnum() else _cell(node) for node in inputs]
            end = ",%b" * (self._dimensions or 1) + "\n"
            self._rows = ("\0," + f"{end}\0,".join(cells) + end).encode()
        self._append(titles)
        self.add_round(0, inputs, 0.0, 0, b"")

    def open_transcript(self, header: bytes, public_keys: Mapping[str, bytes]) -> None:
        keys = {node: key.hex() for node, key in public_keys.items()}
        text = json.dumps({"format": FIRST_FORMAT, "public_keys": keys}, indent=2)
        replace(self.folder / folder.KEYS, text + "\n")
        self._append({folder.TRANSCRIPT: header})

    def add_round(
        self, round: int, states: Mapping[str, State], seconds: float, missed: int, receipts: bytes
    ) -> None:
        pieces = {folder.TRANSCRIPT: receipts} if receipts else {}
        if self._keep_states:
            pieces[folder.STATES] = self._rows.replace(b"\0", b"%d" % round) % (*spelt(states),)
        pieces[folder.ROUNDS] = b"%d,%.6f,%d\n" % (round, seconds, missed)
        self._append(pieces)

    def close(self, result: Result) -> None:
        for file in self._files.values():
            file.close()
        replace(self.folder / folder.RESULT, result.model_dump_json(indent=2) + "\n")

    def _append(self, pieces: Mapping[str, bytes]) -> None:
        """All of the pieces or none, so that the files always end on the same round."""
        for name in pieces.keys() - self._files.keys():
            self._files[name] = GrowingFile(self.folder / name)
        sizes = {name: self._files[name].size for name in pieces}
        try:
            for name, data in pieces.items():
                self._files[name].append(data)
        except OSError:
            for name, size in sizes.items():
                self._files[name].cut_to(size)
            raise


def _cell(node: str) -> str:
    return csv_bytes([[to_cell(node)]])[:-1].decode().replace("%", "%%")


def as_array(states: Mapping[str, State]) -> NDArray[np.float64]:
    return states.array if isinstance(states, Snapshot) else np.array([*states.values()])


def spelt(states: Mapping[str, State]) -> list[bytes]:
    """Each number as `repr` spells it."""
    array = as_array(states).ravel()
    values: list[float] = array.tolist()
    if len(values) < MANY_STATES:
        return _by_repr(values)
    # JSON's writer finds the same digits ten times as fast, but has its own ways with exponents.
    text = to_json(values)[1:-1] + b","
    for exponent in b"6789" if b"e" in text else ():
        text = text.replace(b"e-%c," % exponent, b"e-0%c," % exponent)
    words = text.split(b",")[:-1]
    sizes = np.abs(array)
    others: list[int] = np.flatnonzero((sizes >= 1e-5) & (sizes < 1e-4) | (sizes >= 1e15)).tolist()
    for place, word in zip(others, _by_repr(map(values.__getitem__, others)), strict=True):
        words[place] = word
    return words


def _by_repr(values: Iterable[float]) -> list[bytes]:
    return " ".join(map(repr, values)).encode().split()
