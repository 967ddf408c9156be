"""Stages the proof of Theorem 1 as an experiment."""

from collections.abc import Iterable, Iterator
from typing import Any

from ....node.algorithm.modes.asynchronous import Async
from ...model.condition import Question, Witness
from ...model.graph import Edge, Graph
from ...util.errors import InputError

ROUNDS = 100
SLOW_MS = 3_600_000


def header(broadcast: bool) -> str:
    lies = "Each liar broadcasts m or M" if broadcast else "F tells L less than m and R more than M"
    return (
        f"# A witness, staged. L starts at m = 0, R at M = 1, and C between them.\n# {lies}.\n"
        "# L stays at exactly 0 and R at exactly 1, however long this runs.\n"
    )


def attack_tables(
    q: Question, witness: Witness[str], low: float = 0.0, high: float = 1.0
) -> dict[str, Any]:
    """A config without its graph. Raises InputError if the update cannot run on that graph."""
    needed = q.f + q.ignorable
    short = [node for node, heard in q.graph.in_neighbors.items() if len(heard) < needed]
    if short and not (q.broadcast or q.local):
        degree = len(q.graph.in_neighbors[short[0]])
        raise InputError(
            f"no attack can be staged: node {short[0]!r} has in-degree {degree}, "
            f"too low to run at all, as the update needs {needed}"
        )
    inputs = {"L": low, "C": (low + high) / 2, "R": high}
    values = {node: value for part, value in inputs.items() for node in getattr(witness, part)}
    tables: dict[str, Any] = {
        "f": q.f,
        **({"rule": "w-msr"} if q.broadcast or short else {}),
        "max_rounds": ROUNDS,
        "inputs": {"values": values},
        "faulty": [{"node": node, "behavior": "witness"} for node in witness.F],
    }
    if q.broadcast:
        liars = ((node, inputs[side]) for side in "LR" for node in witness.helpers(side))
        tables["faulty"] = [{"node": i, "behavior": "constant", "value": v} for i, v in liars]
    return tables | (holding_back(_outrun_edges(q, witness)) if q.asynchronous else {})


def holding_back(edges: Iterable[Edge]) -> dict[str, Any]:
    """The tables for asynchronous rounds in which the values on these edges come too late."""
    slow = [{"edge": list(edge), "delay_ms": SLOW_MS} for edge in edges]
    return {"timing": {"mode": Async.name}, "network": {"slow": slow}}


def listed(graph: Graph) -> dict[str, Any]:
    """As a [graph] table."""
    return {"nodes": list(graph.nodes), "edges": list(graph.edges())}


def _outrun_edges(q: Question, witness: Witness[str]) -> Iterator[Edge]:
    """Of the 2f edges that may enter a node from outside its side, f are slow and f trimmed."""
    for side in (witness.L, witness.R):
        inside = {*side, *witness.F}
        for node in side:
            outside = [j for j in q.graph.in_neighbors[node] if j not in inside]
            yield from ((j, node) for j in outside[: q.f])
