"""Writes the files of a run's folder while the run goes on. Only the `Recorder` uses it.

Each round is appended to all the files, or to none. Therefore, if a run is killed or its disk fills
up, all files end with the same round. The files are:

- rounds.csv, with the time that each round took, and how many messages between honest nodes did not
  come in time for it (`honest_missed`);
- states.csv, with each honest node's state after each round, if `keep_states` is set;
- the *transcript*, if the run keeps one. It has a header line, and then a *receipt* for each round
  and honest node: a line in which that node signs what it received and computed.

The run's result goes into result.json at the end.

The `Recorder`, which measures each round, makes one `FolderWriter` for its run. The helper
`as_array` turns states into an array, and `repr_texts` turns them into text.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from ...faults.snapshot import Snapshot
from ...node.protocol.codec import Codec
from ...node.runtime.disk import GrowingFile, replace
from ...node.state import State
from ..util.fields import FIRST_FORMAT
from ..util.files import csv_bytes
from ..util.names import to_cell
from .folder import KEYS, RESULT, ROUNDS, STATES, TRANSCRIPT, state_columns
from .result import Result

MIN_NUMBERS_FOR_JSON = 24
"""For fewer numbers than this, `repr` is the quicker way to write them. See `repr_texts`."""
_ROUND_PLACEHOLDER = "\0"
"""Stands for the round's number in a template. No name of a node can contain this character."""


class FolderWriter:
    """Writes the files of one run. Each method raises OSError.

    Call `open`, then `open_transcript` if there is a transcript, then `add_round` for each round,
    and then `close`.
    """

    def __init__(self, folder: Path, *, keep_states: bool, codec: Codec) -> None:
        """`codec` knows the shape of the run's states: plain numbers, or vectors of one length."""
        self.folder = folder
        self._keep_states = keep_states
        self._codec = codec
        self._files: dict[str, GrowingFile] = {}
        self._rows_template = b""
        """One round's rows of states.csv, with a placeholder for the round and %b for each number.

        Filling this in takes no Python call for each node.
        """

    def open(self, inputs: Mapping[str, State]) -> None:
        """Write the column titles and round 0. Later states must keep the order of `inputs`."""
        titles = {ROUNDS: b"round,seconds,honest_missed\n"}
        if self._keep_states:
            titles[STATES] = csv_bytes([state_columns(self._codec)])
            numbers = ",%b" * self._codec.width
            rows = [f"{_ROUND_PLACEHOLDER},{_template_cell(node)}{numbers}\n" for node in inputs]
            self._rows_template = "".join(rows).encode()
        self._append_all_or_none(titles)
        self.add_round(0, inputs, seconds=0.0, honest_missed=0, receipts=b"")

    def open_transcript(self, header: bytes, public_keys: Mapping[str, bytes]) -> None:
        """Write the public keys, and the first line of the transcript."""
        keys = {node: key.hex() for node, key in public_keys.items()}
        text = json.dumps({"format": FIRST_FORMAT, "public_keys": keys}, indent=2)
        replace(self.folder / KEYS, text + "\n")
        self._append_all_or_none({TRANSCRIPT: header})

    def add_round(
        self,
        round: int,
        states: Mapping[str, State],
        seconds: float,
        honest_missed: int,
        receipts: bytes,
    ) -> None:
        """Append one round. `receipts` are its lines of the transcript, if one is kept."""
        additions = {TRANSCRIPT: receipts} if receipts else {}
        if self._keep_states:
            rows = self._rows_template.replace(_ROUND_PLACEHOLDER.encode(), b"%d" % round)
            additions[STATES] = rows % tuple(repr_texts(states))
        additions[ROUNDS] = b"%d,%.6f,%d\n" % (round, seconds, honest_missed)
        self._append_all_or_none(additions)

    def close(self, result: Result) -> None:
        """Close the files, and write result.json."""
        for file in self._files.values():
            file.close()
        replace(self.folder / RESULT, result.model_dump_json(indent=2) + "\n")

    def _append_all_or_none(self, additions: Mapping[str, bytes]) -> None:
        for name in additions.keys() - self._files.keys():
            self._files[name] = GrowingFile(self.folder / name)
        sizes_before = {name: self._files[name].size for name in additions}
        try:
            for name, data in additions.items():
                self._files[name].append(data)
        except OSError:
            for name, size in sizes_before.items():
                self._files[name].cut_to(size)
            raise


def _template_cell(node: str) -> str:
    """Return a node's name as a CSV cell, escaped for the % operator."""
    if node.isalnum():  # Most names need no quoting, and there may be a million.
        return node
    return csv_bytes([[to_cell(node)]]).decode().removesuffix("\n").replace("%", "%%")


def as_array(states: Mapping[str, State]) -> NDArray[np.float64]:
    """Return the states as an array with a row for each node, in node order.

    A `Snapshot` is a mapping that keeps its states in such an array. That array is not copied, so
    do not change it.
    """
    return states.array if isinstance(states, Snapshot) else np.array([*states.values()])


def repr_texts(states: Mapping[str, State]) -> list[bytes]:
    """Return the text of each number in the states, exactly as `repr` gives it."""
    array = as_array(states).ravel()
    numbers: list[float] = array.tolist()
    if len(numbers) < MIN_NUMBERS_FOR_JSON:
        return _spelt_by_repr(numbers)

    # Pydantic's JSON writer finds the same digits ten times as fast, but differs in two ways.
    text = to_json(numbers)[1:-1] + b","  # Drop the brackets, and end every number with a comma.
    # First, it writes 1e-7 where `repr` writes 1e-07.
    if b"e" in text:
        for exponent in b"6789":
            text = text.replace(b"e-%c," % exponent, b"e-0%c," % exponent)
    texts = text.split(b",")[:-1]
    # Second, at these sizes it has other rules for exponents, so `repr` spells those numbers.
    sizes = np.abs(array)
    differs = ((sizes >= 1e-5) & (sizes < 1e-4)) | (sizes >= 1e15)
    indices: list[int] = np.flatnonzero(differs).tolist()
    corrections = _spelt_by_repr(map(numbers.__getitem__, indices))
    for index, corrected in zip(indices, corrections, strict=True):
        texts[index] = corrected
    return texts


def _spelt_by_repr(numbers: Iterable[float]) -> list[bytes]:
    # Joining and splitting encodes all the numbers in one call.
    return " ".join(map(repr, numbers)).encode().split()
