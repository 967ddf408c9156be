"""Extracts tables from text that was pasted from MATLAB, Octave, Python or R. No code is run.

`inference.variables` calls `read_pasted_tables` for a graph, which may come in four forms:

- literals, such as `A = [0 1; 1 0];` or `np.array([[0, 1], [1, 0]])`;
- a pair on each line, such as `(1,2) 0.5`, which is how MATLAB prints a sparse matrix;
- a matrix as R prints it, with the labels `[,1]` and `[1,]`;
- variables in Octave's text format, where a sparse matrix has a line for each entry.

That caller also uses `is_printed_by_r` and `octave_sparse_shapes` to decide what a table means.
`read_inputs` calls `read_pasted_vector` for the nodes' starting values, such as `x = [1 2 3]`.

A `Source` is the loaded file with the pasted text. A `Table` is a list of rows of text cells.
"""

import re
from collections.abc import Iterator

from ..numbers import is_number
from ..source import MAX_LINE_LENGTH, Line, Source
from .delimited import read_table
from .table import Row, Table

_COMMENT = r"[#%].*"
# These statements cannot change a matrix: imports, MATLAB's clean-up, and settings such as `n = 4`.
_HARMLESS_STATEMENT = r"(?:import|from) .*|clear\b.*|clc\b|close all|\w+ *= *[-\d.]+(?=[\s;]|$)"
_CONVERSION_CALL = r"(?:(?:np|numpy)\.)?(?:array|asarray|matrix|sparse|logical|double)\(\s*"
_BEFORE_LITERAL = rf"(?:[>\s]*(?P<name>[a-z_][\w.]*)\s*=\s*)?(?P<call>{_CONVERSION_CALL})?"
_PRINTED_NAME = r"\s*(?:\w+ =\s*)?"  # MATLAB prints "A =" above a value.
_PAIR_ITEM = r"""(?:'([^'\n]+)'|"([^"\n]+)"|([\w.]+))"""
_PAIR = re.compile(
    rf" *\({_PAIR_ITEM}, ?{_PAIR_ITEM}\)(?:[ \t]+([-+\w.]+))?,?[ \t]*$", re.MULTILINE
)

_OCTAVE_OPENING = (
    r"(?:\s*+#.*\n)*?\s*+# name: .*\s+# type: (?:.*(?:matrix|scalar|string|struct|range)|cell|bool)"
)
_OCTAVE_SPARSE_SIZE = re.compile(
    r"# name: (.*)\s+# type: (?:global )?sparse.*\s+# nnz: .*\s+"
    r"# rows: (\d{1,18})\s+# columns: (\d{1,18})"
)
_R_OPENING = r"\s*\[,1\]"
_COLUMN_BLOCKS_OPENING = rf"{_PRINTED_NAME}(?:.*(?:array|\*)\s*)?Columns 1 (?:through|to|and) \d"
_PAIRS_OPENING = rf"{_PRINTED_NAME}(?m:{_PAIR.pattern})"
# One word in brackets, such as "[gateway]", is a name and not a literal.
_LITERAL_OPENING = (
    rf"(?:[\s;]+|{_COMMENT}|{_HARMLESS_STATEMENT})*+{_BEFORE_LITERAL}\[(?![^\s\[\](,;]*\])"
)
OPENING = "|".join(
    [_OCTAVE_OPENING, _R_OPENING, _COLUMN_BLOCKS_OPENING, _PAIRS_OPENING, _LITERAL_OPENING]
)
"""A pattern that matches the start of a graph in any of these forms. `read_graph` tries it."""

_STRING_OR_COMMENT = re.compile(rf"""(?P<string>"[^"\n]*"|'[^'\n]*')|{_COMMENT}""")
_BETWEEN_LITERALS = re.compile(rf"(?:[\s;]+|{_HARMLESS_STATEMENT})*+")
_LITERAL_START = re.compile(rf"{_BEFORE_LITERAL}\[", re.IGNORECASE)
_CALL_END = re.compile(r"\s*(,\s*dtype\s*=\s*[\w.'\"]+\s*)?\)")
_TOKEN = re.compile(r"""(?P<punctuation>[\[\]();\n])|"[^"\n]*"|'[^'\n]*'|[^\s,\[\]();]+""")
_MAX_BRACKET_DEPTH = 2  # A literal is a list of rows.
# This matches `x = [1 2 3];`, or `x =` above bare numbers, or `[1, 2, 3]`.
_VECTOR = re.compile(
    r"\s*+(?:\w+ *=(?=\s*+\[| *\n)\s*+(?:\[([^\[\]]*)\]'?;?|([^\[\],]*))|\[([^\[\]]*)\])\s*"
)


def is_printed_by_r(source: Source) -> bool:
    return re.match(_R_OPENING, source.text) is not None


def read_pasted_tables(source: Source) -> dict[str, Table]:
    """Return a table for each variable, by name. A table without a name has the key ""."""
    repeats_first_row_label = is_printed_by_r(source) and source.text.count("[1,]") > 1
    if re.match(_COLUMN_BLOCKS_OPENING, source.text) or repeats_first_row_label:
        raise source.error("this matrix was printed in blocks of columns; save it as CSV")
    if re.match(_OCTAVE_OPENING, source.text):
        return _read_octave_variables(source)
    if re.match(_PAIRS_OPENING, source.text):
        return {"": _read_pairs(source)}
    if is_printed_by_r(source):
        return {"": _read_r_matrix(source)}
    return dict(_read_literals(source))


