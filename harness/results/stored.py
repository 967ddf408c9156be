"""Reads a run's folder back. Every function raises InputError, and none runs a user's code."""

import csv
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field

from ...node.algorithm.topology import (
    Edges,
    FixedTopology,
    NeighborLists,
    PeriodicTopology,
    Topology,
)
from ...node.protocol.codec import codec_for, codec_with
from ...node.state import State, coordinates, is_valid
from ..config.schema import ModeName
from ..util.errors import InputError
from ..util.fields import FIRST_FORMAT, NEWEST_FORMAT, Record, Value, parse_json
from ..util.names import from_cell
from . import folder
from .result import Result, find_states_in

M = TypeVar("M", bound=BaseModel)


class Header(Record):
    run_id: str
    f: int
    epsilon: float
    rule: str
    mode: ModeName
    max_delay: int
    in_neighbors: dict[str, list[str]]
    inputs: dict[str, Value] = Field(default_factory=dict)
    dimensions: int = 0
    check_validity: bool = True
    schedule: list[tuple[dict[str, list[str]], Annotated[int, Field(ge=1)]]] = Field(
        default_factory=list[Any]
    )
    """Each turn's in-neighbours, and its rounds."""

    @cached_property
    def topology(self) -> Topology[Edges]:
        """The edges into the honest nodes."""
        all_edges = NeighborLists(self.in_neighbors, {})
        if not self.schedule:
            return FixedTopology(all_edges)
        turns = [
            (NeighborLists({node: senders.get(node, []) for node in self.in_neighbors}, {}), rounds)
            for senders, rounds in self.schedule
        ]
        return PeriodicTopology(all_edges, turns)

    def senders(self, node: str, round: int) -> Sequence[str]:
        return self.topology.active_edges(round).in_neighbors.get(node, ())


class Receipt(Record):
    round: int
    node: str
    state: Value
    used: dict[str, tuple[int, Value]]
    frames: list[tuple[str, str]]


class Keys(Record):
    public_keys: dict[str, str]


_NEWEST: dict[type[BaseModel], int] = {Result: NEWEST_FORMAT, Header: NEWEST_FORMAT}


def open_run(run: str | os.PathLike[str]) -> Result:
    """The result in a run's folder, from any release. Raises InputError. Runs no user's code."""
    run = Path(run)
    if not (run / folder.RESULT).exists():
        for name in (folder.STATES, folder.ROUNDS):
            if (run / name).exists():
                raise InputError(
                    f"{run}: this run has no {folder.RESULT}, so it is still going or was killed; "
                    f"its finished rounds are in {name}"
                )
        raise InputError(f"{run}: not the folder of a run; it has no {folder.RESULT}")
    result = read_json(run / folder.RESULT, Result).model_copy(update={"folder": run})
    if {codec_for(state).dimensions for state in result.final.values()} != {
        result.setup.dimensions
    }:
        raise InputError(f"{run / folder.RESULT}: damaged; `final` has a state of the wrong shape")
    find_states_in(run.absolute(), result)
    return result


def read_json(path: Path, model: type[M]) -> M:
    return parse(b"".join(lines(path)), model, str(path))


def parse(data: bytes, model: type[M], place: str) -> M:
    return parse_json(data, model, place, _NEWEST.get(model, FIRST_FORMAT))


def lines(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            yield from file
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None


def table(path: Path, columns: list[str]) -> Iterator[list[str]]:
    """The rows of a CSV file that iabc wrote with these columns."""
    reader = csv.reader(line.decode("utf-8-sig") for line in lines(path))
    try:
        if next(reader, None) != columns:
            raise ValueError(f"expected the columns {','.join(columns)}")
        for row in filter(None, reader):
            if len(row) != len(columns):
                raise ValueError(f"expected {len(columns)} cells")
            yield row
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num or 1}: not as written; {error}") from None


def number(path: Path, cell: str) -> float:
    try:
        if is_valid(value := float(cell)):
            return value
    except ValueError:
        pass
    raise InputError(f"{path}: not as written; {cell!r:.40} is no number")


def read_transcript(run: Path) -> tuple[Header, Iterator[Receipt]]:
    """As it stands: no signature is checked."""
    path = run / folder.TRANSCRIPT
    numbered = enumerate(lines(path), 1)
    header = parse(next(numbered, (1, b""))[1], Header, f"{path}, line 1")
    return header, (parse(line, Receipt, f"{path}, line {n}") for n, line in numbered)


def states_file(result: Result) -> str:
    """Which file holds the states of each round, if the run has it."""
    return folder.STATES if result.setup.keep_states else folder.TRANSCRIPT


def read_states(run: Path, result: Result) -> Iterator[dict[str, State]]:
    """The honest states of each round, one round in memory at a time."""
    path, rounds = run / states_file(result), 0
    dimensions = result.setup.dimensions

    def state(cells: Sequence[str]) -> State:
        numbers = [number(path, cell) for cell in cells]
        if (
            whole := codec_with(dimensions).validate(numbers if dimensions else numbers[0])
        ) is None:
            raise InputError(f"{path}: not as written; a state has the wrong length")
        return whole

    if result.setup.keep_states:
        rows = table(path, folder.state_columns(dimensions))
        found = ((round, from_cell(node), state(cells)) for round, node, *cells in rows)
    else:
        header, receipts = read_transcript(run)
        inputs = (("0", node, value) for node, value in header.inputs.items())
        signed = chain(inputs, ((str(one.round), one.node, one.state) for one in receipts))
        found = ((t, node, state([*map(repr, coordinates(value))])) for t, node, value in signed)
    names = sorted(result.final)
    for round, alike in groupby(found, lambda row: row[0]):
        states = [(node, value) for _, node, value in alike]
        if round != str(rounds) or sorted(node for node, _ in states) != names:
            raise InputError(f"{path}: not as written; round {rounds} is incomplete or misplaced")
        yield dict(states)
        rounds += 1
    if rounds != result.rounds_run + 1:
        raise InputError(
            f"{path}: ends at round {rounds - 1}, but {folder.RESULT} says {result.rounds_run}"
        )
