import math
from pathlib import Path

import numpy as np
import pytest

from iabc.harness import InputError, load_config
from iabc.harness.config.overrides import apply_overrides
from support.runs import cli, tables, write

TRIANGLE = [["a", "b"], ["b", "c"], ["c", "a"]]
BAD = [
    ({"epsilom": 1}, "epsilom: unknown key; did you mean 'epsilon'?"),
    ({"graph.seed": 1}, "graph.seed: unknown key here; it belongs at the top"),
    ({"engine": "tasks"}, "engine: unknown key here; it belongs under [cluster]"),
    ({"f": "1"}, "f: must be a whole number, not '1'"),
    ({"f": True}, "f: must be a whole number, not True"),
    ({"f": -1}, "f: must be greater than or equal to 0"),
    ({"epsilon": math.nan}, "epsilon: must be a finite number"),
    ({"format": 3}, "format: 3 is newer than this iabc reads"),
    ({"min_rounds": 2000}, "min_rounds: must not exceed max_rounds, which is 1000"),
    ({"cluster.engine": "threads"}, "cluster.engine: must be 'tasks'"),
    ({"timing.round_timeout": 0}, "timing.round_timeout: must be greater than 0"),
    ({"graph": {}}, "graph: needs exactly one of kind, edges, file"),
    ({"graph.kind": "hypercube"}, "graph: kind = 'hypercube' takes d; it has n"),
    ({"graph.n": 10**6}, "graph: this would make about 999,999,000,000 edges"),
    ({"graph.kind": "chord", "f": 2}, "needs n of at least 2f+2 = 6"),
    ({"f": 2}, "graph: node '0' has in-degree 3, and so falls short of the 2f = 4"),
    ({"graph.edges": [*TRIANGLE, ["b", "b"]]}, "graph.edges.3: 'b' sends to itself"),
    ({"graph.edges": [["a", "b", "c"]]}, "graph.edges.0: must be a list of two items"),
    ({"graph.edges": [["a", 1.5]]}, "graph.edges.0.1: a node name must be a string or"),
    ({"graph.edges": [["a", "x" * 256]]}, "longer than 255 bytes"),
    ({"graph.file": "nowhere.csv"}, "graph.file: nowhere.csv: cannot read: No such file"),
    ({"inputs.file": "nowhere.csv"}, "inputs.file: nowhere.csv: cannot read"),
    ({"inputs.uniform": [2, 1]}, "inputs.uniform: the smaller end comes first"),
    ({"inputs.values": [1, 2]}, "inputs.values: has 2 values; give one for each of the 4"),
    ({"inputs.values": [1, 2, 3, math.inf]}, "inputs.values.3: must be finite"),
    ({"inputs.values": [1, 2, 3, 1e301]}, "inputs.values.3: must be finite and at most 1e+300"),
    ({"inputs.values": {"0": 1, "1": 1}}, "every honest node needs an input; add '2'"),
    ({"inputs.values": {"9": 1}}, "inputs.values.9: the graph has no node '9'"),
    ({"inputs.values": {"0": 1, "0 ": 2}}, "inputs.values: names the node '0' twice"),
    ({"faulty.0.node": 9}, "faulty.0.node: the graph has no node '9'; choose from '0', '1'"),
    ({"faulty.0.behavior": "spilt"}, "faulty.0.behavior: 'spilt' is unknown; did you mean 'split'"),
    ({"faulty.0.lo": 1}, "faulty.0.lo: unknown key; did you mean 'low'?"),
    ({"faulty.0.low": "x"}, "faulty.0.low: must be a number"),
    ({"faulty.0.low": 2, "faulty.0.high": 1}, "faulty.0: low (2.0) must not exceed high"),
    ({"faulty.1": {"node": 3, "behavior": "silent"}}, "faulty.1.node: '3' is already faulty"),
    ({"faulty.0.rounds": [0, 2]}, "faulty.0.rounds.0: must be greater than or equal to 1"),
    ({"faulty.0.count": 1}, "faulty.0: needs exactly one of node, count"),
    ({"faulty.1": {"count": 4, "behavior": "split"}}, "faulty.1.count: only 3 nodes are left"),
    ({"faulty.0.behavior": "no.py:x"}, "faulty.0.behavior: no.py: cannot read"),
    ({"rule": "wmsr"}, "rule: 'wmsr' is unknown; did you mean 'w-msr'?"),
    ({"faulty.0.behavior": "flood", "cluster.engine": "sim"}, "'flood' needs real sockets"),
    ({"network.schedule": "worst"}, "network.schedule: must be 'nearest'"),
    ({"timing.mode": "async", "network.loss": 0.1}, "network.loss: async mode assumes reliable"),
    ({"timing.mode": "async", "graph.n": 6, "f": 2}, "falls short of the 3f = 6"),
    ({"network.slow.0": {"edge": [0, 0], "delay_ms": 1}}, "slow.0.edge: the graph has no edge"),
    ({"network.partition.0.nodes": [7]}, "partition.0.nodes: the graph has no node '7'"),
    ({"network.partition.0.oneway": True}, "oneway: unknown key; did you mean 'one_way'?"),
    ({"faulty": {"node": 3}}, "write [[faulty]]"),
    (
        {"faulty.0.behavior": "per-neighbor", "faulty.0.values": {"3": 1}},
        "faulty.0.values.3: '3' has no edge to '3'",
    ),
]


