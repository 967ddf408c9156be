"""Replays an attack that the search has found, to count its rounds.

The search for slow attacks, in `analysis/search/`, only estimates how long an attack lasts. So the
attack is made into an ordinary config, and that is run in the simulator. This run is the *replay*.
`iabc worst` reports the replay's rounds, and never the estimate. Its option `--attack` writes the
same config to a file, so that the user can repeat the replay.

`tighten_bounds.py` makes a `ReplayTask` and has a process pool call it, which gives a
`ReplayResult`. *Tables* are the content of a config as nested dicts, and a *liar* is a faulty node.
`replay_round_work` estimates the computing *work* of a replay, so that the caller can limit it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ....faults.scripted import ScriptedLiar
from ...analysis.condition.witness_attack import graph_table, slow_edge_tables
from ...analysis.search.attack_script import AttackScript, behavior_keys
from ...config.load import load_config
from ...results.result import Condition
from ..run import Run
from .problem import Problem

# The work of one round of a replay. A unit of work takes about 10 ns, here as in the search.
WORK_PER_ROUND = 10_000
WORK_PER_EDGE = 2
WORK_PER_ASYNCHRONOUS_EDGE = 300
"""Asynchronous rounds go through an event queue, which takes a Python call for each value."""

_UNCHECKED = Condition(verdict="unknown", reason="it was not checked", witness=None)
"""A run is given this so that it does not spend time on deciding the condition again."""


@dataclass(frozen=True)
class ReplayResult:
    """An attack, and how long it lasted in a replay."""

    tables: Mapping[str, Any]
    """The config that was run, without its graph."""
    rounds: int
    agreed: bool
    """If False, the replay was stopped after `rounds`, and the attack lasts longer."""
    final: Mapping[str, float]
    """Each honest node's last state."""


@dataclass(frozen=True)
class ReplayTask:
    """One replay, of at most `max_rounds`. It can be pickled, and called in any process."""

    problem: Problem
    """The graph, f, epsilon, and the range of the inputs."""
    attack: AttackScript
    """The liars, the inputs and the lies that the search chose."""
    max_rounds: int

    def __call__(self) -> ReplayResult:
        tables = self._tables()
        config = load_config(
            tables | {"graph": graph_table(self.problem.question.graph), "keep_states": False}
        )
        result = Run(config, out=False, condition=_UNCHECKED).play_blocking()
        if result.outcome not in ("agreed", "not-agreed") or result.waiting:
            raise AssertionError(f"a bug in iabc: the replay failed: {result.error or result}")
        return ReplayResult(tables, result.rounds_run, result.outcome == "agreed", result.final)

    def _tables(self) -> dict[str, Any]:
        """Return the config that plays the attack, without its graph."""
        problem, attack, graph = self.problem, self.attack, self.problem.question.graph
        liars = [graph.nodes[place] for place in attack.faulty]
        honest_inputs = {node: value for node, value in self._inputs().items() if node not in liars}

        def faulty_entry(liar: str) -> dict[str, Any]:
            keys = behavior_keys(liar, attack, graph, liars, problem.low, problem.high)
            return {"node": liar, "behavior": ScriptedLiar.name, **keys}

        tables: dict[str, Any] = {
            "f": problem.question.f,
            "epsilon": problem.goal.epsilon,
            "max_rounds": self.max_rounds,
            "cluster": {"engine": "sim"},
            "inputs": {"values": honest_inputs},
            "faulty": [faulty_entry(liar) for liar in liars],
        }
        if problem.question.asynchronous:
            senders = graph.named(graph.senders[attack.slow_edges])
            receivers = graph.named(graph.receivers[attack.slow_edges])
            tables |= slow_edge_tables(zip(senders, receivers, strict=True))
        return tables

    def _inputs(self) -> Mapping[str, float]:
        """Return the user's inputs if the user fixed them, or else those that the search chose."""
        problem = self.problem
        if problem.kept_inputs:
            return problem.kept_inputs
        low, high = problem.low, problem.high
        # The attack gives each input as a fraction of the range, from 0 to 1.
        fractions = zip(problem.question.graph.nodes, self.attack.inputs.tolist(), strict=True)
        # Despite rounding, a fraction of 1 must give exactly `high`, and no input may exceed it.
        return {
            node: high if fraction == 1 else min(high, low + (high - low) * fraction)
            for node, fraction in fractions
        }


def replay_round_work(problem: Problem) -> int:
    """Return the work of one round of a replay, in units of about 10 ns."""
    work_per_edge = WORK_PER_ASYNCHRONOUS_EDGE if problem.question.asynchronous else WORK_PER_EDGE
    return WORK_PER_ROUND + problem.question.graph.edge_count * work_per_edge
