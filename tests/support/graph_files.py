"""Writes graphs in the many ways that people's tools do, for the tests and the fuzzer of readers.

A *writer* takes a networkx graph and a `random.Random`, and picks a variant of its format.
The graph has the nodes 0 to n - 1, and each of them has an edge. The writer includes every edge.
It returns a file name, the file's content, and the name that each node has in the file.
"""

import io
import json
from functools import partial

import networkx as nx
import numpy as np
import openpyxl
import scipy.io
import scipy.sparse

WRITERS = {}
"""Each writer by its name, together with whether it needs an undirected graph."""


def writer(write=None, *, undirected=False):
    """Register a writer. Use it as `@writer` or `@writer(undirected=True)`."""
    if write is None:
        return partial(writer, undirected=undirected)
    WRITERS[write.__name__] = write, undirected
    return write


def table(rows, delimiter):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def saved(save, *arguments, **keys):
    """Return the bytes that a library's `save` function writes to a file."""
    save(file := io.BytesIO(), *arguments, **keys)
    return file.getvalue()


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    return saved(book.save)


def some_names(graph, rng):
    """Name the nodes by numbers from 0, by numbers from 1, or by words."""
    return rng.choice([list(graph), [i + 1 for i in graph], [f"m{i}" for i in graph]])


def pairs(graph, names, rng):
    """Return the edges as rows of two names, either sorted or shuffled."""
    edges = sorted(graph.edges())
    if rng.random() < 0.5:
        rng.shuffle(edges)
    return [[names[i], names[j]] for i, j in edges]


def as_file(rows, names, rng):
    """Return a writer's result for these rows: mostly delimited text, and sometimes a workbook."""
    if rng.random() < 0.05:
        return "x.xlsx", workbook(rows), names
    return "x.txt", table(rows, rng.choice(",; \t")), names


@writer
def edges_with_further_column(graph, rng):
    """Write an edge list that may have a header, and a further column such as an id or a time."""
    names, first = some_names(graph, rng), rng.randint(0, 1)
    headers = [("source", "target"), ("u", "v"), ("node_a", "node_b"), ("tx", "rx"), ("V1", "V2")]
    rows = [list(rng.choice(headers)), *pairs(graph, names, rng)]
    # The positions at which the further column may stand, its title, and its cell in row k.
    positions, title, cell = rng.choice(
        [
            ([0], "link_id", lambda k: k + first),
            ([0, 2], "time", lambda k: 1_700_000_000 + 7 * k),
            ([0, 2], "t", lambda k: k + 0.5),
            ([0, 2], "date", lambda k: f"2024-01-{k % 28 + 1:02}"),
            ([1, 2], "kind", lambda k: rng.choice(["pp", "pd"])),
            ([2], "weight", lambda k: rng.randint(1, 9)),
            ([2], "delay", lambda k: round(rng.uniform(0.1, 9), 2)),
            ([], "", None),
        ]
    )
    for position in rng.sample(positions, min(1, len(positions))):
        for k, row in enumerate(rows):
            row.insert(position, cell(k - 1) if k else title)
    return as_file(rows[rng.randint(0, 1) :], names, rng)


@writer
def row_numbers(graph, rng):
    """Write an edge list whose rows are numbered, as R and pandas do."""
    names = some_names(graph, rng)
    rows = list(enumerate(pairs(graph, names, rng), 1))
    head, line = rng.choice(
        [
            ('"","V1","V2"', '"{}",{},{}'),
            ('"V1" "V2"', '"{}" {} {}'),
            (",0,1", "{},{},{}"),
            (",one,other", "{},{},{}"),
        ]
    )
    return "x.csv", head + "\n" + "".join(line.format(k, *row) + "\n" for k, row in rows), names


@writer
def a_column_says_no_link(graph, rng):
    """Write a row for every pair of nodes, with a column that tells which pairs are links."""
    names = some_names(graph, rng)
    yes, no = rng.choice([(0.9, 0), (1, 0), ("TRUE", "FALSE"), ("up", "down"), (2.5, "Inf")])
    rows = [
        [names[i], names[j], yes if graph.has_edge(i, j) else no]
        for i in graph
        for j in graph
        if i != j
    ]
    head = [*rng.choice([("source", "target"), ("a", "b")]), rng.choice(["pdr", "ok", "label"])]
    return as_file([head, *rows], names, rng)


