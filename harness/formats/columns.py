"""A table as columns under their titles, and what each column's content gives away."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..util.errors import suggestion
from .numbers import count_up, entry, is_amount, is_number, to_count, whole
from .table import SAMPLE_ROWS, Row, Table

MAX_TITLE_ROWS = 20
MAX_COLUMNS = 1000

SERIAL = re.compile(r"(link|edge|arc|row|line|record)?(id|no|nr|num|number|index|idx|key)|unnamed0")
MOMENT = re.compile(r".*(timestamp|date)|(start|end|unix)?time|ts?|year|day|round|step|epoch|slot")
PLACE = re.compile(r"(pos|coord)?[xyz](pos|coord)?|lat(itude)?|lon(g|gitude)?|lng|(east|north)ing")


def bare_title(cell: str) -> str:
    """A column's title without case, separators or a unit in brackets."""
    return re.sub(r"[(\[].*|[\W_]", "", cell.casefold())


@dataclass(eq=False)
class Column:
    place: int
    title: str | None
    """None if the table has no header."""
    cells: list[str]

    def __str__(self) -> str:
        return repr(self.title[:60]) if self.title else f"column {self.place + 1}"

    @cached_property
    def word(self) -> str:
        return bare_title(self.title or "")

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells)

    @cached_property
    def names(self) -> list[str]:
        """The cells, with 3.0 spelt as 3."""
        spelling = {cell: name for cell in self.distinct if (name := whole(cell)) != cell}
        return [spelling.get(cell, cell) for cell in self.cells] if spelling else self.cells

    @cached_property
    def distinct_names(self) -> set[str]:
        return self.distinct if self.names is self.cells else set(self.names)

    @cached_property
    def numeric(self) -> bool:
        """Whether it has numbers, and besides them only marks such as NA."""
        others = [cell for cell in self.distinct if not is_number(cell)]
        return all(entry(cell) is not None for cell in others) and any(
            map(is_amount, self.distinct)
        )

    @property
    def unique(self) -> bool:
        return len(self.distinct) == len(self.cells)

    @cached_property
    def counts_rows(self) -> bool:
        return len(self.cells) > 1 and count_up(self.cells)

    @property
    def is_index(self) -> bool:
        """The untitled first column of pandas and R."""
        return self.place == 0 and self.title is not None and self.word in ("", "unnamed0")

    @property
    def is_incidental(self) -> bool:
        """Whether it tells which row this is, or when or where; and not how much."""
        return self.is_index or any(kind.fullmatch(self.word) for kind in (SERIAL, MOMENT, PLACE))


