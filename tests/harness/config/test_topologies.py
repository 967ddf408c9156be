"""The kinds of topology under [graph]: adding one takes a single file."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from iabc.harness import InputError, load_config
from iabc.harness.config.topologies import graph_keys, graph_lists
from support.runs import ROOT, states, stored, tables, write

BLINKING = '''
"""`graph.blinking = n`: a complete graph, in which node 1 hears nobody in even rounds."""

from iabc.harness.config.topologies import TopologySection
from iabc.harness.model.generators import complete
from iabc.harness.model.graph import Graph
from iabc.harness.model.loaded_graph import LoadedGraph
from iabc.node.algorithm.topology import Topology


class BlinkingTopology(Topology):
    def __init__(self, graph):
        super().__init__(graph)
        self.even = Graph.of(graph.nodes, [edge for edge in graph.edges() if edge[1] != "1"])

    def active_edges(self, round):
        return self.all_edges if round % 2 else self.even

    @property
    def turns(self):
        return [(self.all_edges, 1), (self.even, 1)]


class BlinkingSection(TopologySection):
    source_keys = ("blinking",)
    blinking: int

    def build(self, document, settings):
        graph = complete(self.blinking)
        return LoadedGraph(graph, "blinking", changing_topology=BlinkingTopology(graph))

    def to_stored(self, loaded_graph, code_files):
        return self.model_dump()


SECTION = BlinkingSection
'''
RUN_COMMANDS_WITH_THE_NEW_FILE = """
import json, sys
from iabc.harness.config import topologies

topologies.__path__.append("added")
from support.runs import cli

ran = [cli(*command.split()) for command in sys.argv[1:]]
print(json.dumps([(each.exit_code, each.stdout, each.stderr) for each in ran]))
"""


def test_one_new_file_adds_a_kind_of_topology():
    Path("added").mkdir()
    Path("added/blinking.py").write_text(BLINKING)
    write(tables(5, {0: "split"}, epsilon=0.01))
    write(
        tables(graph={"blinking": 5}, timing={"mode": "clock"}, deploy={"addresses": {}}), "y.toml"
    )
    blinking = "run x.toml --set graph.blinking=5"
    commands = {
        "simulate": f"{blinking} --set cluster.engine=sim --out simulated",
        "sockets": f"{blinking} --set transcript=true --out real",
        "audit": "audit real --json",
        "repeat": "run real/config.toml --out again",
        "check": "check y.toml --json",
        "worst": "worst y.toml --json",
        "deploy": "deploy y.toml --out net",
        "async": f"{blinking} --set timing.mode=async",
        "misspelt": "run y.toml --set graph.blinkng=5",
    }
    code = f"import sys; sys.path.append({str(ROOT / 'tests')!r}){RUN_COMMANDS_WITH_THE_NEW_FILE}"
    output = subprocess.check_output([sys.executable, "-c", code, *commands.values()])
    statuses, stdouts, stderrs = (
        dict(zip(commands, column, strict=True)) for column in zip(*json.loads(output), strict=True)
    )
    # The audit's status is 1 because it catches the liar.
    assert list(statuses.values()) == [0, 0, 1, 0, 0, 3, 2, 2, 2], stderrs

    real = states("real")
    assert real == states("simulated") == states("again")
    assert real[0]["1"] != real[1]["1"] == real[2]["1"] != real[3]["1"]
    assert (stored("real")["simulated"], stored("real")["bound"]) == (False, None)
    audit = json.loads(stdouts["audit"])
    assert (audit["problems"], audit["equivocators"]) == ([], ["0"])
    assert audit["replayed"] == 4 * stored("real")["rounds_run"]
    assert len(json.loads(stdouts["check"])["graphs"]) == 2
    assert "does not cover a graph that changes" in stdouts["worst"]
    assert "graph.blinking: only `iabc run`" in stderrs["deploy"]
    assert "needs timing.mode" in stderrs["async"]
    assert "did you mean 'blinking'" in stderrs["misspelt"]


FOUR = {"kind": "complete", "n": 4}


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (3, "graph: must be a table, not 3"),
        ({"shedule": [FOUR]}, "graph.shedule: unknown key; did you mean 'schedule'?"),
        (FOUR | {"schedule": [FOUR]}, "graph: needs exactly one of kind, edges, file, schedule"),
        (
            FOUR | {"rounds": 2},
            "graph.rounds: unknown key here; it belongs in an entry of graph.sc",
        ),
        ({"schedule": FOUR}, "write [[graph.schedule]]"),
        ({"schedule": [{"schedule": [FOUR]}]}, "schedule.0: a schedule cannot hold another"),
        ({"schedule": [FOUR | {"round": 2}]}, "schedule.0.round: unknown key; did you mean 'rou"),
    ],
)
def test_a_mistake_under_graph_is_named(graph, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_config(tables(graph=graph))


def test_none_leaves_out_the_key_of_another_kind():
    assert load_config(tables(graph=FOUR | {"schedule": None})).experiment.topology.is_fixed
    config = load_config(tables(graph={"kind": None, "schedule": [FOUR]}))
    assert not config.experiment.topology.is_fixed


def test_the_docs_name_every_key_under_graph():
    keys = graph_keys() + [key for entry in graph_lists().values() for key in entry.model_fields]
    page = (ROOT / "docs/config.md").read_text(encoding="utf-8")
    assert [key for key in keys if f"`{key}`" not in page] == []
