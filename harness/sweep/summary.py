"""Rounds to agreement over seeds.

A run that did not agree counts as longer than any that did. Leaving it out would flatter.
"""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence

from ..results.summary import counted
from .ledger import Manifest, StoredRow

NEVER = "∞"
FOOTNOTE = (
    f"A run that did not agree, or broke validity, counts as {NEVER} rounds. "
    "Failed runs have no figure; results.csv gives their reasons."
)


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


def _figure(rounds: float) -> str:
    return NEVER if rounds == math.inf else f"{rounds:.12g}"
