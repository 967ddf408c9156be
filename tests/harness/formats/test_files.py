"""Reads one small graph, and some inputs, in the formats and encodings in which people save them.

Each file must give the expected result, or be refused with a message that names the cause.
"""

import io
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from iabc.harness import InputError, load_config
from iabc.harness.formats.choices import Choices
from iabc.harness.formats.read_graph import read_graph, read_source
from iabc.harness.formats.source import Source
from iabc.harness.util.text_files import MAX_FILE_BYTES
from support.runs import tables

EDGES = {("é", "b"), ("b", "c"), ("c", "d"), ("d", "é"), ("é", "c")}
GRAPH = nx.DiGraph(sorted(EDGES))
MATRIX = np.array([[0, 1, 1, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]])
MATRIX_EDGES = {("0", "1"), ("1", "2"), ("2", "3"), ("3", "0"), ("0", "2")}


def lines(pattern):
    """Return a line for each of `EDGES`, with its sender and receiver put into the pattern."""
    return "".join(pattern.format(*edge) + "\n" for edge in sorted(EDGES))


# Each of these files, by its name, holds `EDGES`.
FILES = {
    "plain.txt": lines("{} {}"),
    "snap.txt": "# Directed graph: x\n# FromNodeId\tToNodeId\n" + lines("{}\t{}"),
    "networkx.txt": lines("{} {} {{'weight': 2}}") + "b d {'weight': 0}\n",
    "header.csv": " FROM , To \n" + lines(" {} , {} "),
    "titled.csv": "Links, as of May\n,\n\nsource,target\n" + lines("{},{}") + ",\n",
    "swapped.csv": "target,source\n" + lines("{1},{0}"),
    "european.csv": "sep=;\nSource;Target;Weight\n" + lines("{};{};0,5") + "b;d;0,0\n",
    "gephi.csv": "Source,Target,Type,Id\n" + lines("{},{},Directed,7"),
    "pandas-edges.csv": ",source,target\n" + lines("7,{},{}"),
    "pandas.csv": ",é,b,c,d\né,0,1,1,0\nb,0,0,1,0\nc,0,0,0,1\nd,1,0,0,0\n",
    "shuffled.csv": "x;d;c;b;é\né;0;0,5;1;0\nb;0;1;0;0\nc;1;0;0;0\nd;0;0;0;1\n",
    "blanks.csv": "My matrix\n,é,b,c,d\né,,1,1,\nb,,,1,\nc,,,,1\nd,1,,,\n",
    "r.txt": '"é" "b" "c" "d"\n"é" 0 1 1 0\n"b" 0 0 1 0\n"c" 0 0 0 1\n"d" 1 0 0 0\n',
    "columns.csv": "é,b,c,d\n0,1,1,0\n0,0,1,0\n0,0,0,1\n1,0,0,0\n",
    "rows.csv": "é,0,1,1,0\nb,0,0,1,0\nc,0,0,0,1\nd,1,0,0,0\n",
    "x.graphml": "\n".join(nx.generate_graphml(GRAPH)),
    "x.gml": "\n".join(nx.generate_gml(GRAPH)),
    "x.gv": 'digraph { é -> {b; "c"} /* b -> d */ subgraph s { b:n -> c -> d } é -> d [dir=back] }',
    "edges.json": json.dumps(nx.node_link_data(GRAPH, edges="edges"), ensure_ascii=False),
    "links.json": json.dumps(nx.node_link_data(GRAPH, edges="links"), indent=1),
}
# Each function encodes a text as some editor or system would.
SAVED_AS = {
    "utf-8": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "bare cr": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: text.replace("é -", '"é" -').replace("é", "e\u0301").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
}


