"""Parses the graph format of the program METIS, in its form without weights.

The first line counts the nodes and the undirected links. Below it, the i-th line lists the
neighbours of node i, so each link is on two lines. Nodes are numbered from 1.

Such a file looks like any table of numbers. So `inference.layout` recognises it, and calls
`parse_table` with a `Table`, which is the file split into rows and cells. The `CandidateParse` that
is returned holds the nodes and links.
"""

from ..candidate import CandidateParse
from ..numbers import to_count
from ..tables.table import Table


def parse_table(table: Table) -> CandidateParse:
    source = table.source
    header, *rows = table.rows
    node_count, link_count = to_count(header.cell(0)), to_count(header.cell(1))
    # Two more fields may follow the counts. The first has up to three digits, such as 011, and each
    # 1 announces sizes or weights. The second is the number of weights that each node has.
    weight_flags, weights_per_node = header.cell(2), header.cell(3)
    declares_weights = bool(weight_flags.strip("0") or weights_per_node)
    if node_count is None or link_count is None or declares_weights:
        raise source.error("expected the numbers of nodes and links, and no weights", header.line)
    candidate = CandidateParse(source, "METIS", selected_by={"format": "metis"})
    candidate.add_numbered_nodes(node_count, first=1)

    if len(rows) == node_count:
        node_lines = [row.line for row in rows]
    else:  # `rows` omits empty lines, but here an empty line stands for a node without links.
        comment_lines = {row.line for row in table.comments}
        all_lines = range(header.line + 1, table.rows[-1].line + 1)
        node_lines = [line for line in all_lines if line not in comment_lines]
    node_by_line = {line: str(number) for number, line in enumerate(node_lines, 1)}
    edges = dict.fromkeys((node_by_line[row.line], cell) for row in rows for cell in row.cells)
    are_paired = all(node != other and (other, node) in edges for node, other in edges)
    if len(node_lines) > node_count or len(edges) != 2 * link_count or not are_paired:
        raise source.error(f"expected {link_count:,} links, each on the lines of both its nodes")
    # Keep each link once. False marks it as undirected.
    candidate.links = [(node, other, False) for node, other in edges if int(node) < int(other)]
    return candidate
