"""Graphs and inputs are drawn with arrays. A seed must give what drawing one by one gives."""

import pickle
from itertools import combinations

import networkx as nx
import pytest

from iabc.harness import load_config
from iabc.harness.model import generators as generate
from iabc.harness.model import graph as graphs
from iabc.harness.util import random_arrays
from iabc.node.randomness import between, stream
from support.runs import tables


def assert_is(graph, n, edges, directed=True):
    """Assert that the graph has the nodes 0 to n − 1 and exactly these edges, in sorted order."""
    expected = {*edges} if directed else {*edges, *((j, i) for i, j in edges)}
    assert (graph.nodes, graph.directed) == (tuple(map(str, range(n))), directed)
    assert [(int(j), int(i)) for i, j in graph.edges()] == sorted((j, i) for i, j in expected)


def test_the_papers_families():
    assert_is(generate.complete(5), 5, [*combinations(range(5), 2)], False)
    assert_is(
        generate.core(6, 1), 6, [(i, j) for i, j in combinations(range(6), 2) if i < 3], False
    )
    assert_is(generate.chord(6, 1), 6, [(i, (i + k) % 6) for i in range(6) for k in (1, 2, 3)])
    assert_is(generate.hypercube(3), 8, [(i, i ^ k) for i in range(8) for k in (1, 2, 4)], False)


@pytest.mark.parametrize(
    ("n", "k"), [(2, 1), (30, 0), (22, 5), (35, 1), (83, 5), (86, 6), (95, 6), (513, 30), (3000, 4)]
)
def test_random_in_neighbors(n, k):
    for seed in range(3):
        rng = stream(seed, "graph")
        edges = [(j + (j >= i), i) for i in range(n) for j in rng.sample(range(n - 1), k)]
        assert_is(generate.random_in_neighbors(n, k, seed), n, edges)


@pytest.mark.parametrize(
    ("n", "p"), [(2, 0.5), (9, 0), (9, 1), (9, 0.999), (50, 1e-15), (40, 0.3), (900, 0.01)]
)
def test_random_edges(n, p):
    for seed in range(4):
        drawn = nx.fast_gnp_random_graph(n, p, stream(seed, "graph").getrandbits(64), directed=True)
        assert_is(generate.random_edges(n, p, seed), n, drawn.edges)


def test_a_probability_too_small_to_subtract_from_one_gives_no_edges():
    assert_is(generate.random_edges(5, 1e-20, 0), 5, [])


@pytest.mark.parametrize(
    ("n", "radius"), [(2, 0.5), (20, 1e-9), (20, 1.2), (20, 1e9), (60, 0.5), (60, 0.3), (900, 0.04)]
)
def test_geometric(n, radius):
    for seed in range(3):
        rng = stream(seed, "graph")
        at = {i: (rng.random(), rng.random()) for i in range(n)}
        edges = nx.random_geometric_graph(n, radius, pos=at).edges
        assert_is(generate.geometric(n, radius, seed), n, edges, False)


def test_a_large_graph_names_the_same_neighbours_on_demand(monkeypatch):
    eager = generate.random_edges(12, 0.3, 1)
    in_neighbors, out_neighbors = eager.in_neighbors, eager.out_neighbors
    monkeypatch.setattr(graphs, "MAX_EDGES_BY_NAME", 0)
    lazy = generate.random_edges(12, 0.3, 1)
    assert type(lazy.in_neighbors) is not type(in_neighbors)
    assert (dict(lazy.in_neighbors), dict(lazy.out_neighbors)) == (in_neighbors, out_neighbors)
    assert {(i, j) for i in out_neighbors for j in out_neighbors[i]} == {
        (i, j) for j in in_neighbors for i in in_neighbors[j]
    }
    assert "12" not in lazy.in_neighbors and pickle.loads(pickle.dumps(lazy)) == eager


def test_streams_seeded_together_are_the_streams(monkeypatch):
    monkeypatch.setattr(random_arrays, "MIN_STREAMS_SEEDED_TOGETHER", 2)
    monkeypatch.setattr(random_arrays, "MAX_STREAMS_SEEDED_TOGETHER", 15)
    stems = ["", "a", 'é"\\', "abc", "\x01" * 500]  # The last has a longer key than the state.
    names = [f"{stem}{i}" for stem in stems for i in range(4)] + ["all alone"]
    drawn = random_arrays.Streams(-7, "loss", names, ..., "x").first_draws(3)
    assert drawn.tolist() == [stream(-7, "loss", name, 3, "x").random() for name in names]


def test_uniform_inputs_of_many_nodes():
    graph = {"kind": "chord", "n": 2500}
    inputs = load_config(
        tables(graph=graph, seed=5, inputs={"uniform": [-3, 1e9]})
    ).experiment.inputs
    assert inputs == {i: between(-3.0, 1e9, stream(5, "input", i)) for i in map(str, range(2500))}


def test_faulty_nodes_are_picked_by_a_shuffle_or_by_out_degree():
    faulty = [{"count": 3, "behavior": "split", "pick": pick} for pick in ("out-degree", "random")]
    graph = {"kind": "random", "n": 40, "in_degree": 4}
    config = load_config(tables(graph=graph, seed=2) | {"faulty": faulty})
    loudest = sorted(config.graph.nodes, key=lambda i: -len(config.graph.out_neighbors[i]))[:3]
    stream(2, "faulty").shuffle(others := [i for i in config.graph.nodes if i not in loudest])
    assert list(config.experiment.faulty) == loudest + others[:3]
