"""Gives each node's name one spelling, and makes a name safe wherever it is shown.

Names come from users' files, so they can be any text. Code that reads a name passes it through
`node_name`, or through `name_of` for a Python object. Code that writes a name out guards against
three dangers:

- `printable` keeps the name from sending control codes to a terminal.
- `file_stem` keeps the name from making a path that leads out of the intended folder.
- `to_cell` keeps the name from running as a formula in a spreadsheet. `from_cell` undoes that.
"""

import re
import unicodedata
from typing import Any, cast

from ...node.protocol.wire import MAX_NAME_BYTES

MAX_STEM_CHARACTERS = 40
"""A file name uses at most this many characters of a node's name. File systems have limits."""

_NO_BREAK_SPACE = re.compile("[\u00a0\u202f]")
_FORBIDDEN_CHARACTER = re.compile("[\n\r\0\ud800-\udfff]")
"""Matches a line break, NUL, or half of a surrogate pair, which UTF-8 cannot encode."""
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
"""Matches the start of a spreadsheet formula, even after apostrophes.

`to_cell` writes the name =x as '=x. It must therefore write the name '=x as ''=x, or `from_cell`
could not tell the two names apart.
"""
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def node_name(raw: object) -> str:
    """Return the one spelling of a name that a file gives. Raises ValueError if it is unusable.

    Accents are composed, no-break spaces become plain ones, and spaces at the ends are removed.
    Two names that differ only in these ways are therefore the same node.
    """
    if isinstance(raw, bool) or not isinstance(raw, str | int):
        raise ValueError(f"a node name must be a string or a whole number, not {raw!r:.60}")
    name = _NO_BREAK_SPACE.sub(" ", unicodedata.normalize("NFC", str(raw))).strip()
    if not name:
        raise ValueError("a node name must not be empty")
    if _FORBIDDEN_CHARACTER.search(name):
        raise ValueError(f"the node name {name!r:.60} holds a line break or a broken character")
    if len(name.encode()) > MAX_NAME_BYTES:
        raise ValueError(f"the node name {name[:30]!r}... is longer than {MAX_NAME_BYTES} bytes")
    return name


def name_of(node: object) -> str:
    """Return the name of any Python object that stands for a node. Raises ValueError."""
    return node_name(str(_without_numpy(node)))


def _without_numpy(node: Any) -> object:
    """Replace NumPy's numbers by Python's, or the node (0, 1) would be named "(0, np.int64(1))"."""
    if type(node) is tuple:
        return tuple(map(_without_numpy, cast("tuple[object, ...]", node)))
    if type(node).__module__ == "numpy":
        return node.item()
    return node


def printable(text: str) -> str:
    """Return `text` with each unprintable character escaped, so that it cannot control a terminal.

    Line feeds are kept.
    """
    return "".join(
        character if character.isprintable() or character == "\n" else ascii(character)[1:-1]
        for character in text
    )


def file_stem(place: int, name: str) -> str:
    """Return a harmless file name, without a suffix, that resembles `name`.

    `place` is a number that differs for each file of a folder, such as the node's index in the
    graph. It keeps the file names unique, even on a file system that ignores case. For example,
    `file_stem(3, "a/b")` is "3-a_b".
    """
    harmless = re.sub(r"[^A-Za-z0-9_-]+", "_", name)
    return f"{place}-{harmless[:MAX_STEM_CHARACTERS]}"


def to_cell(text: str) -> str:
    """Return `text` for a CSV file, with an apostrophe in front if it looks like a formula.

    For example, =A1 becomes '=A1, which a spreadsheet shows as text. A negative number is kept.
    """
    if _FORMULA_START.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def from_cell(cell: str) -> str:
    """Return the text that `to_cell` turned into this cell."""
    if cell.startswith("'") and _FORMULA_START.match(cell):
        return cell[1:]
    return cell
