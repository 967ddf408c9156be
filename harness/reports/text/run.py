"""Puts the result of a run into words: a headline, and labelled lines of details.

`iabc run` prints what `headline` and `details` return, and notebooks and the HTML report show the
same. The details give the run's settings beside what was measured, so that nobody quotes a
measurement without its settings. The *spread* is the distance between the highest and the lowest
honest state. A *stale* value is one from an earlier round, which some runs allow a node to use.

The texts contain users' names as they are. The caller escapes them for a terminal or for HTML.

A `Result` holds what was measured in a run, and its `setup` holds the run's settings.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from ....node.protocol.channels import CHANNELS
from ....node.state import bounding_box, coordinates
from ...results.result import Result, Violation
from ...util.errors import MAX_LISTED, counted, listing

# These limits keep the summary to about one screen.
MAX_LIST_CHARACTERS = 60
MAX_STRING_CHARACTERS = 200
MAX_COORDINATES_SHOWN = 3

_NEEDS_NO_QUOTES = re.compile(r"[\w.:/+-]+")


def headline(result: Result) -> str:
    """Return one sentence that says how the run ended, and whether it was only simulated."""
    sentence = _outcome_sentence(result)
    return f"Simulated: {sentence}" if result.simulated else sentence


def _outcome_sentence(result: Result) -> str:
    epsilon = f"ε = {result.setup.epsilon:g}"
    rounds_run = counted(result.rounds_run, "round")
    if result.outcome == "error":
        return f"The run failed after {rounds_run}."
    if result.outcome == "interrupted":
        return f"Interrupted after {rounds_run}."
    if result.violation:
        return _violation_sentence(result.violation)
    if result.rounds_to_agreement is not None:
        return f"Agreed within {epsilon} after {counted(result.rounds_to_agreement, 'round')}."
    if result.waiting:
        return f"No agreement within {epsilon}: the run could not go on after {rounds_run}."
    return f"No agreement within {epsilon} after {rounds_run}."


def _violation_sentence(violation: Violation) -> str:
    where = "" if violation.coordinate is None else f" in coordinate {violation.coordinate}"
    return (
        f"Validity violated in round {violation.round}: node {violation.node!r} moved to "
        f"{violation.value!r}{where}, outside the honest range "
        f"[{violation.low!r}, {violation.high!r}]."
    )


def details(result: Result, any_attack: str = "") -> list[tuple[str, str]]:
    """Return each line's label and text. Lines that do not apply to this run are left out.

    A run measures only one attack. `any_attack` is the text of a line that says how many rounds the
    nodes could need under the worst attack. If it is empty, that line is left out.
    """
    setup = result.setup
    lines = [
        ("graph", f"{setup.graph}: {setup.nodes:,} nodes, {setup.edges:,} directed edges"),
        ("f", f"{setup.f}, with the {setup.rule} rule"),
        ("faulty", _describe_faulty(result)),
        ("cluster", _describe_cluster(result)),
        ("network", _spell_keys(setup.network)),
        ("condition", f"{result.condition.verdict}: {result.condition.reason}"),
        ("rounds", _describe_rounds(result)),
        ("any attack", any_attack),
        ("honest range", _describe_range(result)),
        ("spread", _describe_spread(result)),
        ("validity", _describe_validity(result)),
        ("missed", _describe_missed(result)),
        ("stale", _describe_stale(result)),
        ("waiting", _describe_waiting(result)),
        ("rejected", _describe_rejected(result)),
        ("time", _describe_time(result)),
        ("states", "" if setup.keep_states else "only the last are kept (keep_states = false)"),
        ("folder", str(result.folder or "")),
    ]
    return [(label, text) for label, text in lines if text]


def _describe_faulty(result: Result) -> str:
    """Give each faulty node's *behaviour*, which is the way it misbehaves, with its parameters."""
    lines: list[str] = []
    for node, entry in result.setup.faulty.items():
        line = f"{node}: {entry['behavior']}"
        if parameters := {key: value for key, value in entry.items() if key != "behavior"}:
            line += f" ({_spell_keys(parameters)})"
        lines.append(line)
    return _first_lines(lines) or "none"


def _describe_cluster(result: Result) -> str:
    """Name the *engine*, which ran the nodes, and the *mode*, which decided when rounds ended."""
    setup = result.setup
    if result.simulated:
        connections = "no sockets"
    elif setup.auth in CHANNELS:  # `CHANNELS` has the known ways to authenticate a connection.
        connections = CHANNELS[setup.auth].description
    else:  # A newer release has stored this run.
        connections = f"auth = {setup.auth}"
    mode = f"{setup.mode} mode"
    if setup.allows_stale:
        mode += f" with max_delay {setup.max_delay}"
    return f"{setup.engine} engine ({connections}), {mode}, seed {setup.seed}"


