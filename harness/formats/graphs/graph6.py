"""nauty's graph6, sparse6 and digraph6: a graph on each line, six bits to a character."""

import re

import numpy as np

from ...model.graph import networkx
from ..draft import Draft
from ..matrix import MAX_DENSE_NODES
from ..source import Source

OPENING = r"\s*(?:>>(?:graph|sparse|digraph)6<<|(?!\[\[)[:&]?[?-~]++\s*\Z)"
_GRAPH = re.compile(r"(?:>>\w+6<<)?([:&]?)(~~[?-~]{6}|~[?-~]{3}|[?-}])([?-~]*)")


def read(source: Source) -> list[Draft]:
    lines = source.lines()
    graphs = source.chosen({str(i): line for i, line in enumerate(lines, 1)}, "graph")
    if len(graphs) != 1:
        option = source.choices.spell(variable="1")
        raise source.error(f"holds {len(graphs):,} graphs; give {option} for the first, and so on")
    [(at, line)] = graphs.values()
    if not (found := _GRAPH.fullmatch(line.strip())):
        raise source.error(f"expected a graph in graph6; found {line!r:.60}", at)
    kind, size, data = found.groups()
    digits = size[{1: 0, 4: 1, 8: 2}[len(size)] :]
    n = sum((ord(digit) - 63) << (6 * i) for i, digit in enumerate(reversed(digits)))
    name = {"": "graph6", ":": "sparse6", "&": "digraph6"}[kind]
    draft = Draft(source, f"{name}, nodes numbered from 0")
    if kind == ":":
        draft.expect(n, 6 * len(data) // (1 + max(1, n - 1).bit_length()) - n)
        with source.library_reading("the graph"):
            edges = networkx().from_sparse6_bytes(f":{size}{data}".encode()).edges()
    else:
        count = n * n if kind else n * (n - 1) // 2
        if len(data) != (count + 5) // 6:
            raise source.error(f"{line!r:.60} is neither an edge nor a graph in {name}", at)
        if n > MAX_DENSE_NODES:
            raise source.error(f"more nodes than the limit of {MAX_DENSE_NODES:,} for {name}")
        sixes = np.frombuffer(data.encode(), np.uint8) - np.uint8(63)
        bits = np.unpackbits(sixes[:, None], axis=1)[:, 2:].ravel()[:count]
        draft.expect(edges=int(np.count_nonzero(bits)))
        matrix = bits.reshape(n, n) if kind else np.zeros((n, n), np.uint8)
        if not kind:
            matrix.T[np.tri(n, k=-1, dtype=bool)] = bits
        edges = np.argwhere(matrix).tolist()
    names = draft.numbered(n, 0)
    draft.links = [(names[i], names[j], kind == "&") for i, j in edges]
    return [draft]
