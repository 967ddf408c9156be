"""Stages the proof of Theorem 1 as an experiment."""

from collections.abc import Iterator
from typing import Any

from ...node.algorithm.modes.asynchronous import Async
from ..errors import InputError
from .definition import Question, Witness

ROUNDS = 100
SLOW_MS = 3_600_000
INPUTS = {"L": 0.0, "C": 0.5, "R": 1.0}
HEADER = """\
# The proof of Theorem 1, staged. L starts at m = 0, R at M = 1, and C between them. F tells L
# less than m and R more than M. L stays at exactly 0 and R at exactly 1, however long this runs.
"""


def attack_tables(q: Question, witness: Witness[str]) -> dict[str, Any]:
    """A config without its graph. Raises InputError if the update cannot run on that graph."""
    needed = q.f + q.ignorable
    for node, heard in q.graph.in_neighbors.items():
        if len(heard) < needed:
            raise InputError(
                f"no attack can be staged: node {node!r} has in-degree {len(heard)}, too low to "
                f"run at all, as the update needs {needed}"
            )
    values = {node: value for part, value in INPUTS.items() for node in getattr(witness, part)}
    tables: dict[str, Any] = {
        "f": q.f,
        "max_rounds": ROUNDS,
        "inputs": {"values": values},
        "faulty": [{"node": node, "behavior": "witness"} for node in witness.F],
    }
    if q.asynchronous:
        slow = [{"edge": edge, "delay_ms": SLOW_MS} for edge in _outrun_edges(q, witness)]
        tables |= {"timing": {"mode": Async.name}, "network": {"slow": slow}}
    return tables


def _outrun_edges(q: Question, witness: Witness[str]) -> Iterator[list[str]]:
    """Of the 2f edges that may enter a node from outside its side, f are slow and f trimmed."""
    for side in (witness.L, witness.R):
        inside = {*side, *witness.F}
        for node in side:
            outside = [j for j in q.graph.in_neighbors[node] if j not in inside]
            yield from ([j, node] for j in outside[: q.f])
