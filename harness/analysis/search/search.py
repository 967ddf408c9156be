"""Keeps the slowest plans found, and hands out climbs that start from them."""

from collections.abc import Sequence

from ...model.condition import Question
from .climb import Climb
from .plan import Game, Plan

ELITE = 12
CLIMB_WORK = 15_000_000
MAX_EDGES = 500_000


def refusal(q: Question) -> str | None:
    """Why there can be no search, if so."""
    graph, needed = q.graph, q.f + q.ignorable
    if not 0 < graph.edge_count <= MAX_EDGES:
        return f"it takes graphs of 1 to {MAX_EDGES:,} edges, and this has {graph.edge_count:,}"
    if graph.in_degrees.min() < needed:
        node = graph.nodes[graph.in_degrees.argmin()]
        return f"node {node!r} has fewer than the {needed} in-neighbours that trimming needs"
    return None


class Search:
    """Hands out climbs, and takes their results back in the same order."""

    def __init__(self, game: Game) -> None:
        self.elite: list[Plan] = []
        """The slowest first, and one for each faulty set."""
        self._game, self._climbs = game, 0

    def climb(self, hints: Sequence[tuple[int, ...]] = (), work: int = CLIMB_WORK) -> Climb:
        number, elite = self._climbs, self.elite
        self._climbs += 1
        # The leader starts every second long climb, and the others take turns.
        turns = [number // 8 * (number % 8 > 0), 0, number]
        parents = [elite[turn % len(elite)] for turn in turns] if elite else []
        hints = () if self._game.keeps_faulty else hints
        return Climb(self._game, number, parents, hints, elite[0].rounds if elite else 0, work)

    def take(self, plans: Sequence[Plan]) -> None:
        slowest: dict[tuple[int, ...], Plan] = {}
        for plan in sorted([*self.elite, *plans], key=lambda plan: -plan.rounds):
            slowest.setdefault(plan.faulty, plan)
        self.elite = list(slowest.values())[:ELITE]