def octave_sparse_shapes(source: Source) -> dict[str, tuple[int, int]]:
    """Return the numbers of rows and columns of each sparse matrix in Octave's text format."""
    sizes = _OCTAVE_SPARSE_SIZE.findall(source.text)
    return {name.strip(): (int(rows), int(columns)) for name, rows, columns in sizes}


def read_pasted_vector(source: Source) -> Table | None:
    """Return a vector of numbers as a table with one column, or None if the file is no vector."""
    match = _VECTOR.fullmatch(source.text)
    if match is None:
        return None
    # Only one of the pattern's three groups has matched. The other two count as "".
    content = "".join(match.groups(""))
    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", content)]
    rows = [row for row in rows if row]
    cells = [cell for row in rows for cell in row]
    is_one_row_or_column = len(rows) in (1, len(cells))
    if not cells or not is_one_row_or_column or not all(map(is_number, cells)):
        return None
    return Table(source, "", [Row(1, [cell]) for cell in cells])


def _read_pairs(source: Source) -> Table:
    lines = source.lines()
    if lines[0][1].rstrip().endswith("="):
        del lines[0]
    rows: list[Row] = []
    for number, line in lines:
        pair = _PAIR.match(line.strip())
        if pair is None:
            raise source.error(f"expected a pair such as (1, 2); found {line!r:.60}", number)
        rows.append(Row(number, [cell for cell in pair.groups() if cell]))
    return Table.of(source, rows)


def _read_r_matrix(source: Source) -> Table:
    unlabelled = [(number, re.sub(r"\[\d*,\d*\]", "", line)) for number, line in source.lines()]
    return read_table(source, [(number, line) for number, line in unlabelled if line.strip()])


def _read_octave_variables(source: Source) -> dict[str, Table]:
    lines_by_name: dict[str, list[Line]] = {}
    current: list[Line] = []
    for number, line in source.lines():
        if line.startswith("# name:"):
            current = lines_by_name.setdefault(line.removeprefix("# name:").strip(), [])
        elif not line.startswith("#"):
            current.append((number, line))
    return {name: read_table(source, lines) for name, lines in lines_by_name.items() if lines}


def _read_literals(source: Source) -> Iterator[tuple[str, Table]]:
    """Yield each `name = [...]`. Any other statement could change the values, so it is refused."""
    if len(source.text) > MAX_LINE_LENGTH:
        raise source.error(f"code longer than the limit of {MAX_LINE_LENGTH:,} characters")
    # Remove the comments. Strings are matched too, so that a "#" inside a string is kept.
    code = _STRING_OR_COMMENT.sub(lambda match: match["string"] or "", source.text)
    offset, line = 0, 1
    names: set[str] = set()
    while (gap := _BETWEEN_LITERALS.match(code, offset)) and gap.end() < len(code):
        start = _LITERAL_START.match(code, gap.end())
        line += code.count("\n", offset, start.end() if start else gap.end())
        name = (start["name"] or "") if start else ""
        if start is None or _clashes(name, names):
            found = code[gap.end() :][:40].partition("\n")[0]
            raise source.error(f"code is not run, so keep only the matrix; found {found!r}", line)
        names.add(name)
        rows, offset = _read_literal_rows(source, code, start.end(), line)
        if start["call"] and (call_end := _CALL_END.match(code, offset)):
            offset = call_end.end()
        line += code.count("\n", start.end(), offset)
        if rows:
            yield name, Table.of(source, rows)


def _clashes(name: str, earlier_names: set[str]) -> bool:
    """Detect a variable that is assigned twice, or an unnamed literal beside other literals."""
    if not earlier_names:
        return False
    return name in earlier_names or name == "" or "" in earlier_names


def _read_literal_rows(source: Source, code: str, start: int, line: int) -> tuple[list[Row], int]:
    """Return the rows of the literal whose "[" is just before `start`, and where it ends."""
    rows = [Row(line, [])]
    depth = 1
    line_continues = False
    for token in _TOKEN.finditer(code, start):
        text = token[0]
        if not token["punctuation"]:
            line_continues = text.endswith("...")
            if text == "..." and not _is_at_line_end(code, token.end()):
                raise source.error("'...' stands for entries that were left out", line)
            # Drop a module's name, as in `np.inf`, and the three dots that continue a line.
            if cell := re.sub(r"^(np|numpy|math)\.|\.\.\.$", "", text):
                rows[-1].cells.append(cell[1:-1] if cell[0] in "'\"" else cell)
            continue
        if text == "\n":
            line += 1
        elif text in "[(":
            depth += 1
        elif text in "])":
            depth -= 1
        if depth == 0:
            return [row for row in rows if row.cells], token.end()
        if depth > _MAX_BRACKET_DEPTH:
            raise source.error("expected rows of plain numbers or names", line)
        # NumPy wraps a long row inside the row's brackets, and MATLAB wraps it after three dots.
        is_wrapped_row = text == "\n" and (depth > 1 or line_continues)
        if not is_wrapped_row:
            if not rows[-1].cells:
                rows.pop()
            rows.append(Row(line, []))
        line_continues = False
    raise source.error("this '[' is never closed", line)


def _is_at_line_end(code: str, offset: int) -> bool:
    """Return whether only spaces follow on this line. The search is bounded, to stay fast."""
    return code[offset : offset + 80].lstrip(" ").startswith("\n")
