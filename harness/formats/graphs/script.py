"""Matrices and lists of edges as code spells them: pasted from MATLAB, Python, R or Octave."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..draft import Draft
from ..source import MAX_LINE_LENGTH, Source
from ..table import Row, Table, read_table
from .matrix import find_square
from .tables import table_readings, workspace_readings

_COMMENT = r"[#%].*"
_IDLE = r"(?:import|from) .*|clear\b.*|clc\b|close all|\w+ *= *[-\d.]+(?=[\s;]|$)"
_CALL = r"(?:(?:np|numpy)\.)?(?:array|asarray|matrix|sparse|logical|double)\(\s*"
_BEFORE = rf"(?:[>\s]*(?P<name>[a-z_][\w.]*)\s*=\s*)?(?P<call>{_CALL})?"
_OCTAVE = r"# Created by Octave(?=(?s:.*?)\n# name:(?s:.*?)\n# name:)"
_R = r"\s*\[,1\]"
_SHOWN = r"\s*(?:\w+ =\s*)?"
_WRAPPED = rf"{_SHOWN}(?:.*(?:array|\*)\s*)?Columns 1 (?:through|to|and) \d"
_ITEM = r"""(?:'([^'\n]+)'|"([^"\n]+)"|([\w.]+))"""
_PAIR = re.compile(rf" *\({_ITEM}, ?{_ITEM}\)(?:[ \t]+([-+\w.]+))?,?[ \t]*$", re.MULTILINE)
_PAIRS = rf"{_SHOWN}(?m:{_PAIR.pattern})"
_LITERAL = rf"(?:[\s;]+|{_COMMENT}|{_IDLE})*+{_BEFORE}\[(?![^\s\[\](,;]*\])"
OPENING = "|".join([_OCTAVE, _R, _WRAPPED, _PAIRS, _LITERAL])
_SKIP = re.compile(rf"(?:[\s;]+|{_IDLE})*+")
_START = re.compile(rf"{_BEFORE}\[", re.IGNORECASE)
_CLOSE_CALL = re.compile(r"\s*(,\s*dtype\s*=\s*[\w.'\"]+\s*)?\)")
_TOKEN = re.compile(r"""(?P<mark>[\[\]();\n])|"[^"\n]*"|'[^'\n]*'|[^\s,\[\]();]+""")


def read(source: Source) -> list[Draft]:
    in_r = re.match(_R, source.text)
    if re.match(_WRAPPED, source.text) or (in_r and source.text.count("[1,]") > 1):
        raise source.error("this matrix was printed in blocks of columns; save it as CSV")
    if re.match(_OCTAVE, source.text):
        tables = _saved_by_octave(source)
    elif re.match(_PAIRS, source.text):
        tables = {"": _pairs(source)}
    elif in_r:
        lines = [(n, re.sub(r"\[\d*,\d*\]", "", line)) for n, line in source.lines()]
        tables = {"": read_table(source, [line for line in lines if line[1].strip()])}
    else:
        tables = dict(_literals(source))
    chosen = source.chosen(tables, "variable")
    if in_r and source.choices.format in (None, "matrix") and not source.choices.columns:
        square = find_square(tables[""])
        if square and not square.senders and (square.patterned or square.rows[3:]):
            return replace(square, senders=[str(i + 1) for i in range(len(square.rows))]).readings()
    parts = {
        name: partial(table_readings, table)
        for name, table in chosen.items()
        if len(chosen) == 1 or (len(table.rows) > 1 and len(table.rows[0].cells) > 1)
    }
    return workspace_readings(source, "variable", parts)


def _pairs(source: Source) -> Table:
    """A line such as `(1,2) 0.5` for each edge: Python's tuples, or MATLAB's sparse matrix."""
    lines, rows = source.lines(), list[Row]()
    for n, line in lines[lines[0][1].rstrip().endswith("=") :]:
        if not (found := _PAIR.match(line.strip())):
            raise source.error(f"expected a pair such as (1, 2); found {line!r:.60}", n)
        rows.append(Row(n, [cell for cell in found.groups() if cell]))
    return Table.of(source, rows)


def _saved_by_octave(source: Source) -> dict[str, Table]:
    blocks: dict[str, list[tuple[int, str]]] = {}
    block: list[tuple[int, str]] = []
    for n, line in source.lines():
        if line.startswith("# name:"):
            block = blocks.setdefault(line.removeprefix("# name:").strip(), [])
        elif not line.startswith("#"):
            block.append((n, line))
    return {name: read_table(source, lines) for name, lines in blocks.items() if lines}


def _literals(source: Source) -> Iterator[tuple[str, Table]]:
    """Each `name = [...]`. Any other statement could change them, and so is refused."""
    if len(source.text) > MAX_LINE_LENGTH:
        raise source.error(f"code longer than the limit of {MAX_LINE_LENGTH:,} characters")
    text = re.sub(
        rf"""("[^"\n]*"|'[^'\n]*')|{_COMMENT}""", lambda found: found[1] or "", source.text
    )
    at, line, names = 0, 1, set[str]()
    while (skipped := _SKIP.match(text, at)) and skipped.end() < len(text):
        start = _START.match(text, skipped.end())
        line += text.count("\n", at, start.end() if start else skipped.end())
        if not start or (name := start["name"] or "") in names or (names and "" in {name, *names}):
            found = text[skipped.end() :][:40].partition("\n")[0]
            raise source.error(f"code is not run, so keep only the matrix; found {found!r}", line)
        names.add(name)
        rows, at = _rows(source, text, start.end(), line)
        if start["call"] and (closed := _CLOSE_CALL.match(text, at)):
            at = closed.end()
        line += text.count("\n", start.end(), at)
        if rows:
            yield name, Table.of(source, rows)


def _rows(source: Source, text: str, start: int, line: int) -> tuple[list[Row], int]:
    """The rows of the literal that is open at `start`, and where it ends."""
    rows, depth, continued = [Row(line, [])], 1, False
    for token in _TOKEN.finditer(text, start):
        word = token[0]
        if not token["mark"]:
            continued = word.endswith("...")
            if word == "..." and text[token.end() : token.end() + 80].lstrip(" ")[:1] != "\n":
                raise source.error("'...' stands for entries that were left out", line)
            cell = re.sub(r"^(np|numpy|math)\.|\.\.\.$", "", word)
            rows[-1].cells.extend([cell[1:-1] if cell[0] in "'\"" else cell] if cell else [])
            continue
        line += word == "\n"
        depth += (word in "[(") - (word in "])")
        if depth == 0:
            return [row for row in rows if row.cells], token.end()
        if depth > 2:
            raise source.error("expected rows of plain numbers or names", line)
        # NumPy wraps a long row inside its brackets, and MATLAB after three dots.
        if word != "\n" or (depth == 1 and not continued):
            rows[-1:] = [*filter(lambda row: row.cells, rows[-1:]), Row(line, [])]
        continued = False
    raise source.error("this '[' is never closed", line)