@writer
def counts_first(graph, rng):
    """Write an edge list below a line that counts the nodes, and perhaps the edges."""
    names = rng.choice([list(graph), [i + 1 for i in graph]])
    weight = rng.choice([[], [2.5]])
    rows = [[*pair, *weight] for pair in pairs(graph, names, rng)]
    return "x.txt", table([rng.choice([[len(graph), len(rows)], [len(graph)]]), *rows], " "), names


@writer
def matrix_with_no_link_value(graph, rng):
    """Write a matrix of weights, in which one of several values means "no link"."""
    no_link = rng.choice([0, -1, "Inf", "NaN", "NA", "", 9999])
    diagonal = rng.choice([0, no_link])
    rows = [[rng.randint(1, 9) if graph.has_edge(i, j) else no_link for j in graph] for i in graph]
    for i in graph:
        rows[i][i] = diagonal
    names = [f"m{i}" for i in graph]
    if rng.random() < 0.5:
        return "x.csv", table(rows, ","), list(graph)
    return "x.csv", table([["", *names], *([names[i], *rows[i]] for i in graph)], ","), names


@writer
def array(graph, rng):
    """Write a matrix or an edge list as pasted code, or as a binary file."""
    matrix = nx.to_numpy_array(graph, dtype=int)
    laplacian = np.diag(matrix.sum(1)) - matrix
    name, content = rng.choice(
        [
            lambda: ("x.txt", table(laplacian, " ")),
            lambda: ("x.m", "% links\nA = [" + table(matrix, " ").replace("\n", ";\n")[:-2] + "];"),
            lambda: ("x.txt", repr(matrix * 0.5)),
            lambda: ("x.txt", str(matrix)),
            lambda: ("x.json", json.dumps(matrix.tolist())),
            lambda: ("x.txt", str(list(graph.edges()))),
            lambda: ("x.npy", saved(np.save, np.argwhere(matrix))),
            lambda: ("x.npz", saved(np.savez_compressed, A=matrix, x0=np.ones(len(matrix)))),
            lambda: ("x.npz", saved(scipy.sparse.save_npz, scipy.sparse.csr_matrix(matrix))),
            lambda: (
                "x.mat",
                saved(scipy.io.savemat, {"A": matrix, "L": laplacian, "P": matrix + 0.5}),
            ),
            lambda: (
                "x.mat",
                saved(scipy.io.savemat, {"S": scipy.sparse.csc_matrix(matrix * 2.0)}),
            ),
            lambda: ("x.mat", saved(scipy.io.savemat, {"s": {"A": matrix}}, do_compression=True)),
            lambda: ("x.xlsx", workbook(matrix.tolist())),
        ]
    )()
    return name, content, list(graph)


def by_library(graph, rng):
    """Write one of the formats that networkx writes, with names that contain a space."""
    renamed = nx.relabel_nodes(graph, names := {i: f"m {i}" for i in graph})
    name, content = rng.choice(
        [
            lambda: ("x", "\n".join(nx.generate_graphml(renamed))),
            lambda: ("x", "\n".join(nx.generate_gml(renamed))),
            lambda: ("x", "\n".join(nx.generate_gexf(renamed))),
            lambda: ("x", "\n".join(nx.generate_pajek(renamed))),
            lambda: ("x", json.dumps(node_link(renamed))),
        ]
    )()
    return name, content, names


def node_link(graph):
    links = [{"source": i, "target": j, "value": "fibre"} for i, j in graph.edges()]
    return {"directed": graph.is_directed(), "nodes": [{"id": i} for i in graph], "links": links}


