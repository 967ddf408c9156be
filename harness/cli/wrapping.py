"""Wraps text to the width of a terminal, for `output.py`, which calls `wrap`.

A line breaks only between words. It never breaks inside a setting such as `f = 1`, or inside the
path of a file that exists, so that a user can copy a path even if it has spaces.
"""

import os
import re
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

MIN_COLUMNS = 16
"""A line is not broken if fewer columns than this are left after its indentation.

It would get about one word on each line, which is harder to read than the terminal's own wrapping.
"""
MAX_WORDS_IN_A_PATH = 9
"""A path of more words than this is not recognised, so a line may break inside it."""

_WORD = re.compile(r" *[^ ]+(?: = [^ ]+)*")
"""Matches a word with the spaces before it. Words that are joined by " = " count as one."""
_PUNCTUATION_AROUND_A_PATH = " '\"(),;:."


def wrap(text: str, width: int, indent: int) -> str:
    """Return `text` with its long lines broken, so that they fit into `width` columns.

    If the first line of `text` is broken, its continuation starts at the column `indent`. The
    continuation of any later line gets the indentation of that line.
    """
    first_line, *later_lines = text.split("\n")
    wrapped = _wrap_line(first_line, width, indent)
    for line in later_lines:
        own_indent = len(line) - len(line.lstrip(" "))
        wrapped += _wrap_line(line, width, own_indent)
    return "\n".join(wrapped)


def _wrap_line(line: str, width: int, indent: int) -> list[str]:
    """Break one line. Its first `indent` characters stay as they are."""
    if cell_len(line) <= width or width - indent < MIN_COLUMNS:
        return [line]
    first_piece, *later_pieces = _unbreakable_pieces(line[indent:])
    lines = [line[:indent] + first_piece]
    for piece in later_pieces:
        if cell_len(lines[-1] + piece) <= width:
            lines[-1] += piece
        else:
            lines.append(" " * indent + piece.lstrip(" "))
    return lines


def _unbreakable_pieces(text: str) -> Iterator[str]:
    """Yield each word or path, with the spaces before it."""
    words: list[str] = _WORD.findall(text) or [text]
    while words:
        count = _words_in_first_piece(words)
        yield "".join(words[:count])
        del words[:count]


def _words_in_first_piece(words: Sequence[str]) -> int:
    """Return how many words the longest path at the start has, or 1 if there is no such path."""
    for count in range(min(len(words), MAX_WORDS_IN_A_PATH), 1, -1):
        text = "".join(words[:count])
        if os.path.lexists(text.strip()) or os.path.lexists(text.strip(_PUNCTUATION_AROUND_A_PATH)):
            return count
    return 1
