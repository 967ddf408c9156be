"""Rounds to agreement over seeds.

A run that did not agree counts as longer than any that did. Leaving it out would flatter.
"""

import math
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ...util.errors import counted
from .ledger import LINE_BREAK, Manifest, StoredRow

NEVER = "∞"
MAX_WARNINGS = 5


def rounds_of(rows: Iterable[StoredRow]) -> list[float]:
    return [
        float(row["rounds_to_agreement"]) if row["outcome"] == "agreed" else math.inf
        for row in rows
        if row["outcome"] != "error"
    ]


def grouped(
    rows: Iterable[StoredRow], keys: Sequence[str]
) -> dict[tuple[str, ...], list[StoredRow]]:
    groups: dict[tuple[str, ...], list[StoredRow]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def simulated(rows: Iterable[StoredRow]) -> bool:
    return any(row["simulated"] == "true" for row in rows)


def headline(manifest: Manifest, rows: Sequence[StoredRow]) -> str:
    outcomes = Counter(row["outcome"] for row in rows)
    rest = [
        f"{count:,} {words}"
        for count, words in (
            (outcomes["not-agreed"], "did not agree"),
            (outcomes["validity-violated"], "broke validity"),
            (outcomes["error"], "failed"),
            (manifest.runs - len(rows), "not run yet"),
        )
        if count
    ]
    agreed = f"{outcomes['agreed']:,} of {counted(manifest.runs, 'run')} agreed"
    some = any(row["simulated"] == "false" for row in rows)
    mark = ("Partly simulated: " if some else "Simulated: ") * simulated(rows)
    return f"{mark}{'; '.join([agreed, *rest])}."


def table(manifest: Manifest, rows: Sequence[StoredRow]) -> list[list[str]]:
    """A header, then a line for each combination of the keys other than the seed."""
    keys = [key for key in manifest.keys if key != "seed"]
    lines = [[*keys, "runs", "median rounds", "range", "not agreed", "failed", "with misses"]]
    for values, group in grouped(rows, keys).items():
        rounds = rounds_of(group)
        median = _figure(statistics.median(rounds)) if rounds else ""
        span = "–".join(map(_figure, sorted({min(rounds), max(rounds)}))) if rounds else ""
        missed = sum(row["honest_missed"] not in ("", "0") for row in group)
        counts = rounds.count(math.inf), len(group) - len(rounds), missed
        lines.append([*values, str(len(group)), median, span, *map(str, counts)])
    return lines


def footnotes(rows: Sequence[StoredRow]) -> Iterator[str]:
    if math.inf in rounds_of(rows):
        yield f"A run that did not agree, or broke validity, counts as {NEVER} rounds."
    if any(row["outcome"] == "error" for row in rows):
        yield "Failed runs have no figure; results.csv gives their reasons."


def warnings(rows: Iterable[StoredRow]) -> Iterator[str]:
    """The first of each kind, with how many runs have one like it."""
    kinds: dict[str, list[str]] = {}
    for row in rows:
        for warning in filter(None, row["warnings"].split(LINE_BREAK)):
            kinds.setdefault(re.sub(r"'.*'|[\d.,]+", "", warning), []).append(warning)
    for alike in list(kinds.values())[:MAX_WARNINGS]:
        yield f"in {counted(len(alike), 'run')}{', such as' * (len(set(alike)) > 1)}: {alike[0]}"
    if len(kinds) > MAX_WARNINGS:
        yield "results.csv has more warnings"


def _figure(rounds: float) -> str:
    return NEVER if rounds == math.inf else f"{rounds:.12g}"
