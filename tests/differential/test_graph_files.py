"""Whatever ordinary graph file a release read rightly is still read to the same graph.

The files are seeded. Each has a random graph, and beside it further columns, attributes, variables
or sheets that do not change which links exist.
"""

import json
import random
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.io

from iabc.harness import InputError
from iabc.harness.formats.read_graph import read_graph
from support.graph_files import saved, some_names, table
from support.hosts import unavailable
from support.releases import FIRST_RELEASE, SECOND_RELEASE, ReleaseUnavailable, export_release

FILE_COUNT = 400
MIN_READ_RIGHTLY = 100  # By each release, so that the comparison is not empty.
HEADERS = [("source", "target"), ("From", "To"), ("src", "dst"), ("u", "v"), ("node_a", "node_b")]
CELLS_BY_TITLE = {
    "loss": [0, 0.01, 0.05],
    "Packet loss (%)": [0, 1, 2.5],
    "delay_ms": [0, 2, 15],
    "latency": [0.0, 0.4, 1.2],
    "hops": [0, 1, 2],
    "retries": [0, 1],
    "errors": [0, 3, 1000],
    "cost": [0, 5, 20],
    "distance_km": [0.5, 12, 40],
    "port": [0, 1, 65535],
    "src_port": [0, 80, 443],
    "vlan": [0, 10, ""],
    "channel": [0, 11, 26],
    "priority": [0, 1],
    "layer": [0, 1, 2],
    "encrypted": ["true", "false"],
    "comment": ["none", "new", "no", ""],
    "medium": ["fibre", "radio"],
    "bandwidth": [10, 100, 1000],
    "capacity": [5, 8, "inf"],
    "pdr": [0.7, 0.95, 1],
    "rssi": [-60, -71, -88],
    "weight": [1, 2.5, 7],
    "year": [2019, 2021],
}
# This program prints what a release reads in each file, or null where it refuses the file.
READ_WITH_RELEASE = """
import json, pathlib, sys
from iabc.harness import InputError
from iabc.harness.graphs.read import read_graph

def read(name):
    try:
        graph = read_graph(pathlib.Path(name)).graph
    except InputError:
        return None
    return [list(graph.nodes), sorted(graph.edges())]

print(json.dumps({name: read(name) for name in sys.argv[1:]}))
"""


def random_graph(rng):
    """Return a connected graph whose edges have attributes. A third of the graphs are complete."""
    while True:
        density = rng.choice([0.4, 0.7, 1])
        graph = nx.gnp_random_graph(rng.randint(4, 7), density, rng.getrandbits(32), directed=True)
        if nx.is_weakly_connected(graph):
            break
    titles = rng.sample(sorted(CELLS_BY_TITLE), rng.randint(1, 3))
    for _, _, attributes in graph.edges(data=True):
        attributes.update({title: rng.choice(CELLS_BY_TITLE[title]) for title in titles})
    return graph


def edge_rows(graph, rng):
    """Return a header and a row for each edge. A further column may come before the nodes."""
    rows = [[i, j, *attributes.values()] for i, j, attributes in graph.edges(data=True)]
    _, _, attributes = next(iter(graph.edges(data=True)))
    rows.insert(0, [*rng.choice(HEADERS), *attributes])
    return [[row[-1], *row[:-1]] for row in rows] if rng.random() < 0.2 else rows


def workbook_with_nodes(graph, rng):
    book = openpyxl.Workbook()
    nodes = [["name", "lat", "lon"], *([node, rng.random(), rng.random()] for node in graph)]
    for rows in rng.sample([nodes, edge_rows(graph, rng)], 2):
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def matrix_with_coordinates(graph, rng):
    coordinates = [[rng.randrange(100), rng.randrange(100)] for _ in graph]
    variables = {
        "A": nx.to_numpy_array(graph, weight=None),
        rng.choice(["pos", "P", "where"]): np.array(coordinates) / rng.choice([1, 8]),
    }
    return saved(scipy.io.savemat, variables)


def write_file(seed):
    """Write one file. Return its name, and the sorted edges that it means."""
    rng = random.Random(seed)
    graph = random_graph(rng)
    [kind] = rng.choices(["csv", "txt", "json", "graphml", "mat", "xlsx"], [30, 4, 2, 2, 3, 1])
    if kind != "mat":
        graph = nx.relabel_nodes(graph, dict(enumerate(some_names(graph, rng))))
    content = {
        "csv": lambda: table(edge_rows(graph, rng), rng.choice(",;\t")),
        "txt": lambda: "\n".join(nx.generate_edgelist(graph)),
        "json": lambda: json.dumps(nx.node_link_data(graph, edges="links")),
        "graphml": lambda: "\n".join(nx.generate_graphml(graph)),
        "mat": lambda: matrix_with_coordinates(graph, rng),
        "xlsx": lambda: workbook_with_nodes(graph, rng),
    }[kind]()
    path = Path(f"{seed}.{kind}")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path.name, sorted([str(i), str(j)] for i, j in graph.edges())


def read_now(name):
    try:
        graph = read_graph(Path(name)).graph
    except InputError as refusal:
        return str(refusal)
    return [list(graph.nodes), sorted(map(list, graph.edges()))]


@pytest.mark.parametrize("commit", [FIRST_RELEASE, SECOND_RELEASE], ids=["first", "second"])
def test_what_a_release_read_rightly_is_read_to_the_same_graph(commit):
    try:
        release = export_release(commit, "release")
    except ReleaseUnavailable as error:
        unavailable(str(error))
    edges_by_name = dict(map(write_file, range(FILE_COUNT)))
    command = [sys.executable, "-P", "-c", READ_WITH_RELEASE, *edges_by_name]
    output = subprocess.check_output(command, env=release.environment)
    read_rightly = {
        name: graph
        for name, graph in json.loads(output).items()
        if graph and graph[1] == edges_by_name[name]
    }
    assert len(read_rightly) >= MIN_READ_RIGHTLY
    changed = {
        name: now for name, graph in read_rightly.items() if (now := read_now(name)) != graph
    }
    assert not changed
