"""One step of the search: climb from a batch of starts, and make the best into plans."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model.graph import Graph
from .arena import Arena, Batch, Floats, Whole
from .plan import Game, Plan, repeating
from .starts import Starts

PASSES = 10
FINALISTS = 3
LEAST_HORIZON, SHORT_HORIZON, MAX_HORIZON = 4, 40, 600
MAX_HELD = 20_000_000
"""Of `Arena.size` × rounds, for one attack."""
MAX_BATCH = 400
MAX_ROUNDS = 1e9
"""The estimate for a plan that shows no sign of ending."""


@dataclass(frozen=True)
class Climb:
    """For any process. The result depends on these fields alone."""

    game: Game
    number: int
    parents: Sequence[Plan]
    hints: Sequence[tuple[int, ...]]
    best: float
    work: int
    """About 10 ns a unit."""

    def __call__(self) -> list[Plan]:
        game, q = self.game, self.game.q
        chance = np.random.default_rng([game.seed % 2**64, self.number])
        arena = Arena(q.graph, q.f, q.ignorable)
        longest = max(LEAST_HORIZON, min(MAX_HORIZON, MAX_HELD // arena.size))
        whole = min(max(math.ceil(self.best), 1), longest) if self.parents else longest
        # Many short climbs find where to attack, and a few long ones how to go on.
        explores = whole <= SHORT_HORIZON or not self.parents or self.number % 4 > 0
        rounds = min(whole, SHORT_HORIZON << max(0, self.number % 8 - 5)) if explores else whole
        count = min(MAX_BATCH, max(1, self.work // (8 * rounds * arena.size)))
        starts = Starts(game, chance, rounds).batch(count, self.parents, self.hints, explores)
        finalists = self._climb(arena, starts)
        if q.asynchronous:
            return [self._with_slow_edges(arena, finalists.pick(np.arange(1)))]
        return self._plans(arena, finalists, longest)

    def _climb(self, arena: Arena, batch: Batch) -> Batch:
        """Improve the attacks, and drop the worse half each time. Returns the best few."""
        best, scores = batch.pick(np.arange(len(batch))), np.full(len(batch), -np.inf)
        going = np.arange(len(batch))
        for left in reversed(range(PASSES)):
            played = arena.play(batch, to_improve=left > 0)
            now = self._rounds(played.log_spread)
            gained = now > scores[going] * (1 + 1e-7)
            at = going[gained]
            scores[at], best.inputs[at] = now[gained], batch.inputs[gained]
            best.moves[at] = batch.moves[gained]
            kept = len(going) if left == PASSES - 1 else max(FINALISTS, len(going) // 2)
            which = np.flatnonzero(gained)[_best(now[gained])[:kept]]
            if not left or not len(which):
                break
            batch = arena.improve(batch, played, which, not self.game.keeps_inputs)
            going = going[which]
        order = _best(scores)
        _, firsts = np.unique(np.packbits(best.faulty[order], 1), return_index=True, axis=0)
        return best.pick(order[np.sort(firsts)[:FINALISTS]])

    def _rounds(self, log_spread: Floats) -> Floats:
        """When each reaches the target. Beyond the horizon, that goes by the later rate."""
        target, last = self.game.log_target, log_spread.shape[1] - 1
        above = np.minimum((log_spread > target).sum(1), last).clip(min=1) - 1
        before, after = np.take_along_axis(log_spread, np.column_stack([above, above + 1]), 1).T
        crossing = above + (before - target) / (before - after).clip(min=1e-300)
        early, late = last // 2, max(last // 2 + 1, last * 7 // 8)
        rate = (log_spread[:, early] - log_spread[:, late]) / (late - early)
        to_go = log_spread[:, -1] - target
        beyond = last + to_go / rate.clip(min=-target / MAX_ROUNDS)
        np.copyto(beyond, crossing.clip(min=0), where=to_go <= 0)
        return beyond.round(7)

    def _plans(self, arena: Arena, finalists: Batch, longest: int) -> list[Plan]:
        """Each with the best of several ways to go on after its last move."""
        played = arena.play(finalists, to_improve=False)
        likely = self._rounds(played.log_spread).max()
        rounds = int(min(1.2 * likely + 4, 4 * finalists.rounds, 2 * longest))
        options = [
            (at, *loop) for at, states in enumerate(played.states) for loop in _loops(states)
        ]
        tried = finalists.pick(np.array([at for at, _, _ in options]))
        tried.moves = np.array(
            [finalists.moves[at, repeating(end, period, rounds)] for at, end, period in options]
        )
        scores = self._rounds(arena.play(tried, to_improve=False).log_spread)
        # A plan that is longer to write down must last longer too.
        brevity = 1 - 1e-7 * np.array([end + period for _, end, period in options])
        plans: dict[int, Plan] = {}
        for option in _best(scores * brevity).tolist():
            at, end, period = options[int(option)]
            liars = tuple(np.flatnonzero(finalists.faulty[at]).tolist())
            moves, score = finalists.moves[at, :end], float(scores[option])
            plans.setdefault(at, Plan(liars, finalists.inputs[at], moves, period, score))
        return list(plans.values())

    def _with_slow_edges(self, arena: Arena, attack: Batch) -> Plan:
        """Fix who is heard too late as it is midway. On the other edges, rounds are synchronous."""
        graph, f, midway = self.game.q.graph, self.game.q.f, attack.rounds // 2
        states = arena.play(attack, to_improve=False).states[0, midway, graph.senders]
        unwelcome: Floats = states * (2.0 * attack.moves[0, midway, graph.receivers] - 1)
        order = np.lexsort((unwelcome, attack.faulty[0, graph.senders], graph.receivers))
        late = np.zeros(graph.edge_count, np.bool_)
        late[order[graph.starts[:-1, None] + np.arange(f)]] = True
        rest = Graph.from_indices(graph.nodes, graph.senders[~late], graph.receivers[~late])
        arena = Arena(rest, f, f)
        [plan] = self._plans(arena, self._climb(arena, attack), MAX_HORIZON)
        return replace(plan, slow=np.flatnonzero(late & ~attack.faulty[0, graph.receivers]))


def _best(scores: Floats) -> Whole:
    return np.argsort(-scores, kind="stable")


def _loops(states: Floats) -> list[tuple[int, int]]:
    """After how many moves to stop, and how many of the last to repeat."""
    last = len(states) - 1
    loops = [(last, 1), (1, 1), (last // 2 + 1, 1)]
    ends = range(last * 3 // 4, last // 2, -max(1, last // 12))
    returns = [
        (float(abs(states[end] - states[end - period]).sum().round(9)), end, period)
        for end in ends
        for period in range(2, end - last // 8)
    ]
    return list(dict.fromkeys(loops + [(end, period) for _, end, period in sorted(returns)[:3]]))
