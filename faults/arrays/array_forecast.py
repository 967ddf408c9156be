"""Predicts the next states of many nodes under many candidate lies, in a few NumPy calls.

Faulty nodes use this to choose their lies, in `planner.py` and in the array simulator. It does what
`RuleReplicas.predict` (`faults/forecast.py`) does for one node. It needs the update rule's *array
form*: a function that updates many nodes at once.
"""

from collections.abc import Collection, Mapping

import numpy as np

from ...node.algorithm.array_math import Floats
from ...node.algorithm.rules import ArrayForm
from ...node.algorithm.topology import Edges
from .wiring import Wiring, make_pool


class ArrayForecast:
    """Predicts one round for some `nodes`, if all faulty nodes tell a receiver the same lie.

    Build it once for a graph, and call `next_states` for each prediction.
    """

    def __init__(
        self,
        rule: ArrayForm,
        f: int,
        edges: Edges,
        honest_places: Mapping[str, int],
        nodes: Collection[str],
    ) -> None:
        """`rule` is the array form, and `edges` has the in-neighbours of each node.

        `nodes` are the nodes whose next states are to be predicted.

        `honest_places` has each honest node's index in the array of honest states. Any sender that
        is not in it is faulty.
        """
        self._rule, self._f = rule, f
        senders_by_node = [edges.in_neighbors[node] for node in nodes]
        # All values lie in one array, the pool: the honest states, and then the lie for each of
        # `nodes`. `sources` has the index in the pool of the value on each edge into `nodes`.
        sources = [
            honest_places.get(sender, place_of_lie)
            for place_of_lie, senders in enumerate(senders_by_node, start=len(honest_places))
            for sender in senders
        ]
        # The edges into node i are those from `starts[i]` up to `starts[i + 1]`.
        starts = np.cumsum([0, *map(len, senders_by_node)])
        self._wiring = Wiring(starts, np.array(sources, np.intp))

    def next_states(self, own: Floats, honest: Floats, lies: Floats) -> Floats:
        """Return the next state of each of `nodes`.

        `own` has the current state of each of `nodes`, and `lies` has what each is told. `honest`
        has the states of all honest nodes. All three arrays may have a second axis, with a column
        for each candidate, which is one choice of lies to try.
        """
        return self._wiring.apply(self._rule, own, make_pool(honest, lies), self._f)
