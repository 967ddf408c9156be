"""Python objects in, and arrays, figures and rows out."""

import subprocess
import sys
from pathlib import Path

import nbformat
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse

from iabc.harness import InputError, check, load_config, open_run, run, run_sweep, worst
from support.runs import ROOT, rows, states, tables

SIM = {"engine": "sim"}
ONE_WAY = np.array([[0, 1, 1], [0, 0, 1], [0, 0, 0]])


def simulated(**keys):
    return run(load_config({"f": 0, "cluster": SIM, "max_rounds": 1, **keys}), out=False)


@pytest.mark.parametrize(
    "graph",
    [
        nx.from_numpy_array(ONE_WAY, create_using=nx.DiGraph),
        ONE_WAY,
        ONE_WAY > 0,
        np.where(ONE_WAY, 2.5, np.inf),
        sparse.csr_array(ONE_WAY),
        sparse.coo_matrix(ONE_WAY),
        pd.DataFrame(ONE_WAY)[[2, 0, 1]],
    ],
    ids=lambda graph: type(graph).__name__,
)
def test_the_row_sends_to_the_column(graph):
    assert simulated(graph=graph, inputs=[0, 2, 7]).final == {"0": 0, "1": 1, "2": 3}
    assert check(graph, 1).witness.L[0] in (0, 1, 2)
    assert worst(graph, 0, epsilon=0.1, steps=1, cores=1).verdict == "holds"


@pytest.mark.parametrize(
    "inputs",
    [
        {(1, 1): 3, (0, 0): 0, (0, 1): np.float32(1), (1, np.int64(0)): 2},
        np.arange(4),
        range(4),
        pd.Series([3, 2, 1, 0], pd.MultiIndex.from_product([[1, 0], [1, 0]])),
        {"values": np.arange(4.0)},
    ],
    ids=lambda inputs: type(inputs).__name__,
)
def test_inputs_for_nodes_that_are_tuples(inputs):
    liar = {"node": (1, 1), "behavior": "per-neighbor", "values": {(0, 1): 5}, "rounds": (1, 1)}
    result = simulated(graph=nx.grid_2d_graph(2, 2), inputs=inputs, faulty=[liar])
    assert result.honest == ["(0, 0)", "(0, 1)", "(1, 0)"]
    assert result.states.tolist() == [[0, 1, 2], [1, 2, 4 / 3]]


def test_a_node_may_be_called_as_a_key_is():
    result = simulated(graph=nx.Graph([("file", "node")]), inputs={"file": 1, "node": 3})
    assert result.final == {"file": 2, "node": 2}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"graph": nx.complete_graph([1, "1", 2])}, "graph: the nodes 1 and '1' clash"),
        ({"inputs": {0: 1, "0": 2, 1: 0, 2: 0}}, "inputs: the nodes 0 and '0' clash"),
        ({"inputs": pd.Series([1, 2, 3], [0, 0, 1])}, "clash"),
        ({"inputs": pd.Series([1, np.nan, 3])}, "inputs.values.1: must be"),
        ({"graph": np.ones((2, 3))}, "expected a square matrix"),
        ({"graph": np.array([[0, -1, 4], [4, 0, 4], [-1, 4, 0]])}, "such as matrix > 0"),
    ],
)
def test_what_could_be_misread_is_refused(keys, message):
    with pytest.raises(InputError) as refused:
        simulated(**{"graph": ONE_WAY, "inputs": [0, 1, 2]} | keys)
    assert message in str(refused.value)


def test_a_result_is_the_same_from_memory_and_from_its_folder():
    config = load_config(tables(5, {1: "split"}))
    unwritten = run(config, out=False)
    assert unwritten.folder is None and not list(Path().iterdir())
    stored = run(config, "out")
    assert open_run("out") == stored and stored.honest == ["0", "2", "3", "4"]
    expected = [list(one.values()) for one in states("out")]
    assert unwritten.states.tolist() == open_run("out").states.tolist() == expected
    with pytest.raises(InputError, match="keep_states = true"):
        simulated(graph=ONE_WAY, inputs=[0, 1, 2], keep_states=False).plot()


def test_figures_go_into_a_users_own_and_names_stay_text():
    graph = nx.complete_graph(["<b>", "$x^$", "c", "d"])
    result = simulated(
        graph=graph, inputs=[0, 1, 2, 3], faulty=[{"node": "<b>", "behavior": "silent"}]
    )
    answers = [result, check(graph, 2), worst(graph, 2)]
    figure = Figure((3, 9))
    for answer, axes in zip(answers, figure.subplots(3), strict=True):
        assert answer.plot(axes) is figure and axes.has_data()
        assert "&lt;b&gt;" in answer._repr_html_() and "<b>" not in answer._repr_html_()
    figure.savefig("own.png")
    assert figure.get_size_inches().tolist() == [3, 9]
    assert figure.axes[0].get_title("right") == "simulated"
    assert result.plot(of="spread")._repr_png_().startswith(b"\x89PNG")


def test_a_sweep_gives_typed_rows_for_graphs_and_functions():
    lie = 1000.0
    sweep = {"graph": [nx.complete_graph(4), np.ones((7, 7))], "seed": range(2)}
    config = tables(
        4, {0: lambda view: dict.fromkeys(view.receivers, lie)}, cluster=SIM, sweep=sweep
    )
    table = pd.DataFrame(run_sweep(load_config(config), out=False))
    assert not list(Path().iterdir())
    assert (
        table.seed.tolist() == [0, 1, 0, 1]
        and table.valid.all()
        and set(table.outcome) == {"agreed"}
    )
    assert table.rounds_run[0] == run(load_config(config), out=False).rounds_run
    kept = run_sweep(config, "out")
    assert [row["spread"] for row in kept] == [
        float(row["spread"]) for row in rows("out/results.csv")
    ]


def test_the_example_notebook():
    command = [Path(sys.executable).with_name("jupyter-execute"), "--inplace", "example.ipynb"]
    Path("example.ipynb").write_bytes((ROOT / "docs/example.ipynb").read_bytes())
    ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    cells = nbformat.read("example.ipynb", 4).cells
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    pages = "".join(data.get("text/html", "") for data in shown)
    assert "fails for f = 1" in pages and "holds for f = 1" in pages and "Agreed within" in pages
    assert sum("image/png" in data for data in shown) == 2


def test_a_data_frames_column_of_nodes_is_never_a_coordinate():
    frame = pd.DataFrame({"node": [2, 0, 1], "x": [7.0, 0.0, 2.0]})
    assert simulated(graph=ONE_WAY, inputs=frame).states[0].tolist() == [0, 2, 7]
    assert simulated(graph=ONE_WAY, inputs=frame.assign(y=1)).states[0, 2].tolist() == [7, 1]
    with pytest.raises(InputError, match=r"set_index\('mote'\)"):
        simulated(graph=ONE_WAY, inputs=frame.rename(columns={"node": "mote"}))
