"""Reads files that hold more than a graph: totals, times, positions or further columns.

`wrong_graphs/expected.tsv` gives the numbers of nodes and edges of each sample. Its column
`may_refuse` says whether the file may be refused (`yes`), must be read (`no`), or has no right
reading (`must`). The other tests try further files of the same kinds. In them, edges are written as
pairs of one-character names: "12 23" is 1 → 2 and 2 → 3.
"""

import csv
import json
import re
import shlex
from itertools import permutations
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io

from iabc.harness import InputError
from iabc.harness.formats.choices import Choices
from iabc.harness.formats.read_graph import read_graph
from support.graph_files import saved, table
from support.runs import cli

SAMPLES = Path(__file__).with_name("wrong_graphs")
EXPECTED = list(csv.DictReader((SAMPLES / "expected.tsv").read_text().splitlines(), delimiter="\t"))
CAUSE_BY_REFUSED_SAMPLE = {
    "positions-whole.txt": "table of positions",
    "formula-weights.xlsx": "never computed",
}
MERGED = "the links of all times were merged"
RING = "12 23 34 41"
K4 = " ".join(map("".join, permutations("1234", 2)))


def read(content, **options):
    Path("x").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_graph(Path("x"), Choices(**options))


def edges(loaded):
    """Return the edges in sorted order, and check that the graph has no further node."""
    assert set(loaded.graph.nodes) == {node for edge in loaded.graph.edges() for node in edge}
    return " ".join(sorted(map("".join, loaded.graph.edges())))


def notes(loaded):
    return "\n".join(loaded.notes)


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_a_sample_is_read_rightly_or_refused_with_its_cause(row):
    arguments = [str(SAMPLES / row["file"]), "-f", "0", "--json", *shlex.split(row["options"])]
    found = json.loads(cli("check", *arguments).stdout)
    if row["file"] == "timed-links.csv":
        assert MERGED in found["notes"][0]
    elif row["may_refuse"] == "must":
        assert CAUSE_BY_REFUSED_SAMPLE[row["file"]] in found["error"]
    elif row["file"] == "dynweight.gexf":
        assert (found["nodes"], found["edges"], MERGED in found["notes"][0]) == (2, 1, True)
    else:
        assert (str(found.get("nodes")), str(found.get("edges"))) == (row["nodes"], row["edges"])


# Further columns


def with_column(header, links, odd, usual):
    """Return an edge list in which the first and the third row end with `odd`."""
    rows = [[*link, odd if k in (0, 2) else usual] for k, link in enumerate(links.split())]
    return f"{header}\n{table(rows, ',')}"


@pytest.mark.parametrize(
    ("header", "links", "odd", "usual"),
    [
        ("source,target,delay_ms", K4, 0, 12),
        ("source,target,packetLossRate", K4, "0%", "2%"),
        ("tx,rx,loss", K4, 0, 0.1),
        ("von,nach,Paketverlust", K4, 0, 0.1),
        ("u,v,port", K4, 0, 1),
        ("source,target,encrypted", K4, "false", "true"),
        ("source,target,remark", K4, "down", "fine"),
        ("source,target,capacity", K4, 0, 0),
        ("source,target,anything", RING, 0, 7),
        ("source,target,weight,anything", K4, "2,0", "2,1"),
    ],
)
def test_a_zero_without_evidence_is_a_link_with_a_warning(header, links, odd, usual):
    loaded = read(with_column(header, links, odd, usual))
    assert edges(loaded) == links
    assert f"if they are none, give --columns {','.join(header.split(',')[:2])}," in notes(loaded)


def test_the_option_in_the_warning_leaves_the_rows_out():
    [note] = read(with_column("source,target,comment", K4, "none", "x")).notes
    options = shlex.split(note.partition("give ")[2])
    assert json.loads(cli("check", "x", "-f", "0", "--json", *options).stdout)["edges"] == 10