def _describe_rounds(result: Result) -> str:
    text = f"{result.rounds_run:,} in this run"
    if bound := result.bound:  # Theorem 3, α and l are those of the paper.
        premises = f"α = {bound.alpha:.3g} and l = {bound.l}"
        if result.condition.verdict != "holds":
            premises += ", if the condition holds"
        text += f" (Theorem 3 allows {bound}, from {premises})"
    return text


def _describe_range(result: Result) -> str:
    """Describe the range of the last honest states, which has an interval for each coordinate."""
    lows, highs = map(coordinates, bounding_box(result.final.values()))
    intervals = [f"[{low!r}, {high!r}]" for low, high in zip(lows, highs, strict=True)]
    shown = intervals[:MAX_COORDINATES_SHOWN]
    if len(shown) < len(intervals):
        shown.append(f"{len(intervals) - len(shown):,} more")
    return " × ".join(shown)


def _describe_spread(result: Result) -> str:
    text = f"{result.spread[-1]:.3g}, from {result.spread[0]:.3g}"
    if result.setup.dimensions:
        text += f", in the widest of {counted(result.setup.dimensions, 'coordinate')}"
    return text


def _describe_validity(result: Result) -> str:
    if result.violation:
        return f"violated in round {result.violation.round}"
    if result.valid is None:
        return "not checked (check_validity = false)"
    if result.setup.dimensions > 1:
        return "held for the box of the honest states, which is weaker than their convex hull"
    return "held"


def _describe_missed(result: Result) -> str:
    """Count the messages to honest nodes that did not arrive in time for their round."""
    honest = counted(result.honest_missed, "honest message")
    if result.honest_missed:
        honest += " (the paper's guarantee did not apply)"
    return f"{honest}, {result.faulty_missed:,} from faulty nodes"


def _describe_stale(result: Result) -> str:
    if not result.setup.allows_stale:
        return ""
    count, oldest_age = sum(result.stale.values()), max(result.stale, default=0)
    return f"{count:,} values used, the oldest {oldest_age} rounds old"


def _describe_waiting(result: Result) -> str:
    lines = [
        f"{node!r} in round {waiting.round}, for {listing(waiting.unheard)}"
        for node, waiting in result.waiting.items()
    ]
    return _first_lines(lines)


def _describe_rejected(result: Result) -> str:
    counts = [f"{count:,} {reason}" for reason, count in result.rejected.items()]
    return ", ".join(counts) or "nothing"


def _describe_time(result: Result) -> str:
    seconds = result.seconds
    text = f"{seconds.setup:.2f} s to set up, {seconds.rounds:.2f} s for the rounds"
    if result.rounds_run > 0:
        round_ms = 1000 * seconds.rounds / result.rounds_run
        to_three_digits = float(f"{round_ms:.3g}")  # This gives 1230, and not 1.23e+03.
        text += f" ({to_three_digits:g} ms each)"
    return text


def _first_lines(lines: list[str]) -> str:
    """Join the first few lines, and say how many more there are."""
    shown = lines[:MAX_LISTED]
    if len(shown) < len(lines):
        shown.append(f"and {len(lines) - len(shown):,} more")
    return "\n".join(shown)


def _spell_keys(table: Mapping[str, Any]) -> str:
    """Write a table of a config on one line, as "key = value, key = value"."""
    return ", ".join(f"{key} = {_spell_value(value)}" for key, value in table.items())


def _spell_value(value: Any) -> str:
    """Write a value in roughly the syntax of a TOML config, and not in Python's syntax."""
    if isinstance(value, Mapping):
        table = cast("Mapping[Any, Any]", value)
        pairs = (f"{_spell_value(key)} = {_spell_value(item)}" for key, item in table.items())
        return f"({_first_items(pairs, len(table))})"
    if isinstance(value, list | tuple):
        items = cast("Sequence[Any]", value)
        return f"[{_first_items(map(_spell_value, items), len(items))}]"
    if isinstance(value, str):
        if len(value) > MAX_STRING_CHARACTERS:
            return f"a text of {len(value):,} characters"
        return value if _NEEDS_NO_QUOTES.fullmatch(value) else f'"{value}"'
    return str(value).lower()


def _first_items(items: Iterable[str], count: int) -> str:
    """Join as many of the `count` items as fit. No item is cut, so no number is misread."""
    shown: list[str] = []
    for item in items:
        if shown and sum(map(len, shown)) + len(item) > MAX_LIST_CHARACTERS:
            return f"{', '.join(shown)} and {count - len(shown):,} more"
        shown.append(item)
    return ", ".join(shown)