def read(name, content, **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_graph(Path(name), Choices(**options))


@pytest.mark.parametrize("name", FILES)
def test_every_format_however_it_was_saved(name):
    for encoding, save in SAVED_AS.items():
        assert set(read(name, save(FILES[name])).graph.edges()) == EDGES, encoding


@pytest.mark.parametrize("encoding", SAVED_AS)
def test_configs_and_inputs_however_they_were_saved(encoding):
    files = {
        "x.toml": 'f = 0\n[graph]\nedges = [["é", "b"]]\n[inputs]\nfile = "x.csv"\n',
        "x.csv": "Readings\nNode ; Value (°C)\né ; 1,5\nb ; -2\n",
    }
    for name, text in files.items():
        Path(name).write_bytes(SAVED_AS[encoding](text))
    assert load_config("x.toml").experiment.inputs == {"é": 1.5, "b": -2.0}


@pytest.mark.parametrize(
    "save",
    [
        np.save,
        np.savetxt,
        lambda file, matrix: np.savetxt(file, matrix, "%d", ","),
        lambda file, matrix: np.savetxt(file, matrix, "%d", ",", header="0,1,2,3", comments=""),
        lambda file, matrix: np.savetxt(file, np.argwhere(matrix)),
        lambda file, matrix: scipy.io.savemat(file, {"A": matrix, "n": 4}),
        lambda file, matrix: scipy.io.savemat(file, {"A": scipy.sparse.csr_array(matrix * 0.5)}),
    ],
)
def test_what_numpy_and_matlab_save(save):
    save(file := io.BytesIO(), MATRIX)
    assert set(read("x", file.getvalue()).graph.edges()) == MATRIX_EDGES
    transposed = read("x", file.getvalue(), transpose=True)
    assert {(j, i) for i, j in transposed.graph.edges()} == MATRIX_EDGES
    assert "transposed" in str(transposed)


def test_transpose_is_a_config_key():
    Path("x.csv").write_text(FILES["pandas.csv"], encoding="utf-8")
    graph = load_config(tables(f=0, graph={"file": "x.csv", "transpose": True})).graph
    assert {(j, i) for i, j in graph.edges()} == EDGES


def test_dropped_and_merged_links_get_notes():
    text = "Source,Target,Type,Weight\na,b,Undirected,1\nb,a,Directed,1\nc,c,,1\nb,c,,0\n"
    loaded = read("x.csv", text)
    assert set(loaded.graph.edges()) == {("a", "b"), ("b", "a")}
    assert loaded.notes == (
        "x.csv: dropped the self-loops at 'c'",
        "x.csv: merged 1 parallel link",
        "x.csv: left out 1 link of weight 0",
    )


def test_a_column_may_say_that_links_are_not_directed():
    Path("g.csv").write_text("source,target,directed\na,b,FALSE\nb,c,true\n")
    assert set(read_graph(Path("g.csv"), Choices()).graph.edges()) == {
        ("a", "b"),
        ("b", "a"),
        ("b", "c"),
    }


def test_an_adjacency_list_is_not_taken_for_a_matrix():
    nx.write_adjlist(nx.complete_graph(4, nx.DiGraph), "g.adj")
    loaded = read_graph(Path("g.adj"))
    assert "adjacency list" in loaded.origin
    assert loaded.graph.edge_count == 12


def test_names_that_look_alike_get_a_note():
    loaded = read("x.csv", "from,to\na b,Door\ndoor,a\u00a0b\n")
    assert loaded.graph.nodes == ("a b", "Door", "door")
    assert loaded.notes == ("x.csv: 'Door' and 'door' look alike, but were read as two nodes",)


def test_gml_with_repeated_labels_is_read_by_id():
    text = 'graph [ node [id 1 label "x"] node [id 2 label "x"] edge [source 1 target 2] ]'
    assert set(read("x.gml", text).graph.edges()) == {("1", "2"), ("2", "1")}


ENTITY = '<!DOCTYPE g [<!ENTITY a "b">]><graphml><graph><node id="&a;"/></graph></graphml>'
# Each case has the file's name, its content, and a part of the message.
REFUSED = [
    ("x.txt", "0 1 1\n1 0 1\n1 2 0\n", "cannot tell whether this is a matrix or a list"),
    ("x.csv", "left,right\na,b\nb,a\n", "line 1: cannot tell whether 'left right' is a header"),
    ("x.txt", "a b\nNew York b\n", "line 2: expected a sender and a receiver"),
    ("x.csv", "a,b\nb,#c\n#c,a\n", "line 3: cannot tell whether this is a comment"),
    ("x.csv", "source,target,weight\na,b,0,5\n", "line 2: 4 cells where 3 were expected"),
    ("x.csv", "source,target,weight\na,b,nan\n", "line 2: a weight must be a finite number"),
    ("x.csv", "0,1,1,0\n0,0,1,0\n1,0,0,0\n" + "0,0,1,0\n" * 2, "no square matrix"),
    ("x.csv", ",a,b\na,0,1\nc,1,0\n", "names of the matrix's rows and columns differ"),
    ("x.csv", "é,b\n".encode() + "b,é\n".encode("cp1252"), "line 2: not UTF-8 here"),
    ("x.csv", ",a,b\na,0,1\nb,n/k,0\n", "line 3: a matrix entry must be a number; found 'n/k'"),
    ("x.csv", "0,1,1,\n0,0,1,\n0,0,0,\n1,0,0,\n", "4 rows of 3 cells are no square matrix"),
    ("x.xlsx", b"PK\x03\x04", "save the data as CSV"),
    ("x.csv", "\n", "holds no data"),
    (
        "x.csv",
        "u,v\n1,2\n2,3\n3,NaN\n3,1\n4,1\n",
        "line 4: 'NaN' stands where the others have a node's",
    ),
    ("x.csv", "1,2\n2,3\n#REF!,1\n", "line 3: '#REF!' stands where"),
    ("x.csv", "edge,a,b\ne1,x,y\ne2,y,z\ne3,z,x\n", "whether 'edge a b' is a header"),
    ("x.txt", "1|2|-1\n2|3|0\n1|3|-1\n3|4|0\n", "--format caida"),
    ("x.txt", "4 3\n1 2\n2 3\n3 4\n", "whether '4 3' counts the nodes"),
    ("x.txt", "1 3.5 12\n2 8.5 10\n3 4.5 7\n4 9.5 2\n", "no two columns look like the senders"),
    ("x.txt", '"V1" "V2"\n"1"', "line 2: expected a sender"),
    ("x.txt", "# a\nb 1\n# b\nc 5\n", "the LGL format is not read"),
    ("x.m", "A = [0 1 1; 0 0 1; 0 0 0];\nA = A + A';\n", "line 2: code is not run"),
    ("x.gr", "p sp 3 5\na 1 2 1\n", "it declares 5 edges, but has 1"),
    ("x.gv", "digraph { a -> b [arrowhead=none] }", "give --directed or --undirected"),
    ("x.graphml", ENTITY, "XML entities are not expanded"),
    ("x.graphml", "<graphml>" + "<a>" * 10**5, "nested deeper than the limit of 100"),
    ("x.gml", "graph [" + " a [" * 10**5, "nested deeper than the limit of 100"),
    ("x.gv", "digraph " + "{" * 10**5, "nested deeper than the limit of 100"),
    ("x.json", "[" * 10**5, "nested deeper than the limit of 100"),
    ("x.gv", "digraph {\na -> b\nb -- c }", "line 3: expected '->'"),
    ("x.gml", "graph [ node [id 1] edge [source 1 target 2] ]", "undeclared node '2'"),
    ("x.npy", b"\x93NUMPY broken", "cannot read the matrix"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(name, content, cause):
    with pytest.raises(InputError) as refusal:
        read(name, content)
    assert str(refusal.value).startswith(name)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("node\tvalue\n0\t1,234\n", "could mark decimals or thousands"),
        ("node,value\n0,1,5\n", "3 cells where 2 were expected"),
        ("node,value\n0,1\n0,2\n", "line 3: a second input for '0'"),
        ("node,value\n0,\n", "line 2: an input must be a plain finite number"),
    ],
)
def test_ambiguous_inputs_are_refused(text, cause):
    Path("x.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_config(tables(inputs={"file": "x.csv"}))


def test_a_huge_file_is_refused_unread():
    with Path("x.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 128 MiB"):
        read_graph(Path("x.csv"), Choices())


@settings(max_examples=400)
@given(st.sampled_from(list(FILES)), st.data())
def test_a_damaged_file_gives_a_graph_or_a_message(name, data):
    text = FILES[name]
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.text('01a ,;"\n\t#[]{}<>&-.', max_size=3))
    damaged = text[:start] + patch + text[start + data.draw(st.integers(0, 30)) :]
    try:
        graph = read_source(Source(Path(name), damaged.encode())).graph
    except InputError as error:
        assert str(error).startswith(name)
    else:
        assert all(i != j and i in graph.nodes for i, j in graph.edges())


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a -> b\nb -> c\nc <- a\n", "ab bc ac"),
        ("0 1 2\n0 2 6\n", "01 02"),
        ("rx,tx,rssi\n1,2,-70\n2,3,-80\n", "21 32"),
        ("source,target,key\na,b,0\nb,c,0\n", "ab bc"),
        ("1,2\n2E+00,3\n", "12 23"),
        ('"","V1","V2","V3"\n"1",0,1,1\n"2",1,0,1\n"3",1,0,0\n', "12 13 21 23 31"),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3 1\n", "12 23 32"),
        ("&BP_", "01 12 20"),
    ],
)
def test_small_files_that_have_one_meaning(text, edges):
    assert set(read("x", text).graph.edges()) == set(map(tuple, edges.split()))