@pytest.mark.parametrize(
    ("header", "links", "odd", "usual"),
    [
        ("source,target,Zustellquote", K4, 0, 0.9),
        ("source,target,link_quality", RING, 0, 0.9),
        ("source,target,toimii", RING, 0, 1),
        ("source,target,anything", RING, "down", "fine"),
        ("source,target,delay", RING, "Inf", 3),
        ("source,target,delay", K4, -1, 3),
        ("source,target,weight,port_status", RING, "2,0", "2,1"),
    ],
)
def test_a_title_or_a_shape_that_suggests_no_link_is_asked_about(header, links, odd, usual):
    with pytest.raises(InputError, match="says that some rows are no links") as refusal:
        read(with_column(header, links, odd, usual))
    counts = re.findall(r"(\d+) directed edges", str(refusal.value))
    assert list(map(int, counts)) == [len(links.split()), len(links.split()) - 2]


# Times


@pytest.mark.parametrize(
    "text",
    [
        "von;nach;Zeitpunkt\n1;2;5\n2;3;5\n3;4;6\n4;1;7",
        "source,target,weight,seen_at\n1,2,1,08:00\n2,3,1,09:00\n3,4,1,08:00\n4,1,1,08:30",
        "source,target,start,end\n1,2,0,4\n2,3,2,5\n3,4,1,2\n4,1,0,9",
        "*Vertices 4\n*Arcs\n1 2 1 [1-3]\n2 3 1 [4-*]\n3 4\n4 1",
        "time_s,u,v\n0,1,2\n10,2,3\n10,3,4\n20,4,1",
        "1 2 1082040961\n2 3 1082155839\n3 4 1082040000\n4 1 1082414391",
        "source,target,hetki\n1,2,3\n2,3,3\n3,4,5\n4,1,8\n1,2,8",
        "% asym positive\n1 2 1 1082040961\n2 3 1 1082155839\n3 4 1 1082155839\n4 1 1 1082155839",
        "1 2 {'t': 0}\n2 3 {'t': 1}\n3 4 {'t': 0}\n4 1 {'t': 1}",
        json.dumps([{"source": i, "target": j, "timestamp": i} for i, j in RING.split()]),
    ],
)
def test_links_of_several_times_are_merged_with_a_warning(text):
    loaded = read(text)
    assert (edges(loaded), MERGED in notes(loaded)) == (RING, True)


def test_naming_the_columns_does_not_hide_the_times():
    assert MERGED in notes(read("t,a,b\n1,x,y\n2,y,x", columns=["a", "b"]))


@pytest.mark.parametrize("title", ["date", "travel_time", "delay"])
def test_one_time_or_a_duration_needs_no_warning(title):
    odd = 5 if title == "date" else 4
    assert not read(with_column(f"source,target,{title}", RING, odd, 5)).notes


def test_a_gexf_weight_that_changes_is_a_link_if_it_ever_is_one():
    def edge(source, target, *weights):
        values = (f'<attvalue for="w" value="{w}" start="{t}"/>' for t, w in enumerate(weights))
        ends = f'source="{source}" target="{target}"'
        return f'<edge {ends} weight="1"><attvalues>{"".join(values)}</attvalues></edge>'

    loaded = read(
        '<gexf><graph defaultedgetype="directed"><attributes class="edge">'
        '<attribute id="w" title="Weight"/></attributes><nodes><node id="a"/><node id="b"/>'
        f'<node id="c"/></nodes><edges>{edge("a", "b", 0, 2, 0)}{edge("b", "c", 1)}'
        f"{edge('c', 'a', 0, 0)}</edges></graph></gexf>"
    )
    assert edges(loaded) == "ab bc"


