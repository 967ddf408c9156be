"""Turns a witness into the config of an experiment in which the nodes never agree.

A *witness* is a partition F, L, C, R that refutes the condition of the paper's Theorem 1. L and R
are its *sides*, and the nodes of F are *liars*. The attack is the one from that theorem's proof.
The nodes of L start low and those of R start high. The liars send low values to L and high values
to R. Each node of a side then trims away every value that would pull it towards the other side, so
its state never changes. `iabc check --attack` and `iabc worst --attack` write the config to a file.

A config is built here as its *tables*: the dictionary that its TOML file would parse to. Callers
combine `attack_tables` with a [graph] table, such as `graph_table` gives. They put
`attack_header` at the top of the file.

A `Question` holds the graph, f and the fault model. If it says `broadcast`, each liar must send one
value to all, and the witness lists the liars that send the value of a side as that side's
`helpers`. If it says `local`, f limits only the liars that each honest node hears.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from ....node.algorithm.modes.async_ import Async
from ...model.condition import Question, Witness
from ...model.graph import Edge, Graph
from ...util.errors import InputError

DEMONSTRATION_ROUNDS = 100
"""The attack works for ever, so the experiment stops after this many rounds."""
SLOW_EDGE_DELAY_MS = 3_600_000
"""An hour. A value that is delayed this long arrives after its round has ended."""


def attack_header(broadcast: bool) -> str:
    """Return the comment that opens the config's file and explains the attack."""
    lies = "Each liar broadcasts m or M" if broadcast else "F tells L less than m and R more than M"
    return (
        f"# A witness, staged. L starts at m = 0, R at M = 1, and C between them.\n# {lies}.\n"
        "# L stays at exactly 0 and R at exactly 1, however long this runs.\n"
    )


def attack_tables(
    question: Question, witness: Witness[str], low: float = 0.0, high: float = 1.0
) -> dict[str, Any]:
    """Return the attack's config, without its graph. L starts at `low`, and R at `high`.

    Raises InputError if a node has too few in-neighbours for the model's update rule to run.
    """
    tables: dict[str, Any] = {"f": question.f}
    if _needs_w_msr(question):
        tables["rule"] = "w-msr"
    tables["max_rounds"] = DEMONSTRATION_ROUNDS

    input_of_part = {"L": low, "C": (low + high) / 2, "R": high}
    inputs = {
        node: value for part, value in input_of_part.items() for node in getattr(witness, part)
    }
    tables["inputs"] = {"values": inputs}

    if question.broadcast:
        tables["faulty"] = [
            {"node": liar, "behavior": "constant", "value": input_of_part[side]}
            for side in "LR"
            for liar in witness.helpers(side)
        ]
    else:
        tables["faulty"] = [{"node": liar, "behavior": "witness"} for liar in witness.F]

    if question.asynchronous:
        tables |= slow_edge_tables(_edges_to_delay(question, witness))
    return tables


def slow_edge_tables(edges: Iterable[Edge]) -> dict[str, Any]:
    """Return the tables for an asynchronous run in which values on these edges come too late."""
    slow = [{"edge": list(edge), "delay_ms": SLOW_EDGE_DELAY_MS} for edge in edges]
    return {"timing": {"mode": Async.name}, "network": {"slow": slow}}


def graph_table(graph: Graph) -> dict[str, Any]:
    """Return a config's [graph] table that lists every node and edge of the graph."""
    return {"nodes": list(graph.nodes), "edges": list(graph.edges())}


def _needs_w_msr(question: Question) -> bool:
    """Return whether the attack runs against the rule W-MSR, in place of the trimmed mean.

    W-MSR (LeBlanc and others) drops only values beyond the node's own state, and runs at any
    in-degree. It is used with `broadcast`. It is also used with `local`, if an in-degree is too low
    for the paper's rule, the trimmed mean. With neither flag, such an in-degree raises InputError.
    """
    if question.broadcast:
        return True
    needed = question.f + question.ignorable  # This is 2f, or 3f in asynchronous rounds.
    for node, in_neighbors in question.graph.in_neighbors.items():
        if len(in_neighbors) < needed:
            if question.local:
                return True
            raise InputError(
                f"no attack can be staged: node {node!r} has in-degree {len(in_neighbors)}, "
                f"too low to run at all, as the update needs {needed}"
            )
    return False


def _edges_to_delay(question: Question, witness: Witness[str]) -> Iterator[Edge]:
    """Yield the edges that the asynchronous attack delays.

    A node of L or R may have 2f honest in-neighbours outside its side. It trims only f of them, so
    the other f must come too late.
    """
    for side in (witness.L, witness.R):
        supporters = {*side, *witness.F}
        for node in side:
            outsiders = [j for j in question.graph.in_neighbors[node] if j not in supporters]
            for sender in outsiders[: question.f]:
                yield sender, node