@pytest.mark.parametrize(("changes", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_input_names_the_file_the_key_and_the_remedy(changes, message, tmp_path):
    result = cli("run", write(apply_overrides(tables(faulty={3: "split"}), changes)))
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: x.toml: ")
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["x.toml"]


@pytest.mark.parametrize(
    ("text", "message"),
    [("f = = 1", "line 1"), ("", "f: is required"), ("f = " + "[" * 9999, "nested deeper")],
    ids=["syntax", "empty", "deep"],
)
def test_broken_toml(text, message):
    Path("x.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_config("x.toml")


def test_a_faulty_node_needs_no_input():
    config = load_config(tables(faulty={1: "crash"}, inputs={"values": [0, 3, 10]}))
    assert config.experiment.inputs == {"0": 0.0, "1": 5.0, "2": 3.0, "3": 10.0}


def test_numbers_may_be_numpys():
    config = load_config(tables(inputs={"values": np.arange(4.0)}), {"seed": np.int64(3)})
    assert (config.experiment.inputs["3"], config.settings.seed) == (3.0, 3)


def test_faulty_nodes_by_count():
    def picked(seed=0, **keys):
        config = tables(f=2, seed=seed, faulty={0: "crash"}, graph={"kind": "core", "n": 30})
        return list(
            load_config(config, {"faulty.1": {"behavior": "split", **keys}}).experiment.faulty
        )

    assert picked(count="f", pick="out-degree") == ["0", "1", "2"]
    assert picked(count=3) == picked(count=3) != picked(1, count=3)
    assert len(picked(count=28)) == 29


def test_a_nodes_uniform_input_does_not_depend_on_the_others():
    small, large = (load_config(tables(n)).experiment.inputs for n in (4, 9))
    assert small.items() <= large.items()
    assert small != load_config(tables(seed=1)).experiment.inputs


def test_overrides_reach_into_lists_and_replace_sources():
    original = tables(7, {5: "split", 6: "split"})
    changes = {"faulty.behavior": "constant", "faulty.1.value": 2, "inputs.values": [1] * 7}
    config = load_config(original, changes)
    assert [behavior.value for behavior in config.experiment.faulty.values()] == [1000, 2]
    assert set(config.experiment.inputs.values()) == {1.0}
    assert original == tables(7, {5: "split", 6: "split"})


def graph_of(f=1, seed=0, **keys):
    return load_config(tables(f=f, seed=seed, graph=keys)).graph


def test_the_papers_graphs():
    assert graph_of(kind="chord", n=5).out_neighbors["3"] == ("0", "1", "4")
    assert graph_of(kind="hypercube", d=3).in_neighbors["5"] == ("1", "4", "7")
    core = graph_of(kind="core", n=6).in_neighbors
    assert (core["1"], core["4"]) == (("0", "2", "3", "4", "5"), ("0", "1", "2"))
    assert graph_of(f=0, edges=TRIANGLE, directed=False).edge_count == 6


@pytest.mark.parametrize(
    ("keys", "edges"),
    [
        ({"kind": "random", "p": 0.25}, 0.25 * 9900),
        ({"kind": "random", "in_degree": 7}, 700),
        ({"kind": "geometric", "radius": 0.3}, 0.215 * 9900),  # πr² − 8r³/3 + r⁴/2
    ],
)
def test_random_graphs_are_seeded_and_as_dense_as_asked(keys, edges):
    graph = graph_of(0, n=100, **keys)
    assert graph == graph_of(0, n=100, **keys) != graph_of(0, seed=1, n=100, **keys)
    assert graph.edge_count == pytest.approx(edges, rel=0.15)
    assert all(i != j for i, j in graph.edges())
