"""Reads a run's folder back: its result, its states and its transcript.

Start with `open_run`, which is public and returns the result. `iabc audit` and `iabc report` then
call `read_states` and the readers of the *transcript*. That optional file has a header line, and
then a *receipt* for each round and honest node: a line in which that node signs what it received
and computed. The helpers at the end of this file also read the JSON and CSV files of `iabc sweep`.

A folder may be damaged, or come from another release or from a person who is not trusted. So every
function here raises InputError for what it cannot read, and no function runs a user's code.

docs/results.md describes the files.
"""

import csv
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby
from pathlib import Path
from typing import Annotated, TypeAlias, TypeVar

from pydantic import BaseModel, Field

from ...node.algorithm.modes import MODES, Mode
from ...node.algorithm.topology import (
    Edges,
    FixedTopology,
    NeighborLists,
    PeriodicTopology,
    Topology,
)
from ...node.protocol.codec import Codec, codec_for, codec_with
from ...node.state import State, is_valid
from ..util.errors import InputError
from ..util.fields import FIRST_FORMAT, NEWEST_FORMAT, Record, Value, parse_json
from ..util.names import from_cell
from . import folder
from .result import Result, set_states_source

M = TypeVar("M", bound=BaseModel)

_Turn: TypeAlias = tuple[dict[str, list[str]], Annotated[int, Field(ge=1)]]
"""One of several graphs that a run uses in turn.

The pair has the honest nodes' in-neighbours, and the number of rounds for which that graph is used.
"""
_StateRow: TypeAlias = tuple[str, str, State]
"""A round's number as text, a node, and the node's state after that round."""


class TranscriptHeader(Record):
    """The first line of a transcript. It has the settings needed to compute the run again."""

    run_id: str
    """The run's id in hexadecimal. Every signature covers it."""
    f: int
    epsilon: float
    rule: str
    """The name of the update rule, such as "trimmed-mean"."""
    mode: str
    """The name of the timing mode, which decides when a round begins and ends."""
    max_delay: int
    """How many rounds old a value may be when a node uses it."""
    in_neighbors: dict[str, list[str]]
    """The keys are the honest nodes, in the order of their receipts within a round."""
    inputs: dict[str, Value] = Field(default_factory=dict)
    """The honest inputs, if the run has no states.csv to hold them."""
    dimensions: int = 0
    """The length of a state if states are vectors, or 0 for plain numbers."""
    check_validity: bool = True
    """Whether the run checked the paper's validity condition."""
    schedule: list[_Turn] = Field(default_factory=list[_Turn])
    """The graphs that take turns. It is empty if the graph is fixed."""

    @property
    def mode_type(self) -> type[Mode]:
        """The class that `mode` names. `parse_header` has checked that it exists."""
        return MODES[self.mode]

    @cached_property
    def topology(self) -> Topology[Edges]:
        """Which edges are active in each round. It has only the edges into honest nodes."""
        all_edges = NeighborLists(self.in_neighbors, {})
        if not self.schedule:
            return FixedTopology(all_edges)
        turns: list[tuple[Edges, int]] = []
        for senders, rounds in self.schedule:
            in_neighbors = {node: senders.get(node, []) for node in self.in_neighbors}
            turns.append((NeighborLists(in_neighbors, {}), rounds))
        return PeriodicTopology(all_edges, turns)

    def senders(self, node: str, round: int) -> Sequence[str]:
        """Return the in-neighbours of an honest node whose edges are active in this round."""
        return self.topology.active_edges(round).in_neighbors.get(node, ())


class Receipt(Record):
    """A later line of a transcript. It is one honest node's signed account of one round."""

    round: int
    node: str
    state: Value
    """The node's state after the round."""
    used: dict[str, tuple[int, Value]]
    """For each sender whose value went into the update: the round of that value, and the value."""
    frames: list[tuple[str, str]]
    """Each authentic message that the node took in: its sender, and its bytes in hexadecimal."""


class Keys(Record):
    """The file keys.json, which has each node's public key in hexadecimal."""

    public_keys: dict[str, str]


_NEWEST_FORMATS: dict[type[BaseModel], int] = {
    Result: NEWEST_FORMAT,
    TranscriptHeader: NEWEST_FORMAT,
}
"""The newest format that can be read, for each kind of record that has several formats."""


def open_run(run: str | os.PathLike[str]) -> Result:
    """Return the result in a run's folder, which this or any earlier release has written.

    Raises InputError. It runs no user's code.
    """
    run = Path(run)
    path = run / folder.RESULT
    if not path.exists():
        raise InputError(f"{run}: {_why_no_result(run)}")
    result = read_json(path, Result).model_copy(update={"folder": run})
    final_dimensions = {codec_for(state).dimensions for state in result.final.values()}
    if final_dimensions != {result.setup.dimensions}:
        raise InputError(f"{path}: damaged; `final` has a state of the wrong shape")
    set_states_source(run.absolute(), result)
    return result


