"""Reads the sample files in `misread/`, which are easy to mistake for another graph or input.

`misread/expected.tsv` gives the numbers of nodes and edges of each graph. Its column `may_refuse`
says whether the file may be refused (`yes`), must be read (`no`) or must be refused (`must`).
"""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from iabc.harness import InputError, load_config
from support.runs import cli

SAMPLES = Path(__file__).with_name("misread")
EXPECTED = list(csv.DictReader((SAMPLES / "expected.tsv").read_text().splitlines(), delimiter="\t"))
K4 = {"edges": [[1, 2], [1, 3], [1, 4], [2, 3], [2, 4], [3, 4]], "directed": False}
READINGS = {"1": 20.5, "2": 21, "3": 19, "4": 22}


def check(name, *options):
    """Run `iabc check` on a sample, and return its JSON output."""
    return json.loads(cli("check", str(SAMPLES / name), "-f", "0", "--json", *options).stdout)


def size(found):
    """Return the numbers of nodes and edges as text, as `expected.tsv` has them."""
    return str(found.get("nodes")), str(found.get("edges"))


def inputs(text=None, graph=K4, **keys):
    """Load inputs from this text, or from the file that `keys` names."""
    if text is not None:
        Path("x.csv").write_text(text, encoding="utf-8")
    return load_config(
        {"f": 0, "graph": graph, "inputs": {"file": "x.csv"} | keys}
    ).experiment.inputs


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_a_sample_is_read_rightly_or_refused_with_an_option_that_does(row):
    found, right = check(row["file"]), (row["nodes"], row["edges"])
    if row["may_refuse"] == "must":
        assert "error" in found
    elif row["may_refuse"] == "no" or "error" not in found:
        assert size(found) == right, found
    else:
        offered = re.findall(r"^  (--.*?)   ", found["error"], re.M)
        assert right in [size(check(row["file"], *shlex.split(option))) for option in offered]


def test_the_options_that_the_samples_name():
    assert size(check("workspace.mat", "--variable", "A")) == ("5", "20")
    assert size(check("neighbours3.txt", "--format", "adjlist")) == ("5", "15")
    assert "--columns 0,1" in check("pandas-header-0-1.csv")["notes"][0]
    assert size(check("pandas-header-0-1.csv", "--columns", "0,1")) == ("4", "11")


def test_what_was_read_is_shown():
    found = check("link-id.csv")
    assert (found["first_edges"][0], found["unread"]) == (["1", "2"], ["'link_id'"])
    assert "numbered from 0" in check("inf.csv")["read"]
    graph = f"[graph]\nfile = '{SAMPLES / 'link-id.csv'}'"
    Path("x.toml").write_text(f"f = 0\ncluster.engine = 'sim'\ninputs.uniform = [0, 1]\n{graph}")
    for command in ("check", "run"):
        assert re.search(r"1 → 2, 1 → 3.*\n.*unread +'link_id'", cli(command, "x.toml").output)


def test_a_config_is_told_the_key_and_not_the_flag():
    graph = {"file": str(SAMPLES / "pdr.csv")}
    with pytest.raises(InputError, match=re.escape('columns = ["source", "target", "pdr"]')):
        inputs("1\n2\n3\n4", graph)
    assert len(inputs("1\n2\n3\n4", graph | {"columns": ["source", "target", "pdr"]})) == 4


def test_yeds_labels_are_the_names_unless_the_config_uses_its_ids():
    config = {
        "f": 1,
        "graph": {"file": str(SAMPLES / "yed.graphml")},
        "inputs": {"uniform": [0, 1]},
    }
    assert load_config(config).graph.nodes == ("pump", "tank", "valve", "meter")
    by_id = load_config(config | {"faulty": [{"node": "n2", "behavior": "constant"}]})
    assert by_id.graph.nodes == ("n0", "n1", "n2", "n3")


def test_the_sample_readings():
    assert load_config(SAMPLES / "readings-id.toml").experiment.honest_inputs == {
        "2": 19,
        "3": 21,
        "4": 20.5,
    }
    for name in ("readings-column.csv", "readings-numpy.txt"):
        assert inputs(file=str(SAMPLES / name)) == READINGS
    several = str(SAMPLES / "readings-3col.csv")
    with pytest.raises(InputError, match=re.escape('columns = ["moteid", "humidity"]')):
        inputs(file=several)
    assert inputs(file=several, columns=["moteid", "temperature"]) == READINGS


@pytest.mark.parametrize(
    "text",
    [
        '"","mote","temp"\n"1",4,22\n"2",3,19\n"3",2,21\n"4",1,20.5',
        '"mote" "temp"\n"1" 4 22\n"2" 3 19\n"3" 2 21\n"4" 1 20.5',
        ",0\n1,20.5\n2,21\n3,19\n4,22",
        "time,station,temp\n9,1,20.5\n9,2,21\n9,3,19\n9,4,22",
        "temperature\n20.5\n21\n19\n22",
        "20.5 21 19 22",
        "temp,sensor\n22,4\n19,3\n21,2\n20.5,1",
        "4,3,2,1\n22,19,21,20.5",
    ],
)
def test_readings_in_other_shapes(text):
    assert inputs(text) == READINGS


@pytest.mark.parametrize("cells", ["1,234.5 7", "1.234,5 7", "1'234.5 7", "1234.5 1,000,007"])
def test_grouped_thousands_with_one_meaning_are_read(cells):
    first, second = cells.split()
    assert inputs(f"1\t{first}\n2\t{second}\n3\t0\n4\t0")["1"] == 1234.5


def test_a_row_number_does_not_stand_in_for_a_damaged_column_of_nodes():
    with pytest.raises(InputError, match="cannot tell which columns"):
        inputs("id,sensor_id,value\n1,4,5\n2,4,6\n3,2,7\n4,1,8")
    with pytest.raises(InputError, match="line 3: the graph has no node '33'"):
        inputs("id,sensor_id,value\n1,4,5\n2,33,6\n3,2,7\n4,1,8")


def test_values_without_nodes_need_the_nodes_to_be_in_numeric_order():
    graph = {"edges": [[2, 1], [1, 3]]}
    [warning] = load_config({"f": 0, "graph": graph, "inputs": {"values": [1, 2, 3]}}).warnings
    assert "in the order '2', '1', '3'" in warning
    with pytest.raises(InputError, match="in the order '2', '1', '3'"):
        inputs("5\n6\n7", graph)


def test_a_no_break_space_in_a_config_is_named_in_the_error():
    Path("x.toml").write_text("f\u00a0= 1", encoding="utf-8")
    with pytest.raises(InputError, match="no-break space"):
        load_config("x.toml")
