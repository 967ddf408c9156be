"""Parses graph6, sparse6 and digraph6, the compact formats of the program nauty.

Each line is a whole graph. A prefix gives the variant, then comes the number of nodes, and then the
edges. Each character stands for six bits: its code minus 63. Nodes are numbered from 0.

`read_graph` calls `parse` for a file that matches `OPENING` or is named as graph6. It returns a
list of one `CandidateParse`, which holds the nodes and links. A *link* is a pair of nodes as the
file gives it. An undirected link becomes two directed edges.
"""

import re

import numpy as np

from ..candidate import CandidateParse
from ..source import Line, Source
from ..tables.matrices import MAX_DENSE_NODES, Array

OPENING = r"\s*(?:>>(?:graph|sparse|digraph)6<<|(?!\[\[)[:&]?[?-~]++\s*\Z)"
"""Matches the start of a file in these formats: a header such as ">>graph6<<", or else a single
word of the characters "?" to "~" that is the whole file. A word that starts with "[[" is a matrix.
"""

_GRAPH = re.compile(
    r"(?:>>\w+6<<)?(?P<prefix>[:&]?)(?P<size>~~[?-~]{6}|~[?-~]{3}|[?-}])(?P<edges>[?-~]*)"
)
_VARIANT_BY_PREFIX = {"": "graph6", ":": "sparse6", "&": "digraph6"}
_CODE_OF_ZERO = 63
_BITS_PER_CHARACTER = 6
# The number of nodes is written in base 64, so each *digit* is one character of six bits. It has
# one digit, or "~" and three digits, or "~~" and six digits.
_DIGITS_BY_SIZE_LENGTH = {1: 1, 4: 3, 8: 6}


def parse(source: Source) -> list[CandidateParse]:
    """Parse the file whose content and options are in `source`. Raises InputError."""
    number, line = _select_line(source)
    match = _GRAPH.fullmatch(line.strip())
    if match is None:
        raise source.error(f"expected a graph in graph6; found {line!r:.60}", number)
    variant, encoded = _VARIANT_BY_PREFIX[match["prefix"]], match["edges"]
    node_count, directed = _decode_size(match["size"]), variant == "digraph6"
    candidate = CandidateParse(source, f"{variant}, nodes numbered from 0")
    # The limit on edges counts an undirected link twice.
    override = source.choices.directed  # The user may overrule the file.
    edges_per_link = 1 if (directed if override is None else override) else 2
    if variant == "sparse6":
        # Each item of the encoding is a link, or a move to another node. There are at most
        # `node_count` moves, so the other items are links, and their number can be checked early.
        bits_per_item = 1 + max(1, node_count - 1).bit_length()
        item_count = _BITS_PER_CHARACTER * len(encoded) // bits_per_item
        candidate.check_size(node_count, edges_per_link * (item_count - node_count))
        bits = _to_bits(encoded)[: item_count * bits_per_item]
        links = _decode_items(bits.reshape(item_count, bits_per_item), node_count)
        candidate.check_size(edges=edges_per_link * len(links))
    else:
        bit_count = node_count**2 if directed else node_count * (node_count - 1) // 2
        if len(encoded) != (bit_count + _BITS_PER_CHARACTER - 1) // _BITS_PER_CHARACTER:
            # Any single word matches `OPENING`, so the file may be a faulty list of edges.
            raise source.error(f"{line!r:.60} is neither an edge nor a graph in {variant}", number)
        if node_count > MAX_DENSE_NODES:
            raise source.error(f"more nodes than the limit of {MAX_DENSE_NODES:,} for {variant}")
        bits = _to_bits(encoded)[:bit_count]
        candidate.check_size(edges=edges_per_link * int(np.count_nonzero(bits)))
        links = _decode_matrix(bits, node_count, directed)
    names = candidate.add_numbered_nodes(node_count, first=0)
    candidate.links = [
        (names[sender], names[receiver], directed) for sender, receiver in links.tolist()
    ]
    return [candidate]


def _select_line(source: Source) -> Line:
    """Return the only line, or the one that the option `variable` selects, counted from 1."""
    by_position = {str(position): line for position, line in enumerate(source.lines(), 1)}
    selected = source.select_parts(by_position, "graph")
    if len(selected) != 1:
        option = source.choices.spell(variable="1")
        raise source.error(
            f"holds {len(selected):,} graphs; give {option} for the first, and so on"
        )
    [line] = selected.values()
    return line


def _decode_size(size: str) -> int:
    node_count = 0
    for digit in size[-_DIGITS_BY_SIZE_LENGTH[len(size)] :]:
        node_count = (node_count << _BITS_PER_CHARACTER) + ord(digit) - _CODE_OF_ZERO
    return node_count


def _to_bits(encoded: str) -> Array:
    values = np.frombuffer(encoded.encode(), np.uint8) - np.uint8(_CODE_OF_ZERO)
    # Unpack to the shape (characters, 8), and keep the low six bits of each.
    return np.unpackbits(values[:, None], axis=1)[:, -_BITS_PER_CHARACTER:].ravel()


def _decode_items(items: Array, node_count: int) -> Array:
    """Return the links of sparse6, with the shape (links, 2). `items` has a row of bits for each.

    Decoding has a current node, which starts at 0. An item's first bit is added to the current
    node. The other bits name a node. If the named node is higher, it becomes the current node.
    Otherwise the two nodes are linked. A node beyond the last marks the padding at the end.
    """
    named = np.zeros(len(items), np.int64)
    for bit in items.T[1:]:
        named = 2 * named + bit
    steps = np.cumsum(items[:, 0], dtype=np.int64)
    # `gain[i]` is how far the moves before item i have put the current node ahead of `steps`.
    gain = np.maximum.accumulate(np.concatenate([[0], named - steps]))[:-1]
    current = steps + gain
    links = np.column_stack([named, current])[(named <= current) & (current < node_count)]
    return links[np.argsort(links[:, 0], kind="stable")]


def _decode_matrix(bits: Array, node_count: int, directed: bool) -> Array:
    """Return the links. The bits are a whole matrix by rows, or its upper triangle by columns."""
    if directed:
        matrix = bits.reshape(node_count, node_count)
    else:
        matrix = np.zeros((node_count, node_count), np.uint8)
        # `matrix.T` is a view. Filling its lower triangle by rows fills the upper triangle of
        # `matrix` by columns.
        matrix.T[np.tri(node_count, k=-1, dtype=bool)] = bits
    return np.argwhere(matrix)
