"""Fits text to a terminal. A line breaks only between words, and never inside a path."""

import os
import re
from collections.abc import Iterator

from rich.cells import cell_len

MIN_ROOM = 16
"""With less, a word on each line would be harder to read than the terminal's own wrapping."""
MAX_SPACES_IN_A_PATH = 8


def wrapped(line: str, width: int, indent: int) -> list[str]:
    """The first `indent` characters stay as they are, and further lines are indented as far."""
    if cell_len(line) <= width or width - indent < MIN_ROOM:
        return [line]
    first, *rest = _unbreakable(line[indent:])
    lines = [line[:indent] + first]
    for piece in rest:
        if cell_len(lines[-1] + piece) <= width:
            lines[-1] += piece
        else:
            lines.append(" " * indent + piece.lstrip(" "))
    return lines


def _unbreakable(text: str) -> Iterator[str]:
    """Each piece with the spaces before it. `f = 1` is one piece, and so is `my runs/a b`."""
    words = re.findall(r" *[^ ]+(?: = [^ ]+)*", text) or [text]
    while words:
        spans = range(min(len(words), MAX_SPACES_IN_A_PATH + 1), 1, -1)
        span = next((n for n in spans if _is_a_path("".join(words[:n]))), 1)
        yield "".join(words[:span])
        del words[:span]


def _is_a_path(text: str) -> bool:
    return any(map(os.path.lexists, (text.strip(), text.strip(" '\"(),;:."))))
