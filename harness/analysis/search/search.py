"""Keeps the slowest attacks found so far, and hands out the work that looks for slower ones.

An attack is *slow* if its *liars* (faulty nodes) delay agreement for many rounds. A *climb* is one
piece of the work: a callable that improves a batch of attacks by hill climbing. The command `iabc
worst`, and configs with `behavior = "worst"` or `max_rounds = "enough"`, all search in this way,
where `space` is a `SearchSpace`. It gives the graph, f, the seed, and how close the states must
come to count as agreed. Each attack is an `AttackScript`, with its liars and its `rounds`:

    if why_search_cannot_run(space.question) is None:
        search = Search(space)
        for _ in range(effort):
            climb = search.climb()
            attacks = climb()  # This is the slow part. It may run in another process.
            search.take(attacks)
        slowest = search.elite[0]

Work is counted in units of about 10 ns, and no clock is read, so a seed gives the same attacks.
"""

from collections.abc import Sequence

from ...model.condition import Question
from .attack_script import AttackScript
from .hill_climbing import CLIMBS_PER_CYCLE, Climb
from .search_space import SearchSpace

ELITE_SIZE = 12
"""How many of the slowest attacks are kept. They are called the *elite*."""
CLIMB_WORK = 15_000_000
"""The usual amount of work for one climb."""
MAX_EDGES = 500_000


def why_search_cannot_run(question: Question) -> str | None:
    """Return why the search cannot run on this graph, or None if it can.

    The reason is a clause. The caller puts words such as "the search cannot run, as" before it.
    """
    graph = question.graph
    if not 0 < graph.edge_count <= MAX_EDGES:
        return f"it takes graphs of 1 to {MAX_EDGES:,} edges, and this has {graph.edge_count:,}"
    needed = question.f + question.ignorable  # This is 2f, or 3f in asynchronous rounds.
    if graph.in_degrees.min() < needed:
        node = graph.nodes[graph.in_degrees.argmin()]
        return f"node {node!r} has fewer than the {needed} in-neighbours that trimming needs"
    return None


class Search:
    """A search in progress.

    Get a climb from `climb`, call it, and pass its attacks to `take`. `elite` can be read at any
    time. Several climbs may be under way at once. For the search to be reproducible, their results
    must be passed to `take` in a fixed order.
    """

    def __init__(self, space: SearchSpace) -> None:
        self.elite: list[AttackScript] = []
        """The slowest attacks so far, with the slowest first. No two have the same liars."""
        self._space = space
        self._climbs_handed_out = 0

    def climb(self, hints: Sequence[tuple[int, ...]] = (), work: int = CLIMB_WORK) -> Climb:
        """Hand out the next climb, which will do about `work` units of work.

        `hints` are sets of liars that it should try among others. Each liar is given as its index
        in the graph's nodes. The hints are ignored if `space` fixes the liars.
        """
        number = self._climbs_handed_out
        self._climbs_handed_out += 1
        if self._space.keeps_faulty:
            hints = ()
        return Climb(
            space=self._space,
            number=number,
            parents=self._parents_for(number),
            hints=hints,
            slowest_rounds=self.elite[0].rounds if self.elite else 0,
            work=work,
        )

    def take(self, attacks: Sequence[AttackScript]) -> None:
        """Add the attacks that a climb has returned to the elite, if they are slow enough."""
        slowest_by_liars: dict[tuple[int, ...], AttackScript] = {}
        for attack in sorted([*self.elite, *attacks], key=lambda attack: -attack.rounds):
            slowest_by_liars.setdefault(attack.faulty, attack)
        self.elite = list(slowest_by_liars.values())[:ELITE_SIZE]

    def _parents_for(self, number: int) -> list[AttackScript]:
        """Return the climb's *parents*: three attacks of the elite, which it starts from."""
        if not self.elite:
            return []
        # Climbs come in cycles of short and long ones. The first climb of a cycle is long, and its
        # first parent is the slowest attack. For the other climbs, the first parent moves one rank
        # down the elite with each cycle.
        cycle, position = divmod(number, CLIMBS_PER_CYCLE)
        leading_rank = 0 if position == 0 else cycle
        return [self.elite[rank % len(self.elite)] for rank in (leading_rank, 0, number)]
