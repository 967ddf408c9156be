"""One piece of the search for slow attacks, which `Search` hands out. It is called a *climb*.

A *slow* attack is one with which the *liars* (the faulty nodes) delay agreement for many rounds.
The nodes agree when the *spread*, the highest honest state minus the lowest, has shrunk to a
target. `Search.climb` makes a `Climb`. Calling that object takes these steps:

1. Draw a batch of starting attacks. Each lists the liars' *moves*, which say who is told a high
   value and who a low one, for a fixed number of rounds: the *horizon*.
2. Play them, and change their moves along the gradient of the final spread. Repeat that for a few
   passes, and drop the worse half of the attacks each time.
3. The best few are the *finalists*. Make each into a script that lasts for ever, by choosing a
   *loop*: the script lists the moves up to some round, and then repeats the last few of them.

An attack's *score* is the estimated number of rounds until the spread reaches the target. The
higher it is, the better for the adversary. Comments give an array's axes in brackets.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model.graph import Graph
from ..array_types import Floats, Ints
from .attack_script import AttackScript, looped_rounds
from .batch_simulator import TINY, AttackBatch, BatchSimulator
from .search_space import SearchSpace
from .starting_attacks import StartingAttacks

PASSES = 10
FINALISTS = 3
MAX_BATCH_SIZE = 400
PLAYS_PER_ATTACK = 8
"""All the passes together cost about as much as playing the whole batch this many times."""

MIN_HORIZON = 4
SHORT_HORIZON = 40
MAX_HORIZON = 600
MAX_HISTORY_SIZE = 20_000_000
"""Limits the memory for one attack, as its rounds times `BatchSimulator.round_work`."""

# Many short climbs find good liars and inputs, and a few long ones find good moves for the later
# rounds. Successive climbs cycle through these horizons. None marks a long climb, whose horizon is
# the length of the slowest attack so far.
HORIZON_CYCLE = (
    *(None, SHORT_HORIZON, SHORT_HORIZON, SHORT_HORIZON),
    *(None, SHORT_HORIZON, 2 * SHORT_HORIZON, 4 * SHORT_HORIZON),
)
CLIMBS_PER_CYCLE = len(HORIZON_CYCLE)

MAX_SCORE = 1e9
"""About the score of an attack that shows no sign of ending."""
SCORE_DECIMALS = 7
SCORE_TOLERANCE = 1e-7
"""Scores that differ by less than this fraction count as equal."""
NEAREST_RETURNS_TRIED = 3
"""This many loops are tried because they end closest to the states in which they began."""


class _Loop(NamedTuple):
    """A way to end a script: list `length` rounds, and then repeat the last `period` of them."""

    length: int
    period: int


@dataclass(frozen=True)
class Climb:
    """One climb. It can be pickled and called in any process. Its fields decide its result."""

    space: SearchSpace
    """The graph, f, the target and the seed, and which parts of an attack may be varied."""
    number: int
    """How many climbs came before it. With the search's seed, this seeds its random choices."""
    parents: Sequence[AttackScript]
    """Slow attacks that earlier climbs found. This climb tries variants of them, if it has any."""
    hints: Sequence[tuple[int, ...]]
    """Sets of liars that are worth a try, each as indices into the graph's nodes."""
    slowest_rounds: float
    """The score of the slowest attack so far."""
    work: int
    """How much computing time to spend, in units of about 10 ns. This sets the batch's size."""

    def __call__(self) -> list[AttackScript]:
        """Return the slowest few attacks that this climb finds."""
        question = self.space.question
        # `ignorable` is how many in-neighbours a node can be made to ignore: f, or 2f if async.
        simulator = BatchSimulator(question.graph, question.f, question.ignorable)
        max_horizon = max(MIN_HORIZON, min(MAX_HORIZON, MAX_HISTORY_SIZE // simulator.round_work))
        horizon, explores = self._choose_horizon(max_horizon)
        work_per_attack = PLAYS_PER_ATTACK * horizon * simulator.round_work
        batch_size = min(MAX_BATCH_SIZE, max(1, self.work // work_per_attack))

        rng = np.random.default_rng([self.space.seed % 2**64, self.number])
        starts = StartingAttacks(self.space, rng, horizon)
        batch = starts.draw(batch_size, self.parents, self.hints, include_fresh=explores)
        finalists = self._climb(simulator, batch)
        if question.asynchronous:
            best_finalist = finalists.select(np.arange(1))
            return [self._script_with_slow_edges(simulator, best_finalist)]
        return self._scripts(simulator, finalists, max_horizon)

    def _choose_horizon(self, max_horizon: int) -> tuple[int, bool]:
        """Return the horizon, and whether to try random attacks beside variants of the parents."""
        if self.parents:
            full_horizon = min(max(math.ceil(self.slowest_rounds), 1), max_horizon)
        else:
            full_horizon = max_horizon
        short_horizon = HORIZON_CYCLE[self.number % CLIMBS_PER_CYCLE]
        if short_horizon is None:
            if self.parents and full_horizon > SHORT_HORIZON:
                return full_horizon, False
            short_horizon = SHORT_HORIZON  # No attack is known yet that needs a long climb.
        return min(full_horizon, short_horizon), True

    def _climb(self, simulator: BatchSimulator, batch: AttackBatch) -> AttackBatch:
        """Improve the attacks, and return the finalists, best first. No two have the same liars."""
        # These two hold the best version so far of each starting attack.
        best = batch.select(np.arange(len(batch)))  # This is a copy.
        best_scores = np.full(len(batch), -np.inf)
        origins = np.arange(len(batch))  # For each attack of `batch`, its index in `best`.
        for pass_number in range(1, PASSES + 1):
            is_last_pass = pass_number == PASSES
            history = simulator.play(batch, will_improve=not is_last_pass)
            scores = self._scores(history.log_spread)
            has_improved = scores > best_scores[origins] * (1 + SCORE_TOLERANCE)
            improved_origins = origins[has_improved]
            best_scores[improved_origins] = scores[has_improved]
            best.inputs[improved_origins] = batch.inputs[has_improved]
            best.moves[improved_origins] = batch.moves[has_improved]

            # Every attack is improved once. After that, only the better half goes on.
            survivors = np.flatnonzero(has_improved)[_best_first(scores[has_improved])]
            if pass_number > 1:
                survivors = survivors[: max(FINALISTS, len(origins) // 2)]
            if is_last_pass or not len(survivors):
                break
            vary_inputs = not self.space.keeps_inputs
            batch = simulator.improve(batch, history, survivors, vary_inputs)
            origins = origins[survivors]

        ranking = _best_first(best_scores)
        # Keep the best attack of each set of liars. Packed bits are quicker to compare.
        faulty_sets = np.packbits(best.faulty[ranking], axis=1)
        _, first_of_each_set = np.unique(faulty_sets, return_index=True, axis=0)
        return best.select(ranking[np.sort(first_of_each_set)[:FINALISTS]])

    def _scores(self, log_spread: Floats) -> Floats:
        """Take the logarithm of the spread as [attack, t], and return each attack's score."""
        log_target, horizon = self.space.log_target, int(log_spread.shape[1]) - 1

        # If an attack reaches the target within the horizon, interpolate in the round that does.
        last_above = np.minimum((log_spread > log_target).sum(axis=1), horizon).clip(min=1) - 1
        around_target = np.column_stack([last_above, last_above + 1])
        before, after = np.take_along_axis(log_spread, around_target, axis=1).T
        fall = (before - after).clip(min=TINY)
        interpolated: Floats = last_above + (before - log_target) / fall

        # Otherwise extrapolate at the rate of the second half. Its last rounds are left out. Their
        # moves are tuned to the horizon, so a longer attack could not continue at their rate.
        start, end = horizon // 2, max(horizon // 2 + 1, horizon * 7 // 8)
        rate = (log_spread[:, start] - log_spread[:, end]) / (end - start)
        remaining: Floats = log_spread[:, -1] - log_target
        extrapolated: Floats = horizon + remaining / rate.clip(min=-log_target / MAX_SCORE)

        scores: Floats = np.where(remaining <= 0, interpolated.clip(min=0), extrapolated)
        return scores.round(SCORE_DECIMALS)

    def _scripts(
        self, simulator: BatchSimulator, finalists: AttackBatch, max_horizon: int
    ) -> list[AttackScript]:
        """Make each finalist into a script, with the best of several loops."""
        history = simulator.play(finalists, will_improve=False)
        candidates = [
            (finalist, loop)
            for finalist, states in enumerate(history.states)
            for loop in _promising_loops(states)
        ]

        # Play the loops until a little after the expected agreement, if that is affordable.
        expected_rounds = self._scores(history.log_spread).max()
        rounds = int(min(1.2 * expected_rounds + 4, 4 * finalists.rounds, 2 * max_horizon))
        looped = finalists.select(np.array([finalist for finalist, _ in candidates]))
        looped.moves = np.array(
            [
                finalists.moves[finalist, looped_rounds(loop.length, loop.period, rounds)]
                for finalist, loop in candidates
            ]
        )
        scores = self._scores(simulator.play(looped, will_improve=False).log_spread)

        # Among equally slow scripts, prefer the one that is shorter to write down.
        written_sizes = np.array([loop.length + loop.period for _, loop in candidates])
        scripts: dict[int, AttackScript] = {}
        for candidate in _best_first(scores * (1 - SCORE_TOLERANCE * written_sizes)).tolist():
            finalist, loop = candidates[int(candidate)]
            if finalist not in scripts:
                scripts[finalist] = AttackScript(
                    faulty=tuple(np.flatnonzero(finalists.faulty[finalist]).tolist()),
                    inputs=finalists.inputs[finalist],
                    moves=finalists.moves[finalist, : loop.length],
                    period=loop.period,
                    rounds=float(scores[candidate]),
                )
        return list(scripts.values())

    def _script_with_slow_edges(
        self, simulator: BatchSimulator, attack: AttackBatch
    ) -> AttackScript:
        """Make a batch of one asynchronous attack into a script.

        The simulator lets different values come too late in each round, but a script must delay
        the same edges throughout. The script takes the edges that were late halfway through the
        attack. On the other edges the rounds are then synchronous, and the attack is improved again
        for that graph.
        """
        graph, f = self.space.question.graph, self.space.question.f
        halfway = attack.rounds // 2
        states = simulator.play(attack, will_improve=False).states[0, halfway]

        # These arrays are [edge]. Each node's f late edges are the honest ones whose values help
        # the liars least: the lowest if the node is pushed up, and otherwise the highest.
        sent: Floats = states[graph.senders]
        helpfulness: Floats = np.where(attack.moves[0, halfway, graph.receivers], sent, -sent)
        is_from_liar = attack.faulty[0, graph.senders]
        by_receiver = np.lexsort((helpfulness, is_from_liar, graph.receivers))
        is_late = np.zeros(graph.edge_count, np.bool_)
        # `by_receiver` lists each node's edges together, with the f late ones first.
        is_late[by_receiver[graph.starts[:-1, None] + np.arange(f)]] = True

        timely = Graph.from_indices(graph.nodes, graph.senders[~is_late], graph.receivers[~is_late])
        synchronous = BatchSimulator(timely, f, ignorable=f)
        [script] = self._scripts(synchronous, self._climb(synchronous, attack), MAX_HORIZON)
        is_to_liar = attack.faulty[0, graph.receivers]
        return replace(script, slow_edges=np.flatnonzero(is_late & ~is_to_liar))


def _best_first(scores: Floats) -> Ints:
    """Return the indices that sort the scores from the highest to the lowest."""
    return np.argsort(-scores, kind="stable")


def _promising_loops(states: Floats) -> list[_Loop]:
    """Take one attack's rescaled states as [t, node], and return the loops worth a try."""
    horizon = len(states) - 1
    # The simplest loops hold one round's moves for ever: the last, the first, or a middle one.
    loops = [_Loop(length, period=1) for length in (horizon, 1, horizon // 2 + 1)]

    # Moves are likely to be worth repeating if they lead back to nearly the same states. Such a
    # loop must end in the third quarter of the horizon, and begin after the first eighth.
    lengths = range(horizon * 3 // 4, horizon // 2, -max(1, horizon // 12))
    by_distance = sorted(
        (float(abs(states[length] - states[length - period]).sum().round(9)), length, period)
        for length in lengths
        for period in range(2, length - horizon // 8)
    )
    loops += [_Loop(length, period) for _, length, period in by_distance[:NEAREST_RETURNS_TRIED]]
    return list(dict.fromkeys(loops))
