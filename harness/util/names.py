"""Node names are users' text. They stay text in a terminal, a file name and a spreadsheet."""

import re
import unicodedata
from typing import Any, cast

from ...node.protocol.wire import MAX_NAME_BYTES

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def node_name(raw: object) -> str:
    """The one spelling of a name: trimmed, accents composed, spaces plain. Raises ValueError."""
    if isinstance(raw, bool) or not isinstance(raw, str | int):
        raise ValueError(f"a node name must be a string or a whole number, not {raw!r:.60}")
    name = re.sub("[\u00a0\u202f]", " ", unicodedata.normalize("NFC", str(raw))).strip()
    if not name:
        raise ValueError("a node name must not be empty")
    if re.search("[\n\r\0\ud800-\udfff]", name):
        raise ValueError(f"the node name {name!r:.60} holds a line break or a broken character")
    if len(name.encode()) > MAX_NAME_BYTES:
        raise ValueError(f"the node name {name[:30]!r}... is longer than {MAX_NAME_BYTES} bytes")
    return name


def name_of(node: object) -> str:
    """The name of any Python object that stands for a node. Raises ValueError."""
    return node_name(str(_without_numpy(node)))


def _without_numpy(node: Any) -> object:
    """NumPy spells its numbers in a way of its own inside a tuple."""
    if type(node) is tuple:
        return tuple(map(_without_numpy, cast("tuple[object, ...]", node)))
    return node.item() if type(node).__module__ == "numpy" else node


def printable(text: str) -> str:
    """`text` with everything that could steer a terminal, other than line feeds, spelt out."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def file_stem(place: int, name: str) -> str:
    """A harmless file name. `place` keeps it unique, also where case does not count."""
    return f"{place}-{re.sub(r'[^A-Za-z0-9_-]+', '_', name)[:40]}"


def to_cell(text: str) -> str:
    """`text` for a CSV file, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def from_cell(cell: str) -> str:
    """The inverse of `to_cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
