"""Coverage-guided fuzzing of the parsers: `make fuzz`. Its arguments are libFuzzer's."""

import random
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris
import networkx as nx

from support.graph_files import WRITERS

with atheris.instrument_imports(include=["iabc"]):
    from iabc.harness import InputError
    from iabc.harness.formats.read_graph import read_source
    from iabc.harness.formats.read_inputs import read_inputs
    from iabc.harness.formats.source import Source
    from iabc.harness.model.graph import Graph
    from support.parsers import VALID_BODIES, cut_into_frames, parse_everywhere

RING = Graph.of([], ["12", "23", "34", "41"])


def sample_files():
    for path in sorted(Path(__file__).parents[1].glob("harness/formats/misread/*")):
        yield path.read_bytes()
    for write, undirected in WRITERS.values():
        for seed in range(30):
            graph = nx.cycle_graph(4, nx.Graph if undirected else nx.DiGraph)
            content = write(graph, random.Random(seed))[1]
            yield content.encode() if isinstance(content, str) else content


def one_input(data):
    with suppress(InputError):
        read_source(Source(Path("x"), data))
    with suppress(InputError):
        read_inputs(Source(Path("x"), data), RING, RING.nodes)
    parse_everywhere(data)
    step = 1 + len(data) % 7
    pieces = [data[start : start + step] for start in range(0, len(data), step)]
    assert cut_into_frames(pieces) == cut_into_frames([data])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for place, body in enumerate([*VALID_BODIES, *sample_files()]):
            Path(corpus, str(place)).write_bytes(body)
        atheris.Setup([*sys.argv, "-max_len=6000", corpus], one_input)
        atheris.Fuzz()
