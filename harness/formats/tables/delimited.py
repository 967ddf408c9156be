"""Splits delimited text, such as CSV, into a `Table`.

The delimiter is a semicolon, a tab, a comma, a bar or white space. A first line such as `sep=;`
may declare the delimiter, as in Excel. Otherwise the delimiter is detected from the first rows. A
line that starts with `#` or `%` is a comment.

The readers of graphs and of inputs call `read_table`. A `Table` is just rows of text cells, and the
callers work out what the rows mean. A `Source` is the loaded file, and a `Line` is a line's number
with its text. For a graph, the caller can first get the lines from `lines_without_terminator`.
`split_words` splits a single line whose delimiter is white space.
"""

import csv
import re
from collections.abc import Iterator, Sequence

from ..numbers import is_number
from ..source import Line, Source
from .table import FAILED_FORMULA, SAMPLE_ROWS, SPACES, Row, Table

# If several delimiters split equally many lines, the first in this string is chosen. So "1,5;2,5"
# is split at the semicolon, and has decimal commas.
_DELIMITERS = ";\t,|"
_DECLARATION = re.compile(r'"?sep=([;,|\t])"? *', re.IGNORECASE)
_COMMENT = re.compile(rf"\s*+(?!{FAILED_FORMULA})[#%]")
_EDGE_ATTRIBUTES = re.compile(r"\s(\{.*\})$")  # networkx writes a dict after each edge.
_GRID_NODE = r"\(\d+(?:, \d+)+\)"  # networkx names the nodes of a grid like "(0, 1)".
_UNSPLITTABLE = re.compile(rf'"[^"]*"|{_GRID_NODE}')
_WORD = re.compile(rf'"[^"]+"|""(?!\S)|{_GRID_NODE}(?!\S)|\S+')
_SPECIAL_CHARACTER = re.compile(r'["{#(]')
_DELIMITER_AMID_TABS = re.compile(r"(?<!\t)\t*+([;,|])\t*")  # Such tabs only align the cells.


def read_table(source: Source, lines: Sequence[Line] | None = None) -> Table:
    """Split the whole file, or only the given lines of it. Raises InputError."""
    lines = source.lines() if lines is None else lines
    declaration = _DECLARATION.fullmatch(lines[0][1]) if lines else None
    if declaration:
        lines = lines[1:]
    data_lines: list[Line] = []
    comment_lines: list[Line] = []
    for line in lines:
        if _COMMENT.match(line[1]):
            comment_lines.append(line)
        else:
            data_lines.append(line)

    delimiter = declaration[1] if declaration else _detect(source, data_lines[:SAMPLE_ROWS])
    separator = None if delimiter == SPACES else delimiter
    comments = [
        Row(number, [cell.strip() for cell in text.split(separator)])
        for number, text in comment_lines
    ]
    start_quoted = all(text.startswith('"') for _, text in data_lines[-SAMPLE_ROWS:])
    rows = _split_rows(source, data_lines, delimiter)
    return Table.of(source, rows, delimiter, comments, start_quoted)


def lines_without_terminator(source: Source) -> list[Line]:
    """Return the lines of a graph file, without a semicolon or a comma that ends its rows.

    The mark is removed only if it ends most lines, and separates no cells in any. Do not use this
    for the nodes' inputs. They may have just one column, and the mark then shows the delimiter.
    """
    lines = source.lines()
    sample = [text.rstrip() for _, text in lines[:SAMPLE_ROWS] if not _COMMENT.match(text)]
    for mark in ";,":
        ends_most = sum(text.endswith(mark) for text in sample) > len(sample) / 2
        if ends_most and not any(mark in text.rstrip(mark) for text in sample):
            return [(number, text.rstrip().rstrip(mark)) for number, text in lines]
    return lines


def split_words(line: str) -> list[str]:
    """Split a line at white space.

    Three things are not split: text in quotes, a grid node such as `(0, 1)`, and the dict of
    attributes that networkx writes at the end of a line. After the second word, a `#` starts a
    comment. Before that, a `#` may belong to a node's name.
    """
    if not _SPECIAL_CHARACTER.search(line):
        return line.split()
    line = line.strip()
    attributes = _EDGE_ATTRIBUTES.search(line)
    words: list[str] = []
    for word in _WORD.findall(line[: attributes.start()] if attributes else line):
        if len(words) >= 2 and word.startswith("#"):
            break
        is_quoted = len(word) > 1 and word[0] == word[-1] == '"'
        words.append(word[1:-1] if is_quoted else word)
    return [*words, attributes[1]] if attributes else words


def _detect(source: Source, sample: Sequence[Line]) -> str:
    """Return the delimiter that splits the most lines, or `SPACES` if none splits half of them."""
    lines = [_mask_unsplittable_parts(text) for _, text in sample]
    unaligned = [_DELIMITER_AMID_TABS.sub(r"\1", line).strip() for line in lines]
    lines_with = {mark: sum(mark in line for line in unaligned) for mark in _DELIMITERS}
    best = max(lines_with, key=lines_with.__getitem__)
    if lines_with[best] == 0 or lines_with[best] < len(lines) / 2:
        return SPACES

    words_by_line = [line.split() for line in lines]
    spaces_split_evenly = len({len(words) for words in words_by_line}) == 1
    if best == "\t":
        mixes_tabs_and_spaces = lines_with[best] < len(lines) and spaces_split_evenly
        return SPACES if mixes_tabs_and_spaces else best
    if best == "," and _commas_could_be_decimal(words_by_line):
        raise source.error(
            "cannot tell whether commas separate the cells or mark decimals; "
            "use decimal points, or add a header row",
            sample[0][0],
        )
    if spaces_split_evenly and _is_part_of_names(best, words_by_line):
        return SPACES
    return best


def _mask_unsplittable_parts(line: str) -> str:
    """Hide the parts of a line in which a comma or a space separates no cells."""
    return _UNSPLITTABLE.sub("x", _EDGE_ATTRIBUTES.sub("", line.strip(" ")))


def _commas_could_be_decimal(words_by_line: Sequence[Sequence[str]]) -> bool:
    """Detect lines such as "a b 0,5": spaces give three cells, and each comma is in a number."""
    if any(len(words) < 3 for words in words_by_line):
        return False
    return all(is_number(word) for words in words_by_line for word in words if "," in word)


def _is_part_of_names(mark: str, words_by_line: Sequence[Sequence[str]]) -> bool:
    """Detect names that contain `mark`, such as "Paris,+France" in the Rocketfuel data set.

    The evidence is that such a name occurs both as a sender and as a receiver.
    """
    if len(words_by_line[0]) < 2:
        return False
    if any(word.strip(mark) != word for words in words_by_line for word in words):
        return False
    senders = {words[0] for words in words_by_line}
    receivers = {words[1] for words in words_by_line}
    return any(mark in name for name in senders & receivers)


def _split_rows(source: Source, lines: Sequence[Line], delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        yield from (Row(number, split_words(text)) for number, text in lines)
        return
    texts = (f"{text}\n" for _, text in lines)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    row_start = 0  # An index into `lines`. A quoted cell may make a row span several of them.
    try:
        for cells in reader:
            yield Row(lines[row_start][0], list(map(str.strip, cells)))
            row_start = reader.line_num
    except csv.Error as error:
        raise source.error(f"{error}; is a quote left open?", lines[row_start][0]) from None
