"""yEd's Trivial Graph Format: a line for each node, a lone `#`, and a line for each edge."""

from ..draft import Draft
from ..numbers import count_up
from ..source import Source
from ..table import SPACES, Table


def read_tgf(source: Source) -> list[Draft]:
    lines = [(n, line.split()) for n, line in source.lines()]
    middle = next((at for at, (_, words) in enumerate(lines) if words == ["#"]), None)
    if middle is None:
        raise source.error("expected a line with only '#' between the nodes and the edges")
    draft = Draft(source, "TGF")
    draft.declare_labelled([(id, " ".join(label), n) for n, (id, *label) in lines[:middle]])
    for n, (sender, *rest) in lines[middle + 1 :]:
        draft.link(draft.declared(sender, n), draft.declared(next(iter(rest), None), n), None)
        if rest[1:]:
            draft.unread["the labels of the edges"] = None
    return [draft]


def could_be_tgf(table: Table) -> bool:
    """Numbered lines, which are no edges between the nodes below, end at the only comment."""
    if table.delimiter != SPACES or [row.cells for row in table.comments] != [["#"]]:
        return False
    nodes = [row for row in table.rows if row.line < table.comments[0].line]
    ids = [row.cells[0] for row in nodes]
    ends = {cell for row in table.rows[len(nodes) :] for cell in row.cells[:2]}
    labels = {row.cell(1) for row in nodes if row.cell(1) != row.cells[0]}
    return count_up(ids) and bool(ends) and ends <= set(ids) and labels.isdisjoint(ids)
