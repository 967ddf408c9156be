"""The summary of a sweep in words and as a table, for `iabc sweep` and for the HTML report.

A *sweep* does one run for each combination of values of some config keys, the *swept keys*. Its
*manifest* has those keys and the number of runs. Each finished run is a *row* of results.csv, which
maps each column's title to the text of its cell. The callers show `headline`, `table`, `footnotes`
and `warnings`. The HTML report also uses the other public functions for its figures.

The summary groups the runs that differ only in their seed, and gives their rounds to agreement. A
run that did not agree counts as infinitely many rounds, because leaving it out would make the
result look too good. A run that failed with an error has no number of rounds.
"""

import math
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ...util.errors import counted
from ...workflows.sweep.ledger import LINE_BREAK, StoredRow, SweepManifest

INFINITY = "∞"
MAX_WARNING_KINDS = 5
_NAMES_AND_NUMBERS = re.compile(r"'.*'|[\d.,]+")
"""Matches quoted names and numbers. Warnings that differ only in such parts are of one kind."""


def headline(manifest: SweepManifest, rows: Sequence[StoredRow]) -> str:
    """Return one sentence that says how many runs agreed, and how the others ended."""
    outcomes = Counter(row["outcome"] for row in rows)
    other_counts = {
        "did not agree": outcomes["not-agreed"],
        "broke validity": outcomes["validity-violated"],
        "failed": outcomes["error"],
        "not run yet": manifest.runs - len(rows),
    }
    clauses = [f"{outcomes['agreed']:,} of {counted(manifest.runs, 'run')} agreed"]
    clauses += [f"{count:,} {words}" for words, count in other_counts.items() if count]
    sentence = "; ".join(clauses) + "."
    if not any_simulated(rows):
        return sentence
    if any(row["simulated"] == "false" for row in rows):
        return f"Partly simulated: {sentence}"
    return f"Simulated: {sentence}"


def table(manifest: SweepManifest, rows: Sequence[StoredRow]) -> list[list[str]]:
    """Return a header, and a line for each combination of the swept keys other than the seed."""
    keys = [key for key in manifest.keys if key != "seed"]
    lines = [[*keys, "runs", "median rounds", "range", "not agreed", "failed", "with misses"]]
    for values, group in group_by(rows, keys).items():
        rounds = rounds_to_agreement(group)
        median = span = ""
        if rounds:
            median = _format_rounds(statistics.median(rounds))
            span = _format_range(min(rounds), max(rounds))
        not_agreed = rounds.count(math.inf)
        failed = len(group) - len(rounds)
        # In a run with misses, some message between honest nodes was too late for its round.
        with_misses = len([row for row in group if row["honest_missed"] not in ("", "0")])
        lines.append(
            [*values, str(len(group)), median, span, str(not_agreed), str(failed), str(with_misses)]
        )
    return lines


def footnotes(rows: Sequence[StoredRow]) -> Iterator[str]:
    """Yield the sentences that explain the table, if it has infinite rounds or failed runs."""
    if math.inf in rounds_to_agreement(rows):
        yield f"A run that did not agree, or broke validity, counts as {INFINITY} rounds."
    if any(row["outcome"] == "error" for row in rows):
        yield "Failed runs have no figure; results.csv gives their reasons."


def warnings(rows: Iterable[StoredRow]) -> Iterator[str]:
    """Yield the first warning of each kind, with the number of runs that have that kind."""
    by_kind: dict[str, list[str]] = {}
    for row in rows:
        for warning in row["warnings"].split(LINE_BREAK):
            if warning:
                by_kind.setdefault(_NAMES_AND_NUMBERS.sub("", warning), []).append(warning)
    for similar in list(by_kind.values())[:MAX_WARNING_KINDS]:
        runs = counted(len(similar), "run")
        if len(set(similar)) == 1:
            yield f"in {runs}: {similar[0]}"
        else:
            yield f"in {runs}, such as: {similar[0]}"
    if len(by_kind) > MAX_WARNING_KINDS:
        yield "results.csv has more warnings"


def rounds_to_agreement(rows: Iterable[StoredRow]) -> list[float]:
    """Return the rounds of each run that did not fail, with infinity if it did not agree."""
    return [
        float(row["rounds_to_agreement"]) if row["outcome"] == "agreed" else math.inf
        for row in rows
        if row["outcome"] != "error"
    ]


def group_by(
    rows: Iterable[StoredRow], keys: Sequence[str]
) -> dict[tuple[str, ...], list[StoredRow]]:
    """Group the rows by their values of `keys`, in the order in which those values first appear."""
    groups: dict[tuple[str, ...], list[StoredRow]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def any_simulated(rows: Iterable[StoredRow]) -> bool:
    return any(row["simulated"] == "true" for row in rows)


def _format_range(fewest: float, most: float) -> str:
    if fewest == most:
        return _format_rounds(fewest)
    return f"{_format_rounds(fewest)}–{_format_rounds(most)}"


def _format_rounds(rounds: float) -> str:
    return INFINITY if rounds == math.inf else f"{rounds:.12g}"
