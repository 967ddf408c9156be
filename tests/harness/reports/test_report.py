"""`iabc report` on the folder of a run: what the page shows, and what it refuses."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from iabc.harness import open_run
from iabc.harness.reports.figures.curves import mean_contraction
from iabc.harness.reports.html.lies import add_lies
from iabc.harness.reports.html.page import Page
from iabc.node.algorithm.rules import RULES, Step
from support import exact
from support.hosts import unavailable
from support.runs import ROOT, cli, play, report_without_pdf, rows, stored, tables, write

NAMES = ["<script>", "$x^$", "[red]", "=1+1"]
GRAPH = {"edges": [[i, j] for i in NAMES for j in NAMES if i != j]}


def report(folder):
    ran = cli("report", folder)
    assert ran.exit_code == 0, ran.stderr
    return Path(ran.stdout.removeprefix("Report: ").strip())


def test_in_a_browser_the_page_is_quiet_offline_and_shows_names_as_typed():
    from playwright.sync_api import sync_playwright

    found = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    if not found:
        unavailable("no chromium on PATH or in CHROMIUM")
    config = tables(faulty={"=1+1": "split"}, graph=GRAPH, transcript=True)
    run = play(config).folder
    sweep = config | {"transcript": False, "sweep": {"faulty.node": NAMES}}
    cli("sweep", write(sweep), "--out", "sweep")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=["--disable-quic"])
        for page_file in (report(run), report("sweep")):
            page, noise, requests = browser.new_page(offline=True), [], []
            page.on("console", lambda message: noise.append(message.text))  # noqa: B023
            page.on("pageerror", lambda error: noise.append(error))  # noqa: B023
            page.on("request", lambda request: requests.append(request.url))  # noqa: B023
            page.goto(page_file.as_uri())
            assert (noise, requests) == ([], [page_file.as_uri()])
            assert set(NAMES) <= set(page.locator("svg text").all_text_contents())
            assert set(NAMES) <= set(page.locator("td").all_text_contents())
            assert page.locator("script").count() == 0
        browser.close()
    for path in [*run.rglob("*.csv"), Path("sweep/results.csv")]:
        assert not any(cell.startswith("=") for row in rows(path) for cell in row.values())
    figures = {path.name for path in (run / "figures").iterdir()} - {"lies.csv"}
    names = ("states", "spread", "graph", "lies", "times")
    assert figures == {f"{name}.{suffix}" for name in names for suffix in ("svg", "pdf")}
    assert {row["fate"] for row in rows(run / "figures/lies.csv")} == {"trimmed"}


def test_the_rate_of_contraction():
    assert mean_contraction(play(ROOT / "configs/complete.toml")) == (pytest.approx(0.5), 20)


def test_stealths_values_are_shown_as_kept():
    result = play(tables(7, {5: "stealth", 6: "stealth"}, f=2, transcript=True), max_rounds=1)
    run = result.folder
    add_lies(Page(run, "run", "", simulated=False), run, result)  # A whole report takes seconds.
    assert {(r["side"], r["fate"]) for r in rows(run / "figures/lies.csv")} == {("inside", "kept")}


@given(st.sampled_from(["trimmed-mean", "w-msr", "mean"]), st.lists(st.integers(0, 4), min_size=5))
def test_what_is_shown_as_trimmed_is_what_the_rule_left_out(rule_name, numbers):
    rule = RULES[rule_name]
    own, *values = map(float, numbers)
    received = {str(place): value for place, value in enumerate(values)}
    kept = [received[sender] for sender in received.keys() - rule.dropped(own, received, 2)]
    updated = rule.update(Step(round=1, node="me", own=own, received=received, f=2))
    assert exact.close(updated, exact.update(own, kept, 0))


@pytest.mark.parametrize(
    "overrides",
    [
        {"graph": {"kind": "random", "n": 1000, "in_degree": 3}, "max_rounds": 30},
        {"min_rounds": 10_000, "max_rounds": 10_000},
        {"inputs.values": [1e300, -1e300, 5e-324, 0], "epsilon": 0, "max_rounds": 2200},
        {"inputs.values": [1, 1, 1, 1]},
        {"rule": "mean"},
    ],
    ids=["1,000 nodes", "10,000 rounds", "extreme values", "no rounds", "violation"],
)
def test_any_run_gives_a_small_page_marked_as_simulated(overrides):
    run = play(tables(faulty={3: "split"}, cluster={"engine": "sim"}), **overrides).folder
    page = report(run).read_text(encoding="utf-8")
    assert len(page.encode()) < 5_000_000
    assert "<h1>Simulated: " in page
    assert len(re.findall(">simulated</text>", page)) == page.count("<svg") >= 2


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("result.json", "{", "result.json: damaged"),
        ("result.json", '{"format": 3}', "format 3 is newer"),
        ("states.csv", "round,node,value\n0,0,x\n", "'x' is not a valid number"),
        ("rounds.csv", "", "rounds.csv, line 1: damaged"),
    ],
)
def test_a_damaged_folder_is_bad_input(name, text, message):
    run = play(tables(), max_rounds=1).folder
    (run / name).write_text(text)
    ran = cli("report", run)
    assert (ran.exit_code, message in ran.stderr) == (2, True)


def test_a_run_with_a_channel_mode_and_rule_that_this_release_lacks_is_still_shown():
    run = play(tables(), inputs__values=[1, 1, 1, 1]).folder
    result = stored(run)
    result["setup"] |= {"auth": "pigeon", "mode": "tidal", "rule": "vote"}
    (run / "result.json").write_text(json.dumps(result))
    assert report_without_pdf(run).exit_code == 0
    for html in (open_run(run)._repr_html_(), (run / "report.html").read_text(encoding="utf-8")):
        assert "(auth = pigeon), tidal mode" in html and "with the vote rule" in html
