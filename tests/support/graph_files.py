"""Writes a graph as people's tools do. Each writer gives a file name, its content and the names.

The graph has the nodes 0 to n - 1, all with edges, and a writer may leave out no edge.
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


def writer(write=None, *, undirected=False):
    if write is None:
        return partial(writer, undirected=undirected)
    WRITERS[write.__name__] = write, undirected
    return write


def table(rows, gap):
    return "".join(gap.join(map(str, row)) + "\n" for row in rows)


def saved(save, *arguments, **keys):
    save(file := io.BytesIO(), *arguments, **keys)
    return file.getvalue()


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    return saved(book.save)


def some_names(g, rng):
    return rng.choice([list(g), [i + 1 for i in g], [f"m{i}" for i in g]])


def pairs(g, names, rng):
    edges = sorted(g.edges())
    if rng.random() < 0.5:
        rng.shuffle(edges)
    return [[names[i], names[j]] for i, j in edges]


def as_file(rows, names, rng):
    if rng.random() < 0.05:
        return "x.xlsx", workbook(rows), names
    return "x.txt", table(rows, rng.choice(",; \t")), names


@writer
def decorated_edges(g, rng):
    names, first = some_names(g, rng), rng.randint(0, 1)
    ends = [("source", "target"), ("u", "v"), ("node_a", "node_b"), ("tx", "rx"), ("V1", "V2")]
    rows = [list(rng.choice(ends)), *pairs(g, names, rng)]
    places, title, cell = rng.choice(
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
    for place in rng.sample(places, min(1, len(places))):
        for k, row in enumerate(rows):
            row.insert(place, cell(k - 1) if k else title)
    return as_file(rows[rng.randint(0, 1) :], names, rng)


@writer
def row_numbers(g, rng):
    names = some_names(g, rng)
    rows = list(enumerate(pairs(g, names, rng), 1))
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
def a_column_says_no_link(g, rng):
    names = some_names(g, rng)
    yes, no = rng.choice([(0.9, 0), (1, 0), ("TRUE", "FALSE"), ("up", "down"), (2.5, "Inf")])
    rows = [[names[i], names[j], yes if g.has_edge(i, j) else no] for i in g for j in g if i != j]
    head = [*rng.choice([("source", "target"), ("a", "b")]), rng.choice(["pdr", "ok", "label"])]
    return as_file([head, *rows], names, rng)


@writer
def counts_first(g, rng):
    names = rng.choice([list(g), [i + 1 for i in g]])
    weight = rng.choice([[], [2.5]])
    rows = [[*pair, *weight] for pair in pairs(g, names, rng)]
    return "x.txt", table([rng.choice([[len(g), len(rows)], [len(g)]]), *rows], " "), names


@writer
def marked_matrix(g, rng):
    mark = rng.choice([0, -1, "Inf", "NaN", "NA", "", 9999])
    diagonal = rng.choice([0, mark])
    rows = [[rng.randint(1, 9) if g.has_edge(i, j) else mark for j in g] for i in g]
    for i in g:
        rows[i][i] = diagonal
    names = [f"m{i}" for i in g]
    if rng.random() < 0.5:
        return "x.csv", table(rows, ","), list(g)
    return "x.csv", table([["", *names], *([names[i], *rows[i]] for i in g)], ","), names


@writer
def array(g, rng):
    a = nx.to_numpy_array(g, dtype=int)
    laplacian = np.diag(a.sum(1)) - a
    name, content = rng.choice(
        [
            lambda: ("x.txt", table(laplacian, " ")),
            lambda: ("x.m", "% links\nA = [" + table(a, " ").replace("\n", ";\n")[:-2] + "];"),
            lambda: ("x.txt", repr(a * 0.5)),
            lambda: ("x.txt", str(a)),
            lambda: ("x.json", json.dumps(a.tolist())),
            lambda: ("x.txt", str(list(g.edges()))),
            lambda: ("x.npy", saved(np.save, np.argwhere(a))),
            lambda: ("x.npz", saved(np.savez_compressed, A=a, x0=np.ones(len(a)))),
            lambda: ("x.npz", saved(scipy.sparse.save_npz, scipy.sparse.csr_matrix(a))),
            lambda: ("x.mat", saved(scipy.io.savemat, {"A": a, "L": laplacian, "P": a + 0.5})),
            lambda: ("x.mat", saved(scipy.io.savemat, {"S": scipy.sparse.csc_matrix(a * 2.0)})),
            lambda: ("x.mat", saved(scipy.io.savemat, {"s": {"A": a}}, do_compression=True)),
            lambda: ("x.xlsx", workbook(a.tolist())),
        ]
    )()
    return name, content, list(g)


def by_library(g, rng):
    h = nx.relabel_nodes(g, names := {i: f"m {i}" for i in g})
    name, content = rng.choice(
        [
            lambda: ("x", "\n".join(nx.generate_graphml(h))),
            lambda: ("x", "\n".join(nx.generate_gml(h))),
            lambda: ("x", "\n".join(nx.generate_gexf(h))),
            lambda: ("x", "\n".join(nx.generate_pajek(h))),
            lambda: ("x", json.dumps(node_link(h))),
        ]
    )()
    return name, content, names


def node_link(g):
    links = [{"source": i, "target": j, "value": "fibre"} for i, j in g.edges()]
    return {"directed": g.is_directed(), "nodes": [{"id": i} for i in g], "links": links}


def with_a_word_on_direction(g, rng):
    names, one_way, n, m = [i + 1 for i in g], g.is_directed(), len(g), g.number_of_edges()
    edges, a = pairs(g, names, rng), nx.to_numpy_array(g)
    lists = table(([i + 1, *(j + 1 for j in g[i])] for i in g), " ")
    content = rng.choice(
        [
            lambda: saved(scipy.io.mmwrite, scipy.sparse.coo_matrix(a), symmetry=symmetry(g)),
            lambda: saved(scipy.io.mmwrite, a, symmetry=symmetry(g)),
            lambda: f"% {'a' * one_way}sym unweighted\n% {m} {n} {n}\n" + table(edges, "\t"),
            lambda: f"c x\np sp {n} {m}\n" + table((["ea"[one_way], *e, 0] for e in edges), " "),
            lambda: f"*Vertices {n}\n*{'Arcs' if one_way else 'Edges'}list\n{lists}",
        ]
    )()
    return "x", content, names


def symmetry(g):
    return "general" if g.is_directed() else "symmetric"


for write in (by_library, with_a_word_on_direction):
    writer(write)
    WRITERS[f"{write.__name__}, undirected"] = write, True


@writer
def neighbours(g, rng):
    names = some_names(g, rng)
    colon = rng.choice(["", ":"])
    rows = ([f"{names[i]}{colon}", *(names[j] for j in g[i])] for i in g)
    return rng.choice(["x.txt", "x.adjlist"]), table(rows, " "), names


@writer(undirected=True)
def only_undirected(g, rng):
    names = [i + 1 for i in g]
    related = ([*pair, rng.choice([-1, 0])] for pair in pairs(g, names, rng))
    metis = [[len(g), g.number_of_edges()], *([j + 1 for j in g[i]] for i in g)]
    return rng.choice(
        [
            ("x", nx.to_graph6_bytes(g, header=rng.random() < 0.5), list(g)),
            ("x.s6", nx.to_sparse6_bytes(g, header=False), list(g)),
            ("x", "# input clique: 1 2\n" + table(related, "|"), names),
            ("x.graph", table(metis, " "), names),
        ]
    )


@writer
def drawing(g, rng):
    """With a group, and with each link drawn from either end."""
    links = [(i, j)[:: rng.choice([1, -1])] for i, j in g.to_undirected().edges()]
    arrows = [(i, j, g.has_edge(j, i), g.has_edge(i, j)) for i, j in links]
    tip, way = ["none", "standard"], {(0, 1): "forward", (1, 0): "back", (1, 1): "both"}
    dot = "".join(f"m{i} -- m{j} [dir={way[a, b]}, weight=0]\n" for i, j, a, b in arrows)
    hidden = "".join(f"m{i} -- m{j}\n" for i, j in nx.non_edges(g))
    gml = "".join(f'node [id {i} label "m{i}" gid 99]\n' for i in g) + "".join(
        f'edge [source {i} target {j} graphics [sourceArrow "{tip[a]}" targetArrow "{tip[b]}"]]\n'
        for i, j, a, b in arrows
    )
    boxed = "".join(f'<node id="n{i}"><y:NodeLabel>m{i}</y:NodeLabel></node>' for i in g)
    lines = "".join(
        f'<edge source="n{i}" target="n{j}"><y:Arrows source="{tip[a]}" target="{tip[b]}"/></edge>'
        for i, j, a, b in arrows
    )
    content = rng.choice(
        [
            f"graph {{ subgraph cluster {{ {dot} }} edge [style=invis] {hidden} }}",
            f'Creator "yFiles"\ngraph [ directed 1 node [id 99 isGroup 1] {gml} ]',
            f'<graphml><graph edgedefault="directed"><node id="g" yfiles.foldertype="group">'
            f"<graph>{boxed}</graph></node>{lines}</graph></graphml>",
        ]
    )
    return "x", content, [f"m{i}" for i in g]
