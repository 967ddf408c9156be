"""Any graph, in any format, is read back or refused with an option that reads it back."""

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


def random_graph(rng, undirected):
    while True:
        n, p = rng.randint(4, 9), rng.uniform(0.25, 0.9)
        graph = nx.gnp_random_graph(n, p, rng.getrandbits(32), directed=not undirected)
        if nx.is_connected(graph.to_undirected()):
            return graph


def written(kind, seed):
    """The file, and the edges in it."""
    (write, undirected), rng = WRITERS[kind], random.Random(f"{kind} {seed}")
    graph = random_graph(rng, undirected)
    name, content, names = write(graph, rng)
    content = content.encode() if isinstance(content, str) else content
    if rng.random() < 0.2:
        name, content = f"{name}.gz", gzip.compress(content)
    Path(name).write_bytes(content)
    return Path(name), {(str(names[i]), str(names[j])) for i, j in graph.to_directed().edges()}


def edges(path, **keys):
    graph = read_graph(path, Choices(**keys, as_keys=True)).graph
    assert {*graph.nodes} == {end for edge in graph.edges() for end in edge} or keys
    return set(graph.edges())


def offered(refusal):
    options = re.findall(r"^  (\w+ = .*?)   ", str(refusal), re.M)
    return [tomllib.loads(option.replace(" and ", "\n")) for option in options]


@pytest.mark.parametrize("kind", WRITERS)
def test_it_is_never_read_as_another_graph(kind):
    read_at_once = 0
    for seed in range(SEEDS):
        path, right = written(kind, seed)
        try:
            assert edges(path) == right, f"seed {seed}"
            read_at_once += 1
        except InputError as refusal:
            assert right in [edges(path, **keys) for keys in offered(refusal)], f"seed {seed}"
    assert read_at_once >= SEEDS * (0.1 if kind == "a_column_says_no_link" else 0.6)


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
def test_a_huge_size_in_a_few_bytes(text):
    Path("x").write_text(text)
    with pytest.raises(InputError, match="than the limit"):
        read_graph(Path("x"))
