"""`iabc report` reads rotated logs however they are packed, or says that it could not."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from functools import partial
from pathlib import Path

import pytest

from iabc.harness import InputError
from iabc.harness.results import log_files, node_lines
from iabc.harness.results.node_lines import collect
from support.runs import cli


def lines(numbers, sound=True):
    line = {"node": "a", "value": 1.5, "sound": sound, "doubts": [] if sound else ["late"]}
    return "".join(json.dumps({"agreement": n} | line) + "\n" for n in numbers).encode()


def zipped(data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("old/a.1.gz", gzip.compress(data))
    return file.getvalue()


def tarred(data):
    file, data = io.BytesIO(), gzip.compress(data)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        member = tarfile.TarInfo("a.1.gz")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "lzma": partial(lzma.compress, format=lzma.FORMAT_ALONE),
    "zip": zipped,
    "tar": tarred,
    "appended": lambda data: gzip.compress(data[:50]) + gzip.compress(data[50:]),
    "late in a system log": lambda data: b"another program\n" * 9000 + data,
    "truncated in place": lambda data: bytes(200_000) + data.rstrip(),
}


@pytest.fixture(autouse=True)
def _newest_log(_own_directory):
    Path("logs").mkdir()
    Path("logs/a.jsonl").write_bytes(lines([3, 4]))


@pytest.mark.parametrize("packer", PACKERS)
def test_a_rotated_log_is_read_whatever_its_name(packer, monkeypatch):
    monkeypatch.setattr(log_files, "MAX_LINE_BYTES", 1000)
    Path("logs/a.jsonl.1").write_bytes(PACKERS[packer](lines([1, 2], sound=False)))
    collected = collect([Path("logs")])
    assert [line["a"].sound for line in collected.lines.values()] == [False, False, True, True]
    assert collected.problems == []


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (b"\x28\xb5\x2f\xfd" + lines([1]), "is compressed with zstd"),
        (b"\x1b\x03\x00\xf8\xa5", "is not text"),
        (gzip.compress(lines([1]))[:20], "cannot be read to its end"),
        (lines([1]).decode().encode("utf-16"), "is in UTF-16"),
        (zipped(zipped(zipped(lines([1])))), "is packed more often than the limit"),
    ],
    ids=["zstd", "unknown", "cut", "utf-16", "nested"],
)
def test_a_log_that_cannot_be_read_is_named(data, problem):
    Path("logs/old").write_bytes(data)
    [found] = collect([Path("logs")]).problems
    assert found.startswith(f"logs/old: {problem}")
    with pytest.raises(InputError, match=problem):
        collect([Path("logs/a.jsonl"), Path("logs/old")])


def test_the_report_counts_packed_values_and_names_what_it_left_out():
    Path("logs/a.jsonl.1.gz").write_bytes(gzip.compress(lines([1, 2], sound=False)))
    Path("logs/a.jsonl.2.zst").write_bytes(b"\x28\xb5\x2f\xfd")
    Path("logs/notes.txt").write_text("hello")
    Path("logs/figures").mkdir()
    Path("logs/figures/values.pdf").write_bytes(b"%PDF\0")
    assert "a.jsonl.2.zst: is compressed with zstd" in cli("report", "logs").stderr
    page = Path("logs/report.html").read_text()
    assert "2 of 4 values were unsound. 1 file could not be read in full." in page
    assert "notes.txt" in page


def test_the_memory_for_packed_lines_has_a_limit(monkeypatch):
    monkeypatch.setattr(node_lines, "MAX_UNPACKED_BYTES", 10_000)
    Path("logs/old.gz").write_bytes(gzip.compress(lines(range(5, 50))))
    with pytest.raises(InputError, match=r"old\.gz: .* more memory than the limit"):
        collect([Path("logs")])
