"""Rows and cells from delimited text, however a person or a spreadsheet saved it."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..util.names import from_cell
from .numbers import is_number
from .source import Line, Source

SAMPLE_ROWS = 100
SPACES = " "
_DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", SPACES: "spaces"}
_ATTRIBUTES = re.compile(r"\s(\{.*\})$")  # What networkx writes after each edge.
_GRID_NODE = r"\(\d+(?:, \d+)+\)"
_WORD = re.compile(rf'"[^"]+"|""(?!\S)|{_GRID_NODE}(?!\S)|\S+')
FAILED_FORMULA = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"
_COMMENT = re.compile(rf"\s*+(?!{FAILED_FORMULA})[#%]")
_NOT_PLAIN = re.compile(r'["{#(]')


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def __str__(self) -> str:
        return repr(" ".join(self.cells)[:60])


@dataclass(frozen=True)
class Table:
    """Trimmed cells, without blank rows, comments and empty outer columns."""

    source: Source
    delimiter: str
    """Empty if the cells come from a workbook or an array."""
    rows: list[Row]
    comments: Sequence[Row] = ()
    padded: Sequence[Row] = ()
    """The rows with all their empty cells, if those at the edges could be a matrix's."""
    quoted: bool = False
    """Whether rows open with a quote, as those do that R has named."""

    @classmethod
    def of(
        cls,
        source: Source,
        raw: Iterable[Row],
        delimiter: str = "",
        comments: Sequence[Row] = (),
        quoted: bool = False,
    ) -> "Table":
        padded = list(raw)
        rows = [row if row.cells and row.cells[-1] else _trimmed(row) for row in padded]
        rows = [row for row in rows if row.cells]
        if not rows:
            raise source.error("holds no data")
        if not any(row.cells[0] for row in rows):
            margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
            rows = [Row(row.line, row.cells[margin:]) for row in rows]
        square = 0 <= len(padded) - len(padded[0].cells) <= 1
        return cls(source, delimiter, rows, comments, padded if square else (), quoted)

    @property
    def separated_by(self) -> str:
        return _DELIMITERS.get(self.delimiter, "cells")

    def described(self, what: str) -> str:
        return f"{what} separated by {self.separated_by}" if self.delimiter else what

    def name(self, row: Row, column: int) -> str:
        return self.source.name(from_cell(row.cell(column)), row.line)


def read_table(source: Source, lines: Sequence[Line] | None = None) -> Table:
    """The whole file, or some of its lines."""
    lines = source.lines() if lines is None else lines
    declared = re.fullmatch(r'"?sep=([;,|\t])"? *', lines[0][1], re.IGNORECASE) if lines else None
    content: list[Line] = []
    remarks: list[Line] = []
    for line in lines[bool(declared) :]:
        (remarks if _COMMENT.match(line[1]) else content).append(line)
    delimiter = declared[1] if declared else _delimiter(source, content[:SAMPLE_ROWS])
    comments = [
        Row(n, [cell.strip() for cell in line.split(None if delimiter == SPACES else delimiter)])
        for n, line in remarks
    ]
    quoted = all(line.startswith('"') for _, line in content[-SAMPLE_ROWS:])
    return Table.of(source, _rows(source, content, delimiter), delimiter, comments, quoted)


def words(line: str) -> list[str]:
    """Split at white space, except inside quotes. A `#` after the second word ends the line."""
    if not _NOT_PLAIN.search(line):
        return line.split()
    line = line.strip()
    attributes = _ATTRIBUTES.search(line)
    found = _WORD.findall(line[: attributes.start()] if attributes else line)
    end = next((i for i, word in enumerate(found) if i >= 2 and word.startswith("#")), None)
    bare = [word[1:-1] if word[0] == word[-1] == '"' != word else word for word in found[:end]]
    return [*bare, attributes[1]] if attributes else bare


def _trimmed(row: Row) -> Row:
    cells = list(row.cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(row.line, cells)


def _delimiter(source: Source, lines: Sequence[Line]) -> str:
    """The delimiter that splits the most lines, if one splits at least half."""
    atom = re.compile(rf'"[^"]*"|{_GRID_NODE}')
    bare = [atom.sub("x", _ATTRIBUTES.sub("", line.strip(" "))) for _, line in lines]
    padded = re.compile(r"(?<!\t)\t*+([;,|])\t*")
    counts = {d: sum(d in padded.sub(r"\1", line).strip() for line in bare) for d in ";\t,|"}
    best = max(counts, key=counts.__getitem__)
    if not counts[best] or 2 * counts[best] < len(bare):
        return SPACES
    split = [line.split() for line in bare]
    alike = len({len(row) for row in split}) == 1
    if best == "\t" and counts[best] < len(bare) and alike:
        return SPACES  # Tabs on some lines, spaces on others.
    spaced = all(len(row) > 2 for row in split)
    if best == "," and spaced and all(is_number(w) for row in split for w in row if "," in w):
        raise source.error(
            "cannot tell whether commas separate the cells or mark decimals; "
            "use decimal points, or add a header row",
            lines[0][0],
        )
    if best != "\t" and alike and _within_names(best, split):
        return SPACES
    return best


def _within_names(mark: str, split: Sequence[Sequence[str]]) -> bool:
    """Whether names that hold `mark`, such as Rocketfuel's, recur at both ends of the lines."""
    if len(split[0]) < 2 or any(word.strip(mark) != word for row in split for word in row):
        return False
    return any(mark in name for name in {row[0] for row in split} & {row[1] for row in split})


def _rows(source: Source, lines: Sequence[Line], delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        yield from (Row(n, words(line)) for n, line in lines)
        return
    reader = csv.reader(
        (f"{line}\n" for _, line in lines), delimiter=delimiter, skipinitialspace=True
    )
    start = 0
    try:
        for raw in reader:
            yield Row(lines[start][0], list(map(str.strip, raw)))
            start = reader.line_num
    except csv.Error as error:
        raise source.error(f"{error}; is a quote left open?", lines[start][0]) from None
