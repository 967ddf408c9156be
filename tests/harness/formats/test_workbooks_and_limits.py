"""Reads workbooks with formulas and old MATLAB files, and refuses what is beyond a limit.

Most tests lower the limit, to be quick. benchmarks/reading.py measures the real ones.
"""

import io
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from iabc.harness import InputError, load_config
from iabc.harness.config.topologies import schedule
from iabc.harness.formats import candidate
from iabc.harness.formats.choices import Choices
from iabc.harness.formats.read_graph import read_graph, read_source
from iabc.harness.formats.source import Source
from iabc.harness.formats.tables import matlab, workbook
from iabc.harness.formats.tables.matrices import MAX_DENSE_NODES
from iabc.harness.util import text_files
from support.runs import tables

SAMPLES = Path(__file__).with_name("wrong_graphs")
LINKS = [["source", "target"], ["a", "b"], ["b", "c"], ["c", "a"]]
RING = np.roll(np.eye(5), 1, axis=1)


def read(data, name="x", **options):
    return read_source(Source(Path(name), data, Choices(**options)))


def book(replacements=(), **sheets):
    """Return a workbook with these sheets of rows, and with some of its XML replaced."""
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(changed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v></v>", b"<v />")
            for before, after in replacements:
                xml = xml.replace(before, after)
            new.writestr(name, xml)
    return changed.getvalue()


def mat(variables, **options):
    scipy.io.savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


# Formulas

AS_XLSXWRITER = [(b"<v />", b"<v>0</v>")]


def test_the_sample_workbooks():
    with pytest.raises(InputError, match=r"line 2: .* a formula was never computed"):
        read_graph(SAMPLES / "formula-weights.xlsx")
    for choices in (Choices(variable="links"), Choices()):
        graph = read_graph(SAMPLES / "formula-other-sheet.xlsx", choices).graph
        assert (len(graph.nodes), graph.edge_count) == (4, 12)


@pytest.mark.parametrize("written", [[], AS_XLSXWRITER], ids=["openpyxl", "XlsxWriter"])
def test_an_uncomputed_formula_matters_only_where_it_is_read(written):
    weighted = [[*LINKS[0], "weight"], *([*link, "=1/2"] for link in LINKS[1:])]
    with pytest.raises(InputError, match="in the sheet 'new', a formula was never computed"):
        read(book(written, old=LINKS, new=weighted))
    assert read(book(written, new=weighted), columns=LINKS[0]).graph.edge_count == 3

    rows = [["node", "F", "C"], *([node, 60 + node, "=1/2"] for node in range(4))]
    Path("x.xlsx").write_bytes(book(written, readings=rows))
    with pytest.raises(InputError, match="line 2: for '0' in 'C', a formula was never computed"):
        load_config(tables(inputs={"file": "x.xlsx"}))
    config = load_config(tables(inputs={"file": "x.xlsx", "columns": ["node", "F"]}))
    assert config.experiment.inputs["3"] == 63


@pytest.mark.parametrize(
    ("change", "first"),
    [((b'fullCalcOnLoad="1"', b""), 0), ((b"<f>0+0</f><v>0", b"<f>0+0</f><v>7"), 7)],
    ids=["saved by Excel", "results supplied"],
)
def test_a_formula_may_really_give_zero(change, first):
    rows = [["node", "value"], *([node, f"={node}+0"] for node in range(4))]
    Path("x.xlsx").write_bytes(book([*AS_XLSXWRITER, change], readings=rows))
    inputs = load_config(tables(inputs={"file": "x.xlsx"})).experiment.inputs
    assert list(inputs.values()) == [first, 0, 0, 0]


# MATLAB


def test_the_sample_of_version_4():
    graph = read_graph(SAMPLES / "v4.mat").graph
    assert (len(graph.nodes), graph.edge_count) == (4, 12)


@pytest.mark.parametrize(
    "matrix", [RING, RING.astype("u1"), RING * 1j, scipy.sparse.csr_array(RING)], ids=range(4)
)
def test_version_4_reads_as_version_5_does(matrix):
    variables = {"title": "a ring", "A": matrix, "n": 5}
    old = mat(variables, format="4")
    assert read(old).graph == read(mat(variables)).graph
    with pytest.raises(InputError, match="damaged or cut short"):
        read(old[:-3])


def test_the_limit_on_unpacking_leaves_room_for_the_largest_dense_matrix(monkeypatch):
    assert matlab.MAX_UNPACKED_BYTES > 8 * MAX_DENSE_NODES**2
    monkeypatch.setattr(matlab, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read(mat({"A": RING}, do_compression=True))


def test_many_unread_variables_are_counted_and_not_listed():
    loaded = read(mat({f"v{index}": RING for index in range(80)}))
    assert loaded.unread[-2:] == ("the variable 'v20'", "59 more")


# Limits


def test_a_row_that_is_wider_than_excel_allows():
    row = b"<row>" + b"<c/>" * 20_000 + b"</row></sheetData>"
    with pytest.raises(InputError, match="a row has more cells than the limit of 16,384"):
        read(book([(b"</sheetData>", row)], links=LINKS))


@pytest.mark.parametrize(
    ("limit", "size", "words"),
    [("MAX_CELLS", 10, "cells"), ("MAX_STORED_CELLS", 10, "stored cells"), ("MAX_ROWS", 5, "rows")],
)
def test_the_limits_are_on_all_sheets_together(monkeypatch, limit, size, words):
    monkeypatch.setattr(workbook, limit, size)
    assert read(book(one=LINKS)).graph.edge_count == 3
    with pytest.raises(InputError, match=f"more {words} than the limit of {size}"):
        read(book(one=LINKS, two=LINKS))


@pytest.mark.parametrize("blank", [b"\n", b"\r\n", b"\r", b" ", b" \t\n"])
def test_too_many_blank_lines(monkeypatch, blank):
    monkeypatch.setattr(text_files, "MAX_BLANK_RUN", 80)
    assert read(b"a b\n" + blank * 20 + b"b c\n").graph.edge_count == 2
    with pytest.raises(InputError, match="in a row than the limit of 80"):
        read(b"a b\n" + blank * 100 + b"b c\n")


@pytest.mark.parametrize("encode", [nx.to_graph6_bytes, nx.to_sparse6_bytes])
def test_an_undirected_link_of_graph6_counts_as_two_edges(monkeypatch, encode):
    monkeypatch.setattr(candidate, "MAX_EDGES", 20)
    assert read(encode(nx.complete_graph(5))).graph.edge_count == 20
    with pytest.raises(InputError, match="more edges than the limit of 20"):
        read(encode(nx.complete_graph(6)))


def test_sparse6_is_decoded_as_networkx_does():
    for seed in range(200):
        graph = nx.gnp_random_graph(2 + seed % 33, 0.02 * (seed % 17), seed)
        expected = {(str(i), str(j)) for i, j in graph.edges}
        assert set(read(nx.to_sparse6_bytes(graph)).graph.links()) == expected


@pytest.mark.parametrize(
    ("entry", "what"),
    [
        ({"kind": "complete", "n": 2000}, "edges"),
        ({"kind": "random", "n": 100_000, "in_degree": 40}, "edges"),
        ({"kind": "geometric", "n": 100_000, "radius": 0.01}, "edges"),
        ({"kind": "hypercube", "d": 17}, "edges"),
        ({"kind": "random", "n": 10**6, "in_degree": 0}, "nodes"),
    ],
)
def test_a_schedule_of_large_graphs_is_refused_before_any_is_built(entry, what):
    with pytest.raises(InputError, match=f"together have more {what} than the limit"):
        load_config(tables(graph={"schedule": [entry] * 60}))


@pytest.mark.parametrize("limit", ["MAX_TOTAL_EDGES", "MAX_TOTAL_FILE_BYTES"])
def test_the_files_of_a_schedule_count_together(monkeypatch, limit):
    Path("g.txt").write_text("a b\nb c\n")
    monkeypatch.setattr(schedule, limit, 50)
    load_config(tables(graph={"schedule": [{"file": "g.txt"}] * 2}))
    with pytest.raises(InputError, match=r"graph\.schedule: its \w+ together"):
        load_config(tables(graph={"schedule": [{"file": "g.txt"}] * 60}))
