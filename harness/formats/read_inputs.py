"""A file of inputs: which column names the nodes, and which holds their values."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...node.state import MAX_DIMENSIONS, State, coordinates
from ..model.graph import Graph
from ..util.errors import InputError, listing, suggestion
from ..util.fields import valid_value
from ..util.names import from_cell, node_name
from ..util.text_files import ZIP_SIGNATURE
from .choices import MAX_SHOWN, Selection
from .choose import possible
from .columns import Body, Column, bare_title, find_row, row_with_titles
from .numbers import is_amount, is_number, to_count, whole, with_decimal
from .source import Source
from .table import Row, Table, read_table
from .workbook import read_sheets

Inputs = dict[str, State]

_NODE_TITLES, _VALUE_TITLES = ("node", "name", "id", "label"), ("value", "input")
_OF_A_NODE = re.compile(
    r".*(node|name|sensor|mote|station|device|agent|vertex|host|robot|knoten|n(oe|œ)ud|nodo)"
    r"(id|no|nr|num|number)?"
)
_VECTOR = re.compile(
    r"\s*+(?:\w+ *=(?=\s*+\[| *\n)\s*+(?:\[([^\[\]]*)\]'?;?|([^\[\],]*))|\[([^\[\]]*)\])\s*"
)


def read_inputs(source: Source, graph: Graph, honest: Sequence[str]) -> Inputs:
    if not source.data.startswith(ZIP_SIGNATURE):
        source.chosen({"": None}, "sheet")
        return _from_table(_pasted(source) or read_table(source), graph, honest)
    sheets = read_sheets(source)

    def read(name: str) -> list[tuple[Selection, Inputs]]:
        return [({"variable": name}, _from_table(sheets[name], graph, honest))]

    found = possible(partial(read, name) for name in sheets)
    if len(sheets) > 1:
        raise _refusal(source.error("cannot tell which sheet has the inputs"), source, found)
    return found[0][1]


def out_of_order(nodes: Sequence[str]) -> str:
    """Where whole numbers name the nodes, users expect their order. Empty if it is so."""
    numbers = [to_count(node) for node in nodes]
    if None in numbers or numbers == sorted(numbers, key=lambda number: number or 0):
        return ""
    return (
        f"the graph's nodes are in the order {listing(nodes)}, which is not that of their numbers"
    )


def _pasted(source: Source) -> Table | None:
    """A vector as MATLAB or Python shows it."""
    found = _VECTOR.fullmatch(source.text)
    text = "".join(found.groups("")) if found else ""
    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", text)]
    rows = [row for row in rows if row]
    cells = [cell for row in rows for cell in row]
    if len(rows) not in (1, len(cells)) or not cells or not all(map(is_number, cells)):
        return None
    return Table(source, "", [Row(1, [cell]) for cell in cells])


def _refusal(
    doubt: InputError, source: Source, found: list[tuple[Selection, Inputs]]
) -> InputError:
    def sample(inputs: Inputs) -> str:
        shown = list(inputs.items())[:4]
        spelt = (" ".join(f"{x:g}" for x in coordinates(value)[:3]) for _, value in shown)
        return ", ".join(f"{node} = {text}" for (node, _), text in zip(shown, spelt, strict=True))

    return source.choices.refusal(doubt, [(how, sample(inputs)) for how, inputs in found])


def _from_table(table: Table, graph: Graph, honest: Sequence[str]) -> Inputs:
    source = table.source
    body = _body(_upright(_rejoined(table, graph), graph), graph)
    source.notes += [f"{source.path}: {note}" for note in body.notes]
    if chosen := body.chosen(source.choices.columns or ()):
        if len(chosen) > 2:
            return _vectors(body, graph, chosen[0], chosen[1:])
        pairs = [(chosen[0] if chosen[1:] else None, chosen[-1])]
    else:
        pairs = _possible_columns(body, graph)

    def read(node: Column | None, value: Column) -> list[tuple[Selection, Inputs]]:
        names = _names(body, node, graph) if node else _in_order(body, graph, honest)
        inputs = dict(zip(names, _values(body, value), strict=True))
        return [({"columns": body.spelt([node, value] if node else [value])}, inputs)]

    # A damaged column must not leave another as the only reading.
    found = possible(partial(read, *pair) for pair in pairs)
    if len(found) < len(pairs) or any(inputs != found[0][1] for _, inputs in found):
        doubt = source.error("cannot tell which columns are the node and its input")
        node, values = pairs[0][0], [value for node, value in pairs if node is pairs[0][0]]
        if node and len(values) > 1 and len(found) == len(pairs):
            whole = {"columns": body.spelt([node, *values])}, _vectors(body, graph, node, values)
            found.insert(min(len(found), MAX_SHOWN - 1), whole)
        raise _refusal(doubt, source, found)
    value = pairs[0][1]
    lists_nodes = value.unique and all(_node(cell, graph) for cell in value.distinct)
    if not chosen and lists_nodes and _OF_A_NODE.fullmatch(value.word):
        raise _refusal(source.error(f"{value} seems to hold nodes, and not inputs"), source, found)
    if pairs[0][0] is None:
        if not chosen and (order := out_of_order(list(found[0][1]))):
            raise _refusal(source.error(f"it names no nodes, and {order}"), source, found)
        source.note(f"names no nodes, so its values go to {listing(found[0][1])} in turn")
    if unread := body.unread(*pairs[0]) if not chosen else []:
        source.note(f"left {', '.join(unread)} unread")
    return found[0][1]


def _vectors(body: Body, graph: Graph, node: Column, columns: Sequence[Column]) -> Inputs:
    if len(columns) > MAX_DIMENSIONS:
        raise body.table.source.error(f"a vector has at most {MAX_DIMENSIONS:,} coordinates")
    vectors = zip(*(_values(body, column) for column in columns), strict=True)
    return dict(zip(_names(body, node, graph), vectors, strict=True))


def _rejoined(table: Table, graph: Graph) -> Table:
    """One column with decimal commas needs no quotes, and so looks like two."""
    rows = table.rows
    data = rows[not is_number(rows[0].cells[0]) and len(rows[0].cells) == 1 :]
    if table.delimiter != "," or table.source.text.count(",") > len(data):
        return table
    cells = [",".join(row.cells) for row in data]
    if not all(map(is_number, cells)) or any(_node(row.cells[0], graph) for row in data):
        return table
    # A column of nodes would have each name once, and a value beside it.
    if len({row.cells[0] for row in data if row.cells[1:]}) == len(data):
        return table
    joined = [Row(row.line, [cell]) for row, cell in zip(data, cells, strict=True)]
    return replace(table, delimiter="", rows=[*rows[: len(rows) - len(data)], *joined])


def _upright(table: Table, graph: Graph) -> Table:
    """The values may stand side by side, perhaps below the names of their nodes."""
    rows = table.rows
    named = len(rows) == 2 and all(_node(cell, graph) for cell in rows[0].cells)
    if len(rows[0].cells) > 2 and (named or len(rows) == 1) and all(map(is_amount, rows[-1].cells)):
        width = max(len(row.cells) for row in rows)
        turned = [Row(rows[-1].line, [row.cell(i) for row in rows]) for i in range(width)]
        return Table(table.source, table.delimiter, turned)
    return table


def _body(table: Table, graph: Graph) -> Body:
    def titled(_: int, row: Row) -> bool:
        words = {bare_title(cell) for cell in row.cells}
        return not (words.isdisjoint(_NODE_TITLES) or words.isdisjoint(_VALUE_TITLES))

    def above_numbers(place: int, row: Row) -> bool:
        below = table.rows[place + 1 :]
        if not below or _node(row.cells[0], graph) or (len(row.cells) == 1 < len(below[0].cells)):
            return False
        wordy = not any(map(is_amount, row.cells)) and any(map(is_amount, below[0].cells))
        return wordy or not row.cells[0]

    wanted = table.source.choices.columns
    place = row_with_titles(table, wanted) if wanted else None
    place = find_row(table, titled) if place is None else place
    if place is None:
        place = find_row(table, above_numbers)
        above = table.rows[: place or 0]
        if place is None or any(is_amount(row.cells[-1]) for row in above):
            wide = (at for at, row in enumerate(table.rows) if len(row.cells) > 1)
            body = Body.from_row(table, next(wide, 0))
            if not wanted and table.delimiter == ",":
                option = table.source.choices.name("columns")
                body.refuse_wider_than(2, f"title the columns 'node' and 'value', or give {option}")
            return body
    body = Body.below(table, place)
    body.refuse_wider_than(
        len(body.header.cells if body.header else ()), "give each column a title"
    )
    return body


def _possible_columns(body: Body, graph: Graph) -> list[tuple[Column | None, Column]]:
    columns, value = body.columns, body.titled(_VALUE_TITLES)
    if len(columns) == 1:
        return [(None, columns[0])]
    others = [column for column in columns if column is not value]
    titled = [column for column in others if _OF_A_NODE.fullmatch(column.word)]
    titled = [c for c in titled if any(_node(cell, graph) for cell in c.distinct)]
    if len(columns) == 2:
        # An index is never the value, and neither are words that name nodes.
        wordy = [c for c in others if not c.numeric and all(_node(x, graph) for x in c.distinct)]
        titled = [] if columns[0].is_index else titled
        nodes = [body.titled(_NODE_TITLES) or (titled or wordy or others)[0]]
    elif node := body.titled(["node"]):
        nodes = [node]
    else:
        fit = [c for c in others if c.unique and all(_node(cell, graph) for cell in c.distinct)]
        fit = [c for c in fit if not c.is_index] or fit
        nodes = [c for c in titled if c.unique] or [*titled, *fit] or others[:1]
        # An index may stand for the nodes, if the only other numbers are the values.
        if not value and len(nodes) == 1 and sum(c.numeric for c in others if c not in nodes) == 0:
            nodes = others[:1]
    pairs: list[tuple[Column | None, Column]] = []
    for node in nodes:
        rest = [column for column in others if column is not node]
        numeric = [column for column in rest if column.numeric and not column.is_index]
        amounts = [c for c in numeric if not c.is_incidental or c.word in ("x", "y", "z", "t")]
        pairs += [(node, c) for c in ([value] if value else amounts or numeric or rest[-1:])]
    if not pairs:
        raise body.table.source.error("expected a column of nodes and a column of values")
    return pairs


def _node(cell: str, graph: Graph) -> str | None:
    try:
        name = node_name(from_cell(cell))
    except ValueError:
        return None
    return next((one for one in (name, whole(name)) if one in graph.place), None)


def _names(body: Body, column: Column, graph: Graph) -> list[str]:
    source, names = body.table.source, dict[str, None]()
    for row, cell in zip(body.rows, column.cells, strict=True):
        if (name := _node(cell, graph)) is None:
            name = body.table.name(row, column.place)
            hint = suggestion(whole(name), graph.nodes)
            raise source.error(f"the graph has no node {name!r}; {hint}", row.line)
        if name in names:
            raise source.error(f"a second input for {name!r}; keep one", row.line)
        names[name] = None
    return list(names)


def _in_order(body: Body, graph: Graph, honest: Sequence[str]) -> Sequence[str]:
    for nodes in (graph.nodes, honest):
        if len(nodes) == len(body.rows):
            return nodes
    raise body.table.source.error(
        f"has {len(body.rows):,} values and names no nodes; give one for each of the "
        f"{len(graph.nodes):,} nodes, or for each of the {len(honest):,} honest ones"
    )


def _values(body: Body, column: Column) -> list[float]:
    """The whole column has one decimal mark. Where both fit and differ, a comma is in doubt."""
    source, cells = body.table.source, [*zip(body.rows, column.cells, strict=True)]
    for row, cell in cells:
        if not is_amount(cell):
            found = f"{cell!r:.60}" if cell else "nothing"
            raise source.error(f"an input must be a plain finite number; found {found}", row.line)
    by_mark = {mark: [with_decimal(mark, cell) for _, cell in cells] for mark in ".,"}
    marks = [mark for mark, values in by_mark.items() if None not in values]
    commas = [(row, cell) for row, cell in cells if "," in cell]
    if not marks or (marks[1:] and commas and body.table.delimiter != ";"):
        row, cell = commas[0]
        point = next((f" (line {r.line} has {other!r})" for r, other in cells if "." in other), "")
        raise source.error(
            f"the comma in {cell!r} could mark decimals or thousands{point}; "
            "use a decimal point and no grouping",
            row.line,
        )
    mark = marks[-1] if commas else marks[0]
    if marks[1:] and not commas and body.table.delimiter == ";":
        _mind_points(source, cells)
    values = [value for value in by_mark[mark] if value is not None]
    grouped: list[str] = []
    for (row, cell), value in zip(cells, values, strict=True):
        try:
            valid_value(value)
        except ValueError as error:
            raise source.error(f"an input {error}", row.line) from None
        if not is_number(cell) or {".": ",", ",": "."}[mark] in cell:
            grouped.append(f"read {cell!r} as {value:.15g}")
    for note in grouped[:1]:
        source.note(note)
    return values


def _mind_points(source: Source, cells: Sequence[tuple[Row, str]]) -> None:
    """Where semicolons separate the cells, the likes of 1.200 are often thousands."""
    points = [(row, cell) for row, cell in cells if "." in cell]
    padded = [(row, cell) for row, cell in points if cell.endswith("0")]
    # Whatever pads decimals with zeros would have given them to every number.
    if padded and len(points) < len(cells):
        row, cell = padded[0]
        raise source.error(
            f"the point in {cell!r} could mark decimals or thousands; "
            "use no grouping, or a decimal comma",
            row.line,
        )
    for _, cell in points[:1]:
        source.note(f"read the point in {cell!r} as a decimal point, and not as thousands")