@dataclass
class Body:
    """The rows of a table that hold data, with the header if there is one."""

    table: Table
    rows: list[Row]
    header: Row | None = None
    notes: list[str] = field(default_factory=list[str])

    @classmethod
    def from_row(cls, table: Table, place: int) -> "Body":
        """Without a header."""
        return cls(table, table.rows[place:], None, skipped(table.rows[:place], "as a title"))

    @classmethod
    def below(cls, table: Table, place: int) -> "Body":
        """With the header in this row. It may come again, where files were joined."""
        header = table.rows[place]
        rows = table.rows[place + 1 :]
        if not any(map(is_number, header.cells)):
            rows = [row for row in rows if row.cells != header.cells]
        if not rows:
            raise table.source.error("holds no data below its header", header.line)
        if _has_row_names(table, header, rows):
            header = Row(header.line, ["", *header.cells])
        return cls(table, rows, header, skipped(table.rows[:place], "above the header"))

    @cached_property
    def columns(self) -> list[Column]:
        header, rows = self.header, self.rows
        widths = {len(row.cells) for row in rows}
        width = max(*widths, len(header.cells) if header else 0)
        if width > MAX_COLUMNS or width * len(rows) > 10**6 + 50 * sum(len(r.cells) for r in rows):
            widest = max(rows, key=lambda row: len(row.cells))
            raise self.table.source.error(f"{width:,} columns are too many", widest.line)
        return [
            Column(
                i,
                header.cell(i) if header else None,
                [row.cells[i] for row in rows] if i < min(widths) else [r.cell(i) for r in rows],
            )
            for i in range(width)
        ]

    def refuse_wider_than(self, width: int, advice: str) -> None:
        """An extra cell is how a decimal comma, or a name with a delimiter in it, shows."""
        if self.table.delimiter:
            advice = f"put cells that hold {self.table.separated_by} in double quotes, or {advice}"
        for row in self.rows:
            if len(row.cells) > width:
                problem = f"{len(row.cells)} cells where {width} were expected"
                raise self.table.source.error(f"{problem}; {advice}", row.line)

    def titled(self, spellings: Sequence[str]) -> Column | None:
        """The column with the first of these bare titles that any has."""
        for word in spellings:
            if found := [column for column in self.columns if column.word == word]:
                if len(found) > 1:
                    line = self.header.line if self.header else None
                    raise self.table.source.error(f"two columns are titled {word!r}", line)
                return found[0]
        return None

    def chosen(self, wanted: Sequence[str | int]) -> list[Column]:
        """The columns that the user asked for. Digits are places, unless all of them are titles."""
        source, titles = self.table.source, [column.title for column in self.columns]
        option, by_title = source.choices.name("columns"), all(one in titles for one in wanted)
        found: list[Column] = []
        for one in wanted:
            if not by_title and (place := _place(one)):
                if place > len(titles):
                    raise source.error(f"{option} asks for column {place}, of {len(titles)}")
                found.append(self.columns[place - 1])
            elif titles.count(str(one)) == 1:
                found.append(self.columns[titles.index(str(one))])
            elif column := self.titled([bare_title(str(one)) or "?"]):
                found.append(column)
            else:
                known = [title for title in titles if title]
                hint = suggestion(str(one), known) if known else "give places, counted from 1"
                raise source.error(f"{option} asks for {one!r}, but no column is so titled; {hint}")
        if len(set(found)) < len(found):
            raise source.error(f"{option} asks for one column twice")
        return found

    def spelt(self, columns: Sequence[Column]) -> list[str | int]:
        """What to give to `chosen` for these."""
        titles = [column.title for column in self.columns]
        clear = [c.title for c in columns if c.title and titles.count(c.title) == 1]
        if len(clear) == len(columns) and not any("," in title for title in clear):
            return [*clear]
        return [column.place + 1 for column in columns]

    def unread(self, *read: Column | None) -> list[str]:
        return [str(c) for c in self.columns if c not in read and c.distinct != {""}]


def skipped(rows: Sequence[Row], why: str) -> list[str]:
    return [f"skipped line {row.line} {why}: {row}" for row in rows[:MAX_TITLE_ROWS]]


def find_row(table: Table, fits: Callable[[int, Row], bool]) -> int | None:
    """The place of the first row that fits, among those where a header may be."""
    rows = enumerate(table.rows[:MAX_TITLE_ROWS])
    return next((place for place, row in rows if fits(place, row)), None)


def row_with_titles(table: Table, wanted: Sequence[str | int]) -> int | None:
    """Where the header is, if the user asked for columns by their titles."""
    titles = {bare_title(str(one)) for one in wanted if not _place(one)}
    if "0" in titles:  # What pandas writes. Further down, it would be data.
        return 0 if count_up(filter(None, table.rows[0].cells)) else None
    return find_row(table, lambda _, row: bool(titles) and titles <= {*map(bare_title, row.cells)})


def heads_numbers(row: Row, below: Sequence[Row]) -> bool:
    """Whether a word in `row` stands above a column of numbers."""
    below = below[:SAMPLE_ROWS]
    return any(
        entry(cell) is None and Column(i, None, [other.cell(i) for other in below]).numeric
        for i, cell in enumerate(row.cells[:MAX_COLUMNS])
    )


def _place(wanted: str | int) -> int | None:
    return wanted if isinstance(wanted, int) else to_count(wanted)


def _has_row_names(table: Table, header: Row, rows: Sequence[Row]) -> bool:
    """R's write.table gives its row names no title, so that the header is one cell short."""
    if any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return False
    first, second = (Column(i, None, [row.cells[i] for row in rows]) for i in (0, 1))
    if not first.unique or any(to_count(cell) is None for cell in first.cells):
        return False
    # The senders of a ring count up as well, and a decimal comma also adds a cell.
    ring = len(first.distinct ^ second.distinct) <= 2 and all(
        row.cells[0] != row.cells[1] for row in rows
    )
    return table.quoted or (table.delimiter != "," and first.counts_rows and not ring)
