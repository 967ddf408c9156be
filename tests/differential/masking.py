"""Turns iabc's output into plain data that two correct versions must agree on.

Three things are masked: random values (run ids, keys, signatures), real times and versions, and
sentences for people. Of sentences, only their number is kept. Everything else is compared exactly.
"""

import csv
import json
import re

MASKED = "<masked>"
VARYING_KEYS = {"version", "seconds", "run_id", "public_keys", "private_key", "signature"}
SENTENCE_KEYS = {
    "attack",
    "doubts",
    "error",
    "not_replayed",
    "notes",
    "problems",
    "reason",
    "remark",
    "repaired",
    "unanswered",
    "unread",
    "warnings",
}
TIME_COLUMNS = {"seconds", "setup_seconds", "rounds_seconds"}
SUFFIXES_FOR_PEOPLE = {".html", ".svg", ".pdf"}
SIGNATURE_HEX_DIGITS = 128
RUN_ID_IN_A_BODY = re.compile(r"(?<=76616c7565c410)[0-9a-f]{32}")
"""In hexadecimal: the 16 bytes after the word "value" and msgpack's prefix for them."""


def masked_json(document):
    if isinstance(document, list | tuple):
        return [masked_json(item) for item in document]
    if isinstance(document, dict):
        return {key: _masked_entry(key, value) for key, value in document.items()}
    return document


def _masked_entry(key, value):
    if key in VARYING_KEYS or key in SENTENCE_KEYS:
        return _blanked(value)
    if key in ("rejected", "used") and isinstance(value, dict):
        return dict(sorted(value.items()))  # On sockets, these are in the order of arrival.
    if key == "frames" and isinstance(value, list):
        return sorted([sender, _masked_payload(payload)] for sender, payload in value)
    if key == "messages":
        return [_masked_payload(payload) for payload in value]
    return masked_json(value)


def _blanked(value):
    """Keep the keys of a table, the length of a list, and whether a value is empty."""
    if isinstance(value, dict):
        return dict.fromkeys(value, MASKED)
    if isinstance(value, list | tuple):
        return [MASKED] * len(value)
    if value is None or value == "":
        return value
    return MASKED


def _masked_payload(payload_hex):
    return RUN_ID_IN_A_BODY.sub(MASKED, payload_hex[SIGNATURE_HEX_DIGITS:])


def masked_folder(folder):
    """The content of every file below `folder`, by its relative path."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): masked_file(path)
        for path in files
        if "__pycache__" not in path.parts
    }


def masked_file(path):
    is_for_people = path.parent.name == "logs" or path.name == "follower.txt"
    if is_for_people or path.suffix in SUFFIXES_FOR_PEOPLE:
        return MASKED
    text = path.read_bytes().decode()
    if path.suffix == ".key":
        return {"mode": oct(path.stat().st_mode), "content": masked_json(json.loads(text))}
    if path.suffix == ".json":
        return masked_json(json.loads(text))
    if path.suffix == ".jsonl":
        return [masked_json(json.loads(line)) for line in text.splitlines()]
    if path.name in ("rounds.csv", "seconds.csv", "results.csv"):
        return [masked_row(row) for row in csv.DictReader(text.splitlines())]
    if path.name == "node.toml":
        text = re.sub(r'"([0-9a-f]{32}|[0-9a-f]{64})"', MASKED, text)
        text = re.sub(r"(?m)^epoch = \d+$", f"epoch = {MASKED}", text)
    if path.suffix in (".toml", ".service"):
        return [line for line in text.split("\n") if not line.startswith("#")]
    return text.split("\n")


def masked_row(row):
    """A row of a table. A sweep's row holds all the warnings of its run in one cell."""
    masked = dict(row)
    for column in row.keys() & (TIME_COLUMNS | {"reason"}):
        masked[column] = _blanked(row[column])
    if row.get("warnings"):
        masked["warnings"] = _blanked(re.split(r" \| |\n", row["warnings"]))
    return masked