# Totals, terminators, counts and other tools' habits


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            ";a;b;c;Yhteensä\na;0;0,5;0;0,5\nb;0;0;2;2\nc;1;1;0;2\nYhteensä;1;1,5;2;4,5",
            "ab bc ca cb",
        ),
        (",a,b,c,Out\na,0,1,0,1\nb,0,0,1,1\nc,1,1,0,2\nIn,1,2,1,", "ab bc ca cb"),
        (",a,b,c,k\na,0,1,0,1\nb,0,0,1,1\nc,1,1,0,2\nk,1,2,1,", "ab bc ca cb"),
        ("to,a,b,c,Sum\na,0,1,0,1\nb,0,0,1,1\nc,1,1,0,2", "ab bc ca cb"),
        (",a,b,c\na,,1,\nb,,,1\nc,1,1,\nΣ,1,2,1", "ab bc ca cb"),
        (",a,b,c,links\na,0,5,0,1\nb,0,0,7,1\nc,3,4,0,2\nlinks,1,2,1,4", "ab bc ca cb"),
        ("  a b c Sum\na 0 1 0 1\nb 0 0 1 1\nc 1 1 0 2\nSum 1 2 1 4", "ab bc ca cb"),
        ("Links\n,1,2,3,All\n1,0,1,0,1\n2,0,0,1,1\n3,1,0,0,1\nAll,1,1,1,3", "12 23 31"),
        ("0 1 0 1\n0 0 1 1\n1 1 0 2\n1 2 1 4", "01 12 20 21"),
        (",Total,a,b,c\nTotal,3,1,1,1\na,1,0,1,0\nb,1,0,0,1\nc,1,1,0,0", "ab bc ca"),
        # The hub of a wheel has the entries that totals would have.
        (",a,b,c,h\na,0,1,0,1\nb,0,0,1,1\nc,1,0,0,1\nh,1,1,1,0", "ab ah bc bh ca ch ha hb hc"),
        (",a,b,c\na,0,2,2\nb,2,0,2\nc,2,2,0", "ab ac ba bc ca cb"),
        ("1 2;\n2 3;\n3 4;\n4 1", RING),
        ("from,to\n1,2;\n2,3;\n3,4;\n4,1;", RING),
        ("1 2,\n2 3,\n3 4,\n4 1,", RING),
        ("1: 2;\n2: 3;\n3: 4;\n4: 1;", RING),
        ("0 1 0 0;\n0 0 1 0;\n0 0 0 1;\n1 0 0 0;", "01 12 23 30"),
        (
            "<NUMBER OF NODES> 4\n<END OF METADATA>\n\n~\tinit_node\tterm_node\tlength\ttoll\t;\n"
            + "".join(f"\t{i}\t{j}\t6\t0\t;\n" for i, j in RING.split()),
            RING,
        ),
        ("4 4\n1 0.5 2\n2 1.5 1\n3 2 2\n4 1 3\n1 2\n2 3\n3 4\n4 1", RING),
        ("3 2\na 1 2\nb 2 1\nc 3 3\na b\nb c", "ab bc"),
        ("Ends,,Out,\nu,v,km,loss\n1,2,5,0\n2,3,5,0\n3,4,5,0\n4,1,6,1\n1,2,7,1", RING),
        ("%%MatrixMarket matrix array real general\n2 2\n0.0D0\n1.0d0\n0.D+00\n0", "21"),
        ("0.0D+00 1.0D+00 0.0D+00\n0.0D+00 0.0D+00 2.5D-01\n1.0D+00 0.0D+00 0.0D+00", "01 12 20"),
        ("node,parent,x,y\n2,1,5,5\n3,1,6,2\n4,2,1,7", "21 31 42"),
        ("id,node_x,node_y\n1,1,2\n2,2,3\n3,3,4\n4,4,1\n5,1,3", "12 13 23 34 41"),
    ],
)
def test_what_stands_beside_the_links_is_no_part_of_the_graph(text, expected):
    assert edges(read(text)) == expected


def test_totals_that_do_not_add_up_get_a_warning():
    text = ",a,b,c,Total\na,0,1,1,2\nb,1,0,1,9\nc,1,1,0,2\nTotal,2,2,2,6"
    assert "if it holds totals" in notes(read(text))


