"""Reads files that could be mistaken for another graph, or for other inputs.

Edges are written as pairs of one-character names: "12 23" is 1 → 2 and 2 → 3.
"""

import json
import re
import shlex
from itertools import permutations
from pathlib import Path

import networkx as nx
import pytest

from iabc.harness import InputError, load_config
from iabc.harness.formats.read_graph import read_graph
from support.runs import cli

RING = "12 23 34 41"
K4 = " ".join(map("".join, permutations("0123", 2)))
# A symmetric matrix of costs without names. The tests fill in its diagonal.
COSTS = "{0},3,7,2\n3,{0},4,6\n7,4,{0},8\n2,6,8,{0}\n"


def pairs(edges):
    return set(map(tuple, edges.split()))


def read(text):
    Path("x").write_text(text, encoding="utf-8")
    return read_graph(Path("x"))


def every_pair(header, link, no_link):
    """Return a table with a row for each pair of nodes, whose last cell tells if it is in RING."""
    rows = (
        f"{i},{j},{link if i + j in RING.split() else no_link}" for i, j in permutations("1234", 2)
    )
    return "\n".join([header, *rows])


UNAMBIGUOUS = [
    (COSTS.format("Inf"), K4),
    (",.5,1.5,2\n.5,,3,\n1.5,3,,\n2,,,\n", "01 10 02 20 03 30 12 21"),
    (",1,1,\n1,,,1\n1,,,\n,1,,\n", "01 10 02 20 13 31"),
    ("FALSE,TRUE,TRUE\nTRUE,FALSE,FALSE\nTRUE,FALSE,FALSE\n", "01 10 02 20"),
    (",7,3,5\n7,,1,\n3,1,,1\n5,,1,\n", "73 37 35 53"),
    (",1,2,3\n1,,4,\n2,4,,6\n3,,6,\n", "12 21 23 32"),
    (",a,b,c\na,,x,\nb,,,x\nc,x,,\n", "ab bc ca"),
    ("To\\From,a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "ab ba bc cb"),
    ("  [,1] [,2] [,3]\n[1,] 0 1 0\n[2,] 0 0 1\n[3,] 1 0 0\n", "12 23 31"),
    ("A =\n\n   (1,2)   1\n   (2,3)   1\n   (3,4)   0.5\n   (4,1)   2\n", RING),
    ("('a', 'b')\n('b', 'c')\n('a', 'c')\n", "ab bc ac"),
    ("a,b,2020\n1,2,5\n2,3,6\n3,4,8\n4,1,9\n", RING),
    ("Ziel;Quelle\n2;1\n3;2\n4;3\n1;4\n", RING),
    (every_pair("i,j,x", 1, 0), RING),
    ("from,to,bidirectional\na,b,Y\nb,c,N\n", "ab ba bc"),
    ('node,neighbors\n1,"[2, 3]"\n2,[3]\n3,[]\n', "12 13 23"),
    ("a\tb c\nb\tc\nc\ta\n", "ab ac bc ca"),
    ("a b,a\na,b\nb,a b\n", {("a b", "a"), ("a", "b"), ("b", "a b")}),
    ("1 a\n2 b\n3 c\n#\n1 2\n2 3 radio\n", "ab bc"),
    ("1 2\n2 3\n3 1\n#\n1 3\n3 2\n", "12 23 31 13 32"),
    ('[{"source": 1, "target": 2}, {"source": 2, "target": 3}]', "12 23"),
    (json.dumps(nx.adjacency_data(nx.DiGraph([(1, 2), (2, 3)]))), "12 23"),
]


@pytest.mark.parametrize(("text", "edges"), UNAMBIGUOUS)
def test_a_file_with_one_meaning_is_read(text, edges):
    assert set(read(text).graph.edges()) == (pairs(edges) if isinstance(edges, str) else edges)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (COSTS.format(""), K4),
        (COSTS.format("NaN"), K4),
        ("To\\From,a,b,c\na,0,0,1\nb,1,0,0\nc,0,1,0\n", "ab bc ca"),
        ("node,n1,n2\n1,2,3\n2,3,\n3,1,\n4,1,\n", "12 13 23 31 41"),
        (every_pair("from,to,prr", "95%", "0%"), RING),
        (every_pair("from,to,rate", "10 Mbps", "0 Mbps"), RING),
        (every_pair("from,to,lien", "oui", "non"), RING),
        (every_pair("from,to,state", "linked", "unlinked"), RING),
        (every_pair("from,to,radio", "wifi", "none"), RING),
        (every_pair("from,to,seen", "x", ""), RING),
        (every_pair("from,to,y", 1, 0), RING),
        (every_pair("from,to,key", 1, 0), RING),
    ],
)
def test_an_ambiguous_file_is_refused_with_an_option_that_reads_it(text, edges):
    with pytest.raises(InputError) as refusal:
        read(text)
    found = []
    for option in re.findall(r"^  (--.*?)   ", str(refusal.value), re.M):
        shown = json.loads(cli("check", "x", "-f", "0", "--json", *shlex.split(option)).stdout)
        found.append((shown["edges"], set(map(tuple, shown["first_edges"])) <= pairs(edges)))
    assert (len(pairs(edges)), True) in found


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 x 3 sparse Matrix\n[1,] . 1 .\n[2,] . . 1\n[3,] 1 . .\n", "cut inside brackets"),
        (" Columns 1 through 2\n0 1\n0 0\n1 0\n Column 3\n0\n1\n0\n", "blocks of columns"),
        ('to,node\n"[2, 3]",1\n[3],2\n[1],3\n', "lists several nodes"),
        ("index,node\n0,a\n1,b\n2,a\n", "no two columns look like the senders"),
        ("*Vertices 3\n*Matrix\n0 2 -1\n-1 0 3\n4 -1 0\n", "give --no-link -1 or --no-link 0"),
    ],
)
def test_a_misleading_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_what_seldom_means_no_link_gets_a_note():
    assert "--no-link -1" in read("from,to,cost\n1,2,5\n2,3,-1\n3,4,2\n").notes[0]
    assert "every pair" in read(every_pair("from,to,radio", "wifi", "lora")).notes[0]