def with_stated_direction(graph, rng):
    """Write a format that states its direction: Matrix Market, KONECT, DIMACS or Pajek."""
    names, n, m = [i + 1 for i in graph], len(graph), graph.number_of_edges()
    konect_kind, dimacs_letter, pajek_keyword = (
        ("asym", "a", "Arcs") if graph.is_directed() else ("sym", "e", "Edges")
    )
    edges, matrix = pairs(graph, names, rng), nx.to_numpy_array(graph)
    lists = table(([i + 1, *(j + 1 for j in graph[i])] for i in graph), " ")
    content = rng.choice(
        [
            lambda: saved(
                scipy.io.mmwrite, scipy.sparse.coo_matrix(matrix), symmetry=symmetry(graph)
            ),
            lambda: saved(scipy.io.mmwrite, matrix, symmetry=symmetry(graph)),
            lambda: f"% {konect_kind} unweighted\n% {m} {n} {n}\n" + table(edges, "\t"),
            lambda: (
                f"c x\np sp {n} {m}\n" + table(([dimacs_letter, *edge, 0] for edge in edges), " ")
            ),
            lambda: f"*Vertices {n}\n*{pajek_keyword}list\n{lists}",
        ]
    )()
    return "x", content, names


def symmetry(graph):
    return "general" if graph.is_directed() else "symmetric"


for write in (by_library, with_stated_direction):
    writer(write)
    WRITERS[f"{write.__name__}, undirected"] = write, True


@writer
def neighbours(graph, rng):
    """Write an adjacency list, with or without a colon after each node."""
    names = some_names(graph, rng)
    colon = rng.choice(["", ":"])
    rows = ([f"{names[i]}{colon}", *(names[j] for j in graph[i])] for i in graph)
    return rng.choice(["x.txt", "x.adjlist"]), table(rows, " "), names


@writer(undirected=True)
def only_undirected(graph, rng):
    """Write a format that has no directed links: graph6, sparse6, CAIDA or METIS."""
    names = [i + 1 for i in graph]
    related = ([*pair, rng.choice([-1, 0])] for pair in pairs(graph, names, rng))
    metis = [[len(graph), graph.number_of_edges()], *([j + 1 for j in graph[i]] for i in graph)]
    return rng.choice(
        [
            ("x", nx.to_graph6_bytes(graph, header=rng.random() < 0.5), list(graph)),
            ("x.s6", nx.to_sparse6_bytes(graph, header=False), list(graph)),
            ("x", "# input clique: 1 2\n" + table(related, "|"), names),
            ("x.graph", table(metis, " "), names),
        ]
    )


@writer
def drawing(graph, rng):
    """Write DOT, GML or GraphML with a group, where only the arrows give the direction."""
    links = [(i, j)[:: rng.choice([1, -1])] for i, j in graph.to_undirected().edges()]
    arrows = [(i, j, graph.has_edge(j, i), graph.has_edge(i, j)) for i, j in links]
    tip = {False: "none", True: "standard"}
    direction = {(False, True): "forward", (True, False): "back", (True, True): "both"}
    dot = "".join(
        f"m{i} -- m{j} [dir={direction[at_i, at_j]}, weight=0]\n" for i, j, at_i, at_j in arrows
    )
    hidden = "".join(f"m{i} -- m{j}\n" for i, j in nx.non_edges(graph))
    gml = "".join(f'node [id {i} label "m{i}" gid 99]\n' for i in graph) + "".join(
        f"edge [source {i} target {j} "
        f'graphics [sourceArrow "{tip[at_i]}" targetArrow "{tip[at_j]}"]]\n'
        for i, j, at_i, at_j in arrows
    )
    boxed = "".join(f'<node id="n{i}"><y:NodeLabel>m{i}</y:NodeLabel></node>' for i in graph)
    lines = "".join(
        f'<edge source="n{i}" target="n{j}">'
        f'<y:Arrows source="{tip[at_i]}" target="{tip[at_j]}"/></edge>'
        for i, j, at_i, at_j in arrows
    )
    content = rng.choice(
        [
            f"graph {{ subgraph cluster {{ {dot} }} edge [style=invis] {hidden} }}",
            f'Creator "yFiles"\ngraph [ directed 1 node [id 99 isGroup 1] {gml} ]',
            f'<graphml><graph edgedefault="directed"><node id="g" yfiles.foldertype="group">'
            f"<graph>{boxed}</graph></node>{lines}</graph></graphml>",
        ]
    )
    return "x", content, [f"m{i}" for i in graph]
