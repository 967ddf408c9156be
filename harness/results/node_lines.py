"""Reads the JSON lines that deployed nodes have printed. `iabc report` calls `collect` for them.

A *deployed* node is one that the user starts with `iabc node`, on a machine of its own. Such nodes
have no common folder. Each prints its own lines, and the user collects them in any way, for example
from a system log. So the files may have other lines too, and a line may have a prefix.

Deployed nodes play either one agreement (a *launch*), and print a line for each round, or one
agreement after another (a *service*), and print a line for each agreement.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ...node.protocol.codec import codec_for
from ..util.errors import InputError
from ..util.fields import Record, Value
from . import stored

LINES_TO_RECOGNISE = 2000
"""A file is skipped if it has no node's line within this many lines of its start."""

_LineNumber = Annotated[int, Field(ge=0, le=2**62)]
"""The number of a round or an agreement. The limit keeps it within what a figure can show."""


class NodeLine(Record):
    """One line that a node printed. A service gives `agreement`, and a launch gives `round`."""

    node: str
    value: Value
    agreement: _LineNumber | None = None
    input: Value | None = None
    """The node's input to the agreement, such as the value of a sensor."""
    round: _LineNumber | None = None
    run: str = ""
    """The identifier that all nodes of one launch share."""
    sound: bool | None = None
    """Whether `doubts` is empty. It is None in lines from the first release of iabc."""
    doubts: list[str] = Field(default_factory=list)
    """Each assumption of the algorithm that the node has seen broken, in words."""


@dataclass
class CollectedLines:
    """All lines of one launch, or of one service. `collect` fills this in for the report."""

    unit: str = ""
    """What the lines are numbered by: "agreement" or "round"."""
    lines: dict[int, dict[str, NodeLine]] = field(default_factory=dict[int, dict[str, NodeLine]])
    """The lines by their number, in rising order, and then by node."""
    files: list[Path] = field(default_factory=list[Path])
    other_lines: int = 0
    """How many lines of the files were left out, because they are not a node's value."""
    run: str = ""
    """The `run` that all the lines share."""
    dimensions: int = 0
    """The length of the values if they are vectors, or 0 for plain numbers."""


def collect(paths: Sequence[Path]) -> CollectedLines:
    """Read these files, and all files in these folders that have such lines. Raises InputError."""
    collected = CollectedLines()
    for path in paths:
        for file in _files_with_lines(path):
            _add_file(collected, file)
    collected.lines = dict(sorted(collected.lines.items()))
    return collected


def _files_with_lines(path: Path) -> list[Path]:
    candidates = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
    files = [file for file in candidates if any(islice(_parse_file(file), LINES_TO_RECOGNISE))]
    if not files:
        raise InputError(
            f"{path}: not the folder of a run, as it has no result.json, and it holds no line "
            "that `iabc node` printed"
        )
    return files


def _add_file(collected: CollectedLines, file: Path) -> None:
    collected.files.append(file)
    for line_in_file, line in enumerate(_parse_file(file), start=1):
        if line is None:
            collected.other_lines += 1
        else:
            _add_line(collected, line, f"{file}, line {line_in_file}")


def _add_line(collected: CollectedLines, line: NodeLine, place: str) -> None:
    """Add a line, which may be a copy of an earlier one. Raises InputError if it does not fit."""
    unit = "round" if line.agreement is None else "agreement"
    origin = unit, line.run, codec_for(line.value).dimensions
    if not collected.lines:
        collected.unit, collected.run, collected.dimensions = origin
    elif origin != (collected.unit, collected.run, collected.dimensions):
        raise InputError(f"{place}: this line is from another launch than the lines before it")

    number: int = getattr(line, unit)
    lines_by_node = collected.lines.setdefault(number, {})
    if lines_by_node.setdefault(line.node, line) != line:
        raise InputError(
            f"{place}: node {line.node!r} has another line for {unit} {number}; "
            "do these lines come from two deployments?"
        )


def _parse_file(file: Path) -> Iterator[NodeLine | None]:
    return map(_parse_line, stored.read_lines(file))


def _parse_line(data: bytes) -> NodeLine | None:
    """Return a node's line, or None for any other line, such as a warning or a truncated line."""
    json_start = max(0, data.find(b'{"'))  # A log may have put a prefix in front.
    try:
        line = NodeLine.model_validate(json.loads(data[json_start:]))
    except (ValueError, RecursionError):
        return None
    if line.agreement is None and line.round is None:
        return None
    return line
