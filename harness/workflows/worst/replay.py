"""Makes a plan into a config, and runs that. Only a replay's count is ever reported."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ....faults.worst import Worst
from ...analysis.condition.attack import holding_back, listed
from ...analysis.search.plan import Plan
from ...analysis.search.script import keys_for
from ...config.load import load_config
from ...results.result import Condition
from ..run import Run
from .problem import Problem

_UNCHECKED = Condition(verdict="unknown", reason="it was not checked", witness=None)


@dataclass(frozen=True)
class Replayed:
    tables: Mapping[str, Any]
    """The config, without its graph."""
    rounds: int
    agreed: bool
    """If not, it was stopped after `rounds`."""
    final: Mapping[str, float]


@dataclass(frozen=True)
class Replay:
    """For any process."""

    problem: Problem
    plan: Plan
    max_rounds: int

    def __call__(self) -> Replayed:
        tables = self._tables()
        whole = tables | {"graph": listed(self.problem.q.graph), "keep_states": False}
        result = Run(load_config(whole), False, _UNCHECKED).play_blocking()
        if result.outcome not in ("agreed", "not-agreed") or result.waiting:
            raise AssertionError(f"a bug in iabc: the replay failed: {result.error or result}")
        return Replayed(tables, result.rounds_run, result.outcome == "agreed", result.final)

    def _tables(self) -> dict[str, Any]:
        problem, plan, graph = self.problem, self.plan, self.problem.q.graph
        low, high = problem.low, problem.high
        liars = [graph.nodes[i] for i in plan.faulty]
        inputs = problem.kept_inputs or {
            node: high if part == 1 else min(high, low + (high - low) * part)
            for node, part in zip(graph.nodes, plan.inputs.tolist(), strict=True)
        }
        tables: dict[str, Any] = {
            "f": problem.q.f,
            "epsilon": problem.goal.epsilon,
            "max_rounds": self.max_rounds,
            "cluster": {"engine": "sim"},
            "inputs": {"values": {i: value for i, value in inputs.items() if i not in liars}},
            "faulty": [
                {"node": i, "behavior": Worst.name, **keys_for(i, plan, graph, liars, low, high)}
                for i in liars
            ],
        }
        if problem.q.asynchronous:
            senders, receivers = graph.senders[plan.slow], graph.receivers[plan.slow]
            tables |= holding_back(zip(graph.named(senders), graph.named(receivers), strict=True))
        return tables


def round_work(problem: Problem) -> int:
    """Of one round of a replay. The event queue takes a call for each value."""
    return 10_000 + problem.q.graph.edge_count * (300 if problem.q.asynchronous else 2)
