"""A result in words, with the set-up beside it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from ....node.protocol.channels import CHANNELS
from ....node.state import bounding_box, coordinates
from ...results.result import Result
from ...util.errors import MAX_LISTED, counted, listing

BRIEF = 60
"""About so many characters of a list or table are shown."""
MAX_TEXT = 200
MAX_RANGES = 3


def headline(result: Result) -> str:
    return "Simulated: " * result.simulated + _verdict(result)


def _verdict(result: Result) -> str:
    epsilon, rounds = f"ε = {result.setup.epsilon:g}", counted(result.rounds_run, "round")
    if result.outcome == "error":
        return f"The run failed after {rounds}."
    if result.outcome == "interrupted":
        return f"Interrupted after {rounds}."
    if violation := result.violation:
        where = "" if violation.coordinate is None else f" in coordinate {violation.coordinate}"
        return (
            f"Validity violated in round {violation.round}: node {violation.node!r} moved to "
            f"{violation.value!r}{where}, outside the honest range "
            f"[{violation.low!r}, {violation.high!r}]."
        )
    if result.waiting and result.rounds_to_agreement is None:
        return f"No agreement within {epsilon}: the run could not go on after {rounds}."
    if result.rounds_to_agreement is None:
        return f"No agreement within {epsilon} after {rounds}."
    return f"Agreed within {epsilon} after {counted(result.rounds_to_agreement, 'round')}."


def details(result: Result, any_attack: str = "") -> list[tuple[str, str]]:
    """Labelled lines. They hold users' text, not yet escaped for any medium."""
    setup, seconds = result.setup, result.seconds
    ends = zip(*map(coordinates, bounding_box(result.final.values())), strict=True)
    ranges = [f"[{low!r}, {high!r}]" for low, high in ends]
    more = f" × {len(ranges) - MAX_RANGES:,} more" * (len(ranges) > MAX_RANGES)
    faulty = [f"{node}: {_behavior(keys)}" for node, keys in setup.faulty.items()]
    waiting = [
        f"{node!r} in round {wait.round}, for {listing(wait.unheard)}"
        for node, wait in result.waiting.items()
    ]
    mode = f"{setup.mode} mode" + f" with max_delay {setup.max_delay}" * setup.allows_stale
    channels = CHANNELS[setup.auth].description
    engine = f"{setup.engine} engine ({'no sockets' if result.simulated else channels})"
    stale = f"{sum(result.stale.values()):,} values used, the oldest {max(result.stale, default=0)}"
    missed = counted(result.honest_missed, "honest message")
    if result.honest_missed:
        missed += " (the paper's guarantee did not apply)"
    widest = f", in the widest of {counted(setup.dimensions, 'coordinate')}" * bool(
        setup.dimensions
    )
    each_ms = float(f"{1000 * seconds.rounds / max(result.rounds_run, 1):.3g}")
    pace = f" ({each_ms:g} ms each)" * (result.rounds_run > 0)
    lines = [
        ("graph", f"{setup.graph}: {setup.nodes:,} nodes, {setup.edges:,} directed edges"),
        ("f", f"{setup.f}, with the {setup.rule} rule"),
        ("faulty", _lines(faulty) or "none"),
        ("cluster", f"{engine}, {mode}, seed {setup.seed}"),
        ("network", _keys(setup.network)),
        ("condition", f"{result.condition.verdict}: {result.condition.reason}"),
        ("rounds", f"{result.rounds_run:,} in this run{_bound(result)}"),
        ("any attack", any_attack),
        ("honest range", " × ".join(ranges[:MAX_RANGES]) + more),
        ("spread", f"{result.spread[-1]:.3g}, from {result.spread[0]:.3g}{widest}"),
        ("validity", _validity(result)),
        ("missed", f"{missed}, {result.faulty_missed:,} from faulty nodes"),
        ("stale", f"{stale} rounds old" * setup.allows_stale),
        ("waiting", _lines(waiting)),
        ("rejected", ", ".join(f"{n:,} {why}" for why, n in result.rejected.items()) or "nothing"),
        ("time", f"{seconds.setup:.2f} s to set up, {seconds.rounds:.2f} s for the rounds{pace}"),
        ("states", "only the last are kept (keep_states = false)" * (not setup.keep_states)),
        ("folder", str(result.folder or "")),
    ]
    return [(label, text) for label, text in lines if text]


def _validity(result: Result) -> str:
    if result.violation:
        return f"violated in round {result.violation.round}"
    if result.valid is None:
        return "not checked (check_validity = false)"
    in_a_box = " for the box of the honest states, which is weaker than their convex hull"
    return "held" + in_a_box * (result.setup.dimensions > 1)


def _lines(lines: list[str]) -> str:
    more = [f"and {len(lines) - MAX_LISTED:,} more"] * (len(lines) > MAX_LISTED)
    return "\n".join(lines[:MAX_LISTED] + more)


def _bound(result: Result) -> str:
    if (bound := result.bound) is None:
        return ""
    proviso = ", if the condition holds" * (result.condition.verdict != "holds")
    return f" (Theorem 3 allows {bound}, from α = {bound.alpha:.3g} and l = {bound.l}{proviso})"


def _behavior(entry: Mapping[str, Any]) -> str:
    keys = _keys({key: value for key, value in entry.items() if key != "behavior"})
    return f"{entry['behavior']} ({keys})" if keys else entry["behavior"]


def _keys(table: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {_value(value)}" for key, value in table.items())


def _value(value: Any) -> str:
    """Much as a config spells it. Of a long list or table, whole items are left out."""
    if isinstance(value, Mapping):
        items = cast("Mapping[Any, Any]", value).items()
        return f"({_few((f'{_value(k)} = {_value(v)}' for k, v in items), len(items))})"
    if isinstance(value, list | tuple):
        listed = cast("Sequence[Any]", value)
        return f"[{_few(map(_value, listed), len(listed))}]"
    if isinstance(value, str):
        if re.fullmatch(r"[\w.:/+-]+", value) and len(value) <= MAX_TEXT:
            return value
        return f'"{value}"' if len(value) <= MAX_TEXT else f"a text of {len(value):,} characters"
    return "none" if value is None else str(value).lower()


def _few(items: Iterable[str], count: int) -> str:
    shown: list[str] = []
    for item in items:
        if shown and sum(map(len, shown)) + len(item) > BRIEF:
            return f"{', '.join(shown)} and {count - len(shown):,} more"
        shown.append(item)
    return ", ".join(shown)
