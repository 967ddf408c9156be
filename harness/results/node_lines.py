"""Reads the JSON lines that deployed nodes have printed. `iabc report` calls `collect` for them.

A *deployed* node is one that the user starts with `iabc node`, on a machine of its own. Such nodes
have no common folder. Each prints its own lines, and the user collects them in any way, for example
from a system log. So the files may have other lines too, and a line may have a prefix. A file may
be compressed. Each file without a node's line is recorded, so that the report can name it.

Deployed nodes play either one agreement (a *launch*), and print a line for each round, or one
agreement after another (a *service*), and print a line for each agreement.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ...node.protocol.codec import codec_for
from ..util.errors import InputError
from ..util.fields import Record, Value
from .log_files import LogFile

MAX_UNPACKED_BYTES = 2**30
"""The limit on memory for lines from compressed files. A small file can hold very many lines."""
_BYTES_PER_LINE, _BYTES_PER_ITEM = 1000, 64
"""Roughly what a `NodeLine` takes beyond its text, and what each item of its lists takes."""

_LineNumber = Annotated[int, Field(ge=0, le=2**62)]
"""The number of a round or an agreement. The limit keeps it within what a figure can show."""


class NodeLine(Record):
    """One line that a node printed. A service gives `agreement`, and a launch gives `round`."""

    node: str
    value: Value
    """The node's state after the round or the agreement."""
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
    """The files that have at least one line of a node."""
    skipped_files: list[Path] = field(default_factory=list[Path])
    """The files that were read to their end, and have no node's line."""
    problems: list[str] = field(default_factory=list[str])
    """For each file that could not be read in full: its path and the reason."""
    unpacked_bytes: int = 0
    """Roughly the memory that the lines from compressed files take."""
    other_lines: int = 0
    """How many lines of the files were left out, because they are not a node's value."""
    run: str = ""
    """The `run` that all the lines share."""
    dimensions: int = 0
    """The length of the values if they are vectors, or 0 for plain numbers."""


def collect(paths: Sequence[Path], ignored: Sequence[Path] = ()) -> CollectedLines:
    """Read these files, and all files in these folders. Raises InputError.

    Within the folders, the files and folders `ignored` are left out.
    """
    collected = CollectedLines()
    for path in paths:
        files_before, problems_before = len(collected.files), len(collected.problems)
        for file in _files_in(path, ignored):
            _add_file(collected, LogFile(file))
        if len(collected.files) == files_before:
            if problems := collected.problems[problems_before:]:
                raise InputError("\n".join(problems))
            if path.is_dir():
                raise _no_lines_in(path)
    if not collected.lines:
        raise _no_lines_in(paths[0])
    collected.lines = dict(sorted(collected.lines.items()))
    return collected


def _files_in(path: Path, ignored: Sequence[Path]) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(filter(Path.is_file, path.rglob("*")))
    return [file for file in files if not any(map(file.is_relative_to, ignored))]


def _no_lines_in(path: Path) -> InputError:
    return InputError(
        f"{path}: not the folder of a run, as it has no result.json, and it holds no line "
        "that `iabc node` printed"
    )


def _add_file(collected: CollectedLines, log: LogFile) -> None:
    node_line_count = 0
    for data in log.lines_with(b'"node"'):
        if line := _parse_line(data):
            node_line_count += 1
            is_new = _add_line(collected, line, f"{log.path}, line {log.line_count}")
            if is_new and log.is_packed:
                _count_memory(collected, data, log.path)
    if node_line_count:
        collected.files.append(log.path)
        collected.other_lines += log.line_count - node_line_count
    if log.problem:
        collected.problems.append(f"{log.path}: {log.problem}")
    elif log.looks_binary and not node_line_count:
        collected.problems.append(f"{log.path}: is not text; if it is a log, unpack it first")
    elif not node_line_count:
        collected.skipped_files.append(log.path)


def _count_memory(collected: CollectedLines, data: bytes, file: Path) -> None:
    collected.unpacked_bytes += _BYTES_PER_LINE + len(data) + _BYTES_PER_ITEM * data.count(b",")
    if collected.unpacked_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{file}: the lines in the compressed logs need more memory than the limit of "
            f"{MAX_UNPACKED_BYTES >> 20:,} MiB; give fewer logs, or unpack them to lift the limit"
        )


def _add_line(collected: CollectedLines, line: NodeLine, place: str) -> bool:
    """Add a line. Return False if the same line was added before.

    Raises InputError, which names `place`, if the line contradicts the earlier lines.
    """
    unit = "round" if line.agreement is None else "agreement"
    origin = unit, line.run, codec_for(line.value).dimensions
    if not collected.lines:
        collected.unit, collected.run, collected.dimensions = origin
    elif origin != (collected.unit, collected.run, collected.dimensions):
        raise InputError(f"{place}: this line is from another launch than the lines before it")

    number: int = getattr(line, unit)
    lines_by_node = collected.lines.setdefault(number, {})
    kept = lines_by_node.setdefault(line.node, line)
    if kept != line:
        raise InputError(
            f"{place}: node {line.node!r} has another line for {unit} {number}; "
            "do these lines come from two deployments?"
        )
    return kept is line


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