def _why_no_result(run: Path) -> str:
    for name in (folder.STATES, folder.ROUNDS):
        if (run / name).exists():
            return (
                f"this run has no {folder.RESULT}, so it is still going or was killed; "
                f"its finished rounds are in {name}"
            )
    return f"not the folder of a run; it has no {folder.RESULT}"


def read_transcript(run: Path) -> tuple[TranscriptHeader, Iterator[Receipt]]:
    """Return the transcript's header and its receipts. No signature is checked here."""
    path = run / folder.TRANSCRIPT
    remaining_lines = read_lines(path)
    header = parse_header(next(remaining_lines, b""), f"{path}, line 1")
    receipts = (
        parse(line, Receipt, f"{path}, line {line_number}")
        for line_number, line in enumerate(remaining_lines, start=2)
    )
    return header, receipts


def parse_header(line: bytes, place: str) -> TranscriptHeader:
    """Parse the first line of a transcript. `place` names that line in an error."""
    header = parse(line, TranscriptHeader, place)
    if header.mode not in MODES:
        raise InputError(
            f"{place}: this iabc has no timing mode {header.mode!r:.60}; "
            "either the line is damaged, or a newer iabc wrote it"
        )
    return header


def has_states(run: Path, result: Result) -> bool:
    """Return whether the run stored the states of every round, in states.csv or a transcript."""
    return result.setup.keep_states or (run / folder.TRANSCRIPT).exists()


def states_file(result: Result) -> str:
    """Return the name of the file that has the states of every round, if the run stored them."""
    return folder.STATES if result.setup.keep_states else folder.TRANSCRIPT


def read_states(run: Path, result: Result) -> Iterator[dict[str, State]]:
    """Yield the honest states of each round, from round 0. Only one round is held in memory."""
    path = run / states_file(result)
    codec = codec_with(result.setup.dimensions)  # This reads and checks states of the run's shape.
    rows = _csv_rows(path, codec) if result.setup.keep_states else _transcript_rows(run, codec)
    honest = sorted(result.final)
    next_round = 0
    for round, rows_of_round in groupby(rows, key=lambda row: row[0]):
        states = [(node, state) for _, node, state in rows_of_round]
        if round != str(next_round) or sorted(node for node, _ in states) != honest:
            raise InputError(f"{path}: damaged; round {next_round} is incomplete or misplaced")
        yield dict(states)
        next_round += 1
    if next_round != result.rounds_run + 1:
        raise InputError(
            f"{path}: ends at round {next_round - 1}, but {folder.RESULT} says that "
            f"the run ended at round {result.rounds_run}"
        )


def _csv_rows(path: Path, codec: Codec) -> Iterator[_StateRow]:
    for round, node, *cells in read_table(path, folder.state_columns(codec)):
        try:
            state = codec.validate(codec.from_cells(cells))
        except ValueError:
            state = None
        if state is None:  # Read the cells one by one, so that the error names the bad cell.
            state = codec.from_numbers([parse_number(path, cell) for cell in cells])
        yield round, from_cell(node), state


def _transcript_rows(run: Path, codec: Codec) -> Iterator[_StateRow]:
    header, receipts = read_transcript(run)
    inputs = ((0, node, state) for node, state in header.inputs.items())
    updates = ((receipt.round, receipt.node, receipt.state) for receipt in receipts)
    for round, node, state in chain(inputs, updates):
        if codec.validate(state) is None:
            raise InputError(
                f"{run / folder.TRANSCRIPT}: damaged; the state of {node!r} in round {round} "
                f"is not {codec.description}"
            )
        yield str(round), node, state


def read_json(path: Path, model: type[M]) -> M:
    """Read a JSON file as a record of the type `model`."""
    return parse(b"".join(read_lines(path)), model, str(path))


def parse(data: bytes, model: type[M], place: str) -> M:
    """Parse JSON as a record of the type `model`. `place` names the data in an error."""
    return parse_json(data, model, place, _NEWEST_FORMATS.get(model, FIRST_FORMAT))


def read_lines(path: Path) -> Iterator[bytes]:
    """Yield the lines of a file, each with its line feed."""
    try:
        with path.open("rb") as file:
            yield from file
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None


def read_table(path: Path, columns: list[str]) -> Iterator[list[str]]:
    """Yield the rows below the titles of a CSV file that iabc wrote with these columns."""
    reader = csv.reader(line.decode("utf-8-sig") for line in read_lines(path))
    try:
        if next(reader, None) != columns:
            raise ValueError(f"expected the columns {','.join(columns)}")
        for row in filter(None, reader):
            if len(row) != len(columns):
                raise ValueError(f"expected {len(columns)} cells")
            yield row
    except InputError:  # This is a ValueError too, but it names its place already.
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num or 1}: damaged; {error}") from None


def parse_number(path: Path, cell: str) -> float:
    """Return the number in a cell of the CSV file at `path`. It must be valid as a state."""
    try:
        value = float(cell)
    except ValueError:
        value = None
    if not is_valid(value):
        raise InputError(f"{path}: damaged; {cell!r:.40} is not a valid number")
    return value