def test_a_yed_label_is_read_although_child_elements_follow_its_text():
    nodes = "".join(
        f'<node id="n{name}"><data><y:NodeLabel>{name}<y:LabelModel> <y:Smart/> </y:LabelModel>'
        "</y:NodeLabel></data></node>"
        for name in "ab"
    )
    text = f'<graphml><graph>{nodes}<edge source="na" target="nb"/></graph></graphml>'
    assert read(text).graph.nodes == ("a", "b")


def inputs(text, nodes="123"):
    """Read the text as a file of inputs for the complete graph on these nodes."""
    Path("x.csv").write_text(text, encoding="utf-8")
    graph = {"edges": [list(pair) for pair in permutations(nodes, 2)]}
    return load_config({"f": 0, "graph": graph, "inputs": {"file": "x.csv"}}).experiment.inputs


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("x0 = [20.5 21 19];\n", "123"),
        ("x0 =\n\n   20.5000\n   21.0000\n   19.0000\n", "123"),
        ("[20.5, 21, 19]", "123"),
        ("Temperatur\n20,5\n21\n19\n", "123"),
        ("Wert;Knoten\n19;3\n21;2\n20,5;1\n", "123"),
        ("19,c\n21,b\n20.5,a\n", "abc"),
    ],
)
def test_inputs_with_one_meaning(text, nodes):
    assert inputs(text, nodes) == dict(zip(nodes, [20.5, 21, 19], strict=True))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("node\n3\n1\n2\n", "seems to hold nodes"),
        ('"","mote"\n"1",3\n"2",1\n"3",2\n', "seems to hold nodes"),
        ("node;value\n1;1.200\n2;950\n3;7\n", "could mark decimals or thousands"),
        ("x0 =\n\n   1.0e+03 *\n\n   1.5\n   2.5\n   3.5\n", "the graph has no node"),
        ("11,20\n12,21\n13,19\n", "the graph has no node '11'"),
    ],
)
def test_inputs_that_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        inputs(text)
