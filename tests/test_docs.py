"""The docs are followed word for word, and name everything that users can type or read."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from iabc import faults, harness, node
from iabc.faults.catalog import BEHAVIORS
from iabc.harness.config.schema import SECTIONS
from iabc.harness.workflows.sweep.trial import COLUMNS
from iabc.node.algorithm.rules import RULES
from support.runs import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:this as `(\S+)`:\n\n)?^```(\w*)\n(.*?)^```", re.S | re.M)


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_tutorial():
    commands = 0
    for file, language, text in BLOCK.findall(page("tutorial.md")):
        if file:
            Path(file).write_text(text)
        for line in text.splitlines() if language == "sh" else ():
            ran = cli(*shlex.split(line, comments=True)[1:])
            assert ran.exit_code == line.endswith("# exit status 1"), (line, ran.output)
            commands += 1
    assert commands and Path("compare/report.html").exists()


def test_the_python_examples():
    blocks = [text for _, language, text in BLOCK.findall(page("python.md")) if language]
    done = subprocess.run([sys.executable, "-c", "".join(blocks)], capture_output=True, text=True)
    assert [line.split()[0] for line in done.stdout.splitlines()] == [
        "agreed",
        "fails",
        "not-agreed",
        "35",
    ], done.stderr


def test_the_deployment_example():
    [(file, _, text)] = [block for block in BLOCK.findall(page("machines.md")) if block[0]]
    Path(file).write_text(text)
    assert cli("deploy", file, "--out", "field").exit_code == 0


@pytest.mark.parametrize(
    ("pages", "names"),
    [
        ("config timing machines sweeps", [k for s in SECTIONS.values() for k in s.model_fields]),
        ("attacks rules", [*BEHAVIORS, *RULES]),
        ("results", harness.Result.model_fields),
        ("sweeps", COLUMNS),
        ("python", [*harness.__all__, *faults.__all__, *node.__all__]),
    ],
    ids=["keys", "behaviours", "results", "columns", "api"],
)
def test_everything_is_named(pages, names):
    text = "".join(page(f"{name}.md") for name in pages.split())
    assert [name for name in names if not re.search(rf"[`\[.\n]{name}\b", text)] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_rules_on_the_page_are_those_that_the_examples_run():
    blocks = [text for _, _, text in BLOCK.findall(page("rules.md"))]
    assert len(blocks) == 4 and all(
        text in (ROOT / "configs/rules.py").read_text() for text in blocks
    )


def test_the_readmes_five_lines():
    [code] = [text for _, kind, text in BLOCK.findall(page("../README.md")) if kind == "python"]
    assert len(code.split("\n")) - code.split("\n").count("") <= 5
    subprocess.run([sys.executable, "-c", code], check=True)
    assert Path("states.pdf").read_bytes().startswith(b"%PDF")
