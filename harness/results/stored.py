"""Reads a run's folder back. Every function raises InputError, and none runs a user's code."""

import csv
import json
import os
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

from pydantic import BaseModel, Field, ValidationError

from ...node.algorithm.rule import is_valid
from ...node.algorithm.state import State, as_state, coordinates, dimensions_of
from ...node.algorithm.topology import Rota
from ..config.schema import EXTENDED, FORMAT, ModeName, Value
from ..util.errors import InputError
from ..util.names import from_cell
from . import folder
from .result import Record, Result, find_states_in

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

    def senders_by_round(self, node: str) -> Rota[Sequence[str]]:
        turns = self.schedule or [(self.in_neighbors, 1)]
        return Rota.of((cast("Sequence[str]", one.get(node, [])), rounds) for one, rounds in turns)


class Receipt(Record):
    round: int
    node: str
    state: Value
    used: dict[str, tuple[int, Value]]
    frames: list[tuple[str, str]]


class Keys(Record):
    public_keys: dict[str, str]


_NEWEST: dict[type[BaseModel], int] = {Result: EXTENDED, Header: EXTENDED}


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
    if {*map(dimensions_of, result.final.values())} != {result.setup.dimensions}:
        raise InputError(f"{run / folder.RESULT}: damaged; `final` has a state of the wrong shape")
    find_states_in(run.absolute(), result)
    return result


def read_json(path: Path, model: type[M]) -> M:
    return parse(b"".join(lines(path)), model, str(path))


def parse(data: bytes, model: type[M], place: str) -> M:
    try:
        document: object = json.loads(data)
        stated = cast("dict[str, Any]", document).get("format") if type(document) is dict else None
        if type(stated) is int and stated > _NEWEST.get(model, FORMAT):
            raise InputError(
                f"{place}: format {stated} is newer than this iabc reads; upgrade iabc"
            )
        return model.model_validate(document)
    except InputError:
        raise
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    except (ValueError, RecursionError) as error:
        problem = f"not valid JSON: {error}"
    raise InputError(f"{place}: damaged; {problem}")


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
        if (whole := as_state(numbers if dimensions else numbers[0], dimensions)) is None:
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
