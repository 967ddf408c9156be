"""Reads the lines that deployed nodes have printed, from wherever they were collected."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError

from ...node.protocol.codec import codec_for
from ..util.errors import InputError
from ..util.fields import Record, Value
from . import stored

LINES_TO_RECOGNISE = 2000
Number = Annotated[int, Field(ge=0, le=2**62)]


class Line(Record):
    """Of a service, or of one launch. The first release's lines do not say if they are sound."""

    node: str
    value: Value
    agreement: Number | None = None
    input: Value | None = None
    round: Number | None = None
    run: str = ""
    sound: bool | None = None
    doubts: list[str] = Field(default_factory=list)


@dataclass
class Collected:
    unit: str = ""
    """"agreement" or "round"."""
    lines: dict[int, dict[str, Line]] = field(default_factory=dict[int, dict[str, Line]])
    """By number and node."""
    files: list[Path] = field(default_factory=list[Path])
    other_lines: int = 0
    run: str = ""
    dimensions: int = 0


def collect(paths: Sequence[Path]) -> Collected:
    """A folder stands for all files in it that have such lines. Raises InputError."""
    found = Collected()
    for path in paths:
        files = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
        files = [file for file in files if any(islice(_lines(file), LINES_TO_RECOGNISE))]
        if not files:
            raise InputError(
                f"{path}: not the folder of a run, as it has no result.json, and it holds no line "
                "that `iabc node` printed"
            )
        for file in files:
            _add(found, file)
    found.lines = dict(sorted(found.lines.items()))
    return found


def _add(found: Collected, file: Path) -> None:
    found.files.append(file)
    for place, line in enumerate(_lines(file), 1):
        if line is None:
            found.other_lines += 1
            continue
        unit = "round" if line.agreement is None else "agreement"
        dimensions = codec_for(line.value).dimensions
        if found.unit and (unit, line.run, dimensions) != (found.unit, found.run, found.dimensions):
            raise InputError(f"{file}, line {place}: is of another launch than those before it")
        found.unit, found.run, found.dimensions = unit, line.run, dimensions
        number = getattr(line, unit)
        if found.lines.setdefault(number, {}).setdefault(line.node, line) != line:
            raise InputError(
                f"{file}, line {place}: node {line.node!r} has another line for {unit} {number}; "
                "are these of two deployments?"
            )


def _lines(file: Path) -> Iterator[Line | None]:
    """None for any other line, such as a warning or a torn one. A log's prefix is skipped."""
    for data in stored.lines(file):
        try:
            line = Line.model_validate(json.loads(data[max(0, data.find(b'{"')) :]))
            yield None if line.agreement is None and line.round is None else line
        except (ValueError, RecursionError, ValidationError):
            yield None
