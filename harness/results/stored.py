"""Reads a run's folder back. Every function raises InputError, and none runs a user's code."""

import csv
import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import BaseModel, ValidationError

from ...node.algorithm.rule import is_valid
from ..config.schema import ModeName
from ..errors import InputError
from ..files.names import from_cell
from . import folder
from .result import FORMAT, Record, Result

M = TypeVar("M", bound=BaseModel)


class Header(Record):
    run_id: str
    f: int
    epsilon: float
    rule: str
    mode: ModeName
    max_delay: int
    in_neighbors: dict[str, list[str]]


class Receipt(Record):
    round: int
    node: str
    state: float
    used: dict[str, tuple[int, float]]
    frames: list[tuple[str, str]]


class Keys(Record):
    public_keys: dict[str, str]


def read_result(run: Path) -> Result:
    if not (run / folder.RESULT).exists():
        if (run / folder.STATES).exists():
            raise InputError(
                f"{run}: this run has no {folder.RESULT}, so it is still going or was killed; "
                f"its finished rounds are in {folder.STATES}"
            )
        raise InputError(f"{run}: not the folder of a run; it has no {folder.RESULT}")
    return read_json(run / folder.RESULT, Result).model_copy(update={"folder": run})


def read_json(path: Path, model: type[M]) -> M:
    return parse(b"".join(lines(path)), model, str(path))


def parse(data: bytes, model: type[M], place: str) -> M:
    try:
        document: object = json.loads(data)
        stated = cast("dict[str, Any]", document).get("format") if type(document) is dict else None
        if type(stated) is int and stated > FORMAT:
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


def read_states(run: Path, result: Result) -> Iterator[dict[str, float]]:
    """The honest states of each round, one round in memory at a time."""
    path, rounds = run / folder.STATES, 0
    names = sorted(result.final)
    for round, rows in groupby(table(path, ["round", "node", "value"]), lambda row: row[0]):
        states = [(from_cell(node), number(path, value)) for _, node, value in rows]
        if round != str(rounds) or sorted(node for node, _ in states) != names:
            raise InputError(f"{path}: not as written; round {rounds} is incomplete or misplaced")
        yield dict(states)
        rounds += 1
    if rounds != result.rounds_run + 1:
        raise InputError(
            f"{path}: ends at round {rounds - 1}, but {folder.RESULT} says {result.rounds_run}"
        )