@pytest.mark.parametrize("corner", ["", "node"])
def test_a_matrix_beside_a_further_column_is_not_read_as_edges(corner):
    with pytest.raises(InputError, match="rows and columns differ in 'Remarks'"):
        read(f"{corner},a,b,c,Remarks\na,0,1,2,new\nb,1,0,0,new\nc,2,1,0,old")


def test_octave_keeps_nodes_without_edges_also_beside_other_variables():
    loaded = read(
        "# name: n\n# type: scalar\n4\n\n\n# name: xy\n# type: matrix\n# rows: 2\n# columns: 2\n"
        " 5 7\n 8 9\n\n\n# name: A\n# type: sparse bool matrix\n# nnz: 3\n# rows: 4\n# columns: 4\n"
        "3 1 1\n1 2 1\n2 3 1\n"
    )
    assert (len(loaded.graph.nodes), loaded.graph.edge_count) == (4, 3)


# Positions, and tables of nodes


@pytest.mark.parametrize(
    "header", ["id,x_m,y_m", "Knoten,Rechtswert,Hochwert", "node,PosX,PosY", "mote,east,north"]
)
@pytest.mark.parametrize(
    "rows",
    ["1,0.5,3\n2,4.5,1\n3,2.5,4\n4,1.5,2", "1,3,0.5\n2,1,4.5\n3,4,2\n4,2,1", "1,2,3\n2,3,1\n3,1,2"],
)
def test_a_table_of_positions_is_refused(header, rows):
    with pytest.raises(InputError, match="table of positions"):
        read(f"{header}\n{rows}")


@pytest.mark.parametrize(
    "text",
    [
        "solmu,leveys,korkeus\n1,0.5,3\n2,4.5,1\n3,2.5,4\n4,1.5,1\n5,3.5,2",
        "solmu,leveys,korkeus\n1,3,0.5\n2,1,4.5\n3,4,2.5\n4,1,1.5\n5,2,3.5",
        "# mote xloc yloc\n1 3 0.5\n2 1 4.5\n3 4 2.5\n4 2 1.5",
        "node,row,col\n1,0,0\n2,0,1\n3,1,0\n4,1,1",
        "city,country,population\nAvon,North,15\nBrill,North,25\nDale,South,3",
    ],
)
def test_other_tables_of_nodes_are_refused(text):
    with pytest.raises(InputError, match="no two columns look like"):
        read(text)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    return saved(book.save)


SITES = "name,site\n1,north\n2,north\n3,south\n4,south"
LINKS = "1,2\n2,3\n3,4\n4,1"


@pytest.mark.parametrize(
    "sheets",
    [
        {"One": SITES, "Two": LINKS},
        {"One": SITES, "Two": f"from,to\n{LINKS}", "Three": "Measured in May"},
        {"Knoten": "1,2\n2,1\n3,1\n4,2", "Kanten": LINKS},
    ],
)
def test_a_sheet_of_nodes_is_not_the_graph(sheets):
    assert edges(read(workbook(**sheets))) == RING


@pytest.mark.parametrize(
    "broken", [f"from,to\n{LINKS}\n3,", f"{LINKS}\n1,3\n#REF!,2", ",a,b\na,0,?\nb,1,0"]
)
def test_a_fault_in_the_links_does_not_make_another_sheet_the_graph(broken):
    with pytest.raises(InputError, match=r"(?s)line \d.*Two"):
        read(workbook(One=SITES, Two=broken))


@pytest.mark.parametrize(
    "others",
    [
        {"p": [[3, 9], [7, 2], [5, 5]]},
        {"xy": [[0, 1], [1, 2], [2, 0]]},
        {"grid": [[0, 0], [0, 1], [1, 0]]},
        {"p": [[1.5, 2], [3, 4.5], [0, 1]], "log": [[k, 100 - k] for k in range(9)]},
    ],
)
def test_one_square_matrix_beside_coordinates_is_the_graph(others):
    variables = {"A": np.roll(np.eye(3), 1, axis=1), **others}
    assert edges(read(saved(scipy.io.savemat, variables))) == "01 12 20"
