"""Rows and cells from delimited text, however a person or a spreadsheet saved it."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .names import from_cell
from .source import Source

SAMPLE_ROWS = 100
MAX_TITLE_ROWS = 20
SPACES = " "
_DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", SPACES: "spaces"}
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_ATTRIBUTES = re.compile(r"\s(\{.*\})$")  # What networkx writes after each edge.


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Table:
    source: Source
    delimiter: str
    rows: list[Row]
    comments: list[Row]

    @property
    def separated_by(self) -> str:
        return _DELIMITERS[self.delimiter]

    def take_header(self, titles: Mapping[str, Collection[str]]) -> dict[str, int] | None:
        """Find a row that titles the first two of these columns; drop it and what is above it.

        `titles` gives the accepted spellings of each column. Returns where each one found is.
        """
        for place, row in enumerate(self.rows[:MAX_TITLE_ROWS]):
            words = [_title(cell) for cell in row.cells]
            columns: dict[str, int] = {}
            for column, spellings in titles.items():
                if found := next((word for word in spellings if word in words), None):
                    if words.count(found) > 1:
                        raise self.source.error(f"two columns are titled {found!r}", row.line)
                    columns[column] = words.index(found)
            if all(column in columns for column in list(titles)[:2]):
                self.skip(place, "above the header")
                self.rows = [other for other in self.rows if other.cells != row.cells]
                self.refuse_wider_than(len(row.cells), "give each column a title")
                return columns
        return None

    def refuse_wider_than(self, width: int, advice: str) -> None:
        """An extra cell is how a decimal comma, or a name with a delimiter in it, shows."""
        for row in self.rows:
            if len(row.cells) > width and not row.cells[width].startswith("{"):
                raise self.source.error(
                    f"{len(row.cells)} cells where {width} were expected; put cells that hold "
                    f"{self.separated_by} in double quotes, or {advice}",
                    row.line,
                )

    def skip_titles(self) -> None:
        """Drop the leading rows of a single cell."""
        wide = (place for place, row in enumerate(self.rows) if len(row.cells) > 1)
        self.skip(next(wide, 0), "as a title")

    def skip(self, count: int, why: str) -> None:
        for row in self.rows[:count][:MAX_TITLE_ROWS]:
            self.source.note(f"skipped line {row.line} {why}: {' '.join(row.cells)[:60]!r}")
        del self.rows[:count]

    def name(self, row: Row, column: int) -> str:
        return self.source.name(from_cell(row.cell(column)), row.line)

    def numbers(self, column: int, what: str) -> list[float]:
        """A column as floats. It may use a decimal point or a decimal comma, but not both."""
        cells = [(row.line, row.cell(column)) for row in self.rows]
        for line, cell in cells:
            if not is_number(cell):
                found = f"{cell!r:.60}" if cell else "nothing"
                raise self.source.error(
                    f"{what} must be a plain finite number; found {found}", line
                )
        if commas := [(line, cell) for line, cell in cells if "," in cell]:
            line, cell = commas[0]
            point = next((f"line {at} has {other!r}" for at, other in cells if "." in other), None)
            grouped = self.delimiter != ";" and all(_THOUSANDS.fullmatch(c) for _, c in commas)
            if point or grouped:
                raise self.source.error(
                    f"the comma in {cell!r} could mark decimals or thousands"
                    f"{f' ({point})' if point else ''}; use a decimal point and no grouping",
                    line,
                )
        return [to_number(cell) for _, cell in cells]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def to_number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-"))


def read_table(source: Source) -> Table:
    """Split into trimmed cells, without blank rows, comments and empty outer columns."""
    lines = [(n, line) for n, line in enumerate(source.text.split("\n"), 1) if line.strip()]
    declared = re.fullmatch(r'"?sep=([;,|\t])"? *', lines[0][1], re.IGNORECASE) if lines else None
    lines = lines[1:] if declared else lines
    content = [entry for entry in lines if not _is_comment(entry[1])]
    delimiter = declared[1] if declared else _delimiter(source, content[:SAMPLE_ROWS])
    rows = list(_rows(source, content, delimiter))
    if not rows:
        raise source.error("holds no data")
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    if margin:
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    comments = [
        Row(n, [cell.strip() for cell in line.split(None if delimiter == SPACES else delimiter)])
        for n, line in lines
        if _is_comment(line)
    ]
    return Table(source, delimiter, rows, comments)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%"))


def _title(cell: str) -> str:
    """A column title without case, separators or a unit in brackets."""
    return re.sub(r"[(\[].*|[\W_]", "", cell.casefold())


def _delimiter(source: Source, lines: Sequence[tuple[int, str]]) -> str:
    """The delimiter that splits the most lines, if one splits at least half."""
    bare = [re.sub(r'"[^"]*"', "x", _ATTRIBUTES.sub("", line.strip(" "))) for _, line in lines]
    padded = re.compile(r"\t*([;,|])\t*")
    counts = {d: sum(d in padded.sub(r"\1", line).strip() for line in bare) for d in ";\t,|"}
    best = max(counts, key=counts.__getitem__)
    if not counts[best] or 2 * counts[best] < len(bare):
        return SPACES
    words = [line.split() for line in bare]
    alike = len({len(row) for row in words}) == 1
    if best == "\t" and counts[best] < len(bare) and alike:
        return SPACES  # Tabs on some lines, spaces on others.
    spaced = all(len(row) > 2 for row in words)
    if best == "," and spaced and all(is_number(w) for row in words for w in row if "," in w):
        raise source.error(
            "cannot tell whether commas separate the cells or mark decimals; "
            "use decimal points, or add a header row",
            lines[0][0],
        )
    return best


def _rows(source: Source, lines: Sequence[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        yield from (Row(n, _words(line)) for n, line in lines)
        return
    reader = csv.reader(
        (f"{line}\n" for _, line in lines), delimiter=delimiter, skipinitialspace=True
    )
    start = 0
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(lines[start][0], cells)
            start = reader.line_num
    except csv.Error as error:
        raise source.error(f"{error}; is a quote left open?", lines[start][0]) from None


def _words(line: str) -> list[str]:
    line = line.strip()
    if attributes := _ATTRIBUTES.search(line):
        return [*_words(line[: attributes.start()]), attributes[1]]
    words = re.findall(r'"[^"]+"|\S+', line)
    end = next((i for i, word in enumerate(words) if i >= 2 and word.startswith("#")), None)
    return [word[1:-1] if word[0] == word[-1] == '"' != word else word for word in words[:end]]
