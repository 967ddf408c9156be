"""Writes random graphs in every format, and reads them back.

A file must give the graph that was written, or be refused with an option that gives it.
"""

import bz2
import gzip
import io
import random
import re
import tomllib
import zipfile
from pathlib import Path

import networkx as nx
import pytest

from iabc.harness import InputError
from iabc.harness.formats.choices import Choices
from iabc.harness.formats.read_graph import read_graph
from iabc.harness.formats.write_graph import write_graph
from iabc.harness.model.graph import Graph
from iabc.harness.util import text_files
from support.graph_files import WRITERS

SEEDS = 60
# At least this share of the files must need no option, so that refusing everything does not pass.
MIN_SHARE_READ = 0.6
MIN_SHARE_READ_IF_AMBIGUOUS = 0.1


def random_graph(rng, undirected):
    """Return a small connected graph, so that every node appears in some edge."""
    while True:
        size, density = rng.randint(4, 9), rng.uniform(0.25, 0.9)
        graph = nx.gnp_random_graph(size, density, rng.getrandbits(32), directed=not undirected)
        if nx.is_connected(graph.to_undirected()):
            return graph


def write_random_file(kind, seed):
    """Write a file with the writer named `kind`. Return its path and the edges that it means."""
    (write, undirected), rng = WRITERS[kind], random.Random(f"{kind} {seed}")
    graph = random_graph(rng, undirected)
    name, content, names = write(graph, rng)
    content = content.encode() if isinstance(content, str) else content
    if rng.random() < 0.2:
        name, content = f"{name}.gz", gzip.compress(content)
    Path(name).write_bytes(content)
    return Path(name), {(str(names[i]), str(names[j])) for i, j in graph.to_directed().edges()}


def read_edges(path, **keys):
    graph = read_graph(path, Choices(**keys, as_keys=True)).graph
    assert {*graph.nodes} == {end for edge in graph.edges() for end in edge} or keys
    return set(graph.edges())


def offered_options(refusal):
    """Return the config keys of each option that a refusal lists."""
    options = re.findall(r"^  (\w+ = .*?)   ", str(refusal), re.M)
    return [tomllib.loads(option.replace(" and ", "\n")) for option in options]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_is_never_read_as_another_graph(kind):
    read_at_once = 0
    for seed in range(SEEDS):
        path, expected = write_random_file(kind, seed)
        try:
            assert read_edges(path) == expected, f"seed {seed}"
            read_at_once += 1
        except InputError as refusal:
            assert expected in [read_edges(path, **keys) for keys in offered_options(refusal)], (
                f"seed {seed}"
            )
    min_share = MIN_SHARE_READ_IF_AMBIGUOUS if kind == "a_column_says_no_link" else MIN_SHARE_READ
    assert read_at_once >= SEEDS * min_share


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        (".edgelist", nx.read_edgelist),
        (".txt", nx.read_edgelist),
        (".graphml", nx.read_graphml),
        (".gml", nx.read_gml),
        (".gexf", nx.read_gexf),
        (".net", nx.read_pajek),
    ],
)
@pytest.mark.parametrize("links", [["01", "12"], ["01", "10", "21"], ["ab", "bc", "ca"]])
def test_networkx_reads_what_is_written(suffix, read, links):
    write_graph(Graph.of([], map(tuple, links)), path := Path(f"x{suffix}"))
    assert {frozenset(edge) for edge in read(path).edges()} == set(map(frozenset, links))


def zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", data)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, zipped])
def test_the_limit_on_size_holds_after_unpacking(pack, monkeypatch):
    monkeypatch.setattr(text_files, "MAX_FILE_BYTES", 1000)
    Path("x").write_bytes(pack(b"0 1\n" * 251))
    with pytest.raises(InputError, match="once unpacked"):
        read_graph(Path("x"))


@pytest.mark.parametrize(
    "text",
    [
        "%%MatrixMarket matrix coordinate pattern general\n999999999 999999999 1\n1 2",
        "%%MatrixMarket matrix array real general\n999999 999999\n1",
        "*Vertices 99999999999\n*Arcs\n1 2",
        "p edge 99999999999 1\ne 1 2",
        "% sym unweighted\n% 1 99999999999 99999999999\n1 2",
        ":~~~~~~~~",
    ],
)
def test_a_small_file_that_declares_a_huge_graph_is_refused(text):
    Path("x").write_text(text)
    with pytest.raises(InputError, match="than the limit"):
        read_graph(Path("x"))
