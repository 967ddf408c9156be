"""Works out where many honest nodes would go under many candidate lies, in a few NumPy calls.

This is `RuleReplicas.predict` (`faults/forecast.py`) for rules that have an array form.
"""

from collections.abc import Collection, Mapping

import numpy as np

from ...node.algorithm.array_math import Floats
from ...node.algorithm.rules import ArrayForm
from ...node.algorithm.topology import Edges
from .wiring import Wiring, make_pool


class ArrayForecast:
    """Predicts one round for some `nodes`, if all the faulty nodes tell each one the same lie."""

    def __init__(
        self,
        rule: ArrayForm,
        f: int,
        edges: Edges,
        honest_places: Mapping[str, int],
        nodes: Collection[str],
    ) -> None:
        """`honest_places` has each honest node's place in an array of their states."""
        self._rule, self._f = rule, f
        senders_by_node = [edges.in_neighbors[node] for node in nodes]
        # The pool holds the honest states, and after them the lie for each of `nodes`.
        sources = [
            honest_places.get(sender, place_of_lie)
            for place_of_lie, senders in enumerate(senders_by_node, len(honest_places))
            for sender in senders
        ]
        starts = np.cumsum([0, *map(len, senders_by_node)])
        self._wiring = Wiring(starts, np.array(sources, np.intp))

    def next_states(self, own: Floats, honest: Floats, lies: Floats) -> Floats:
        """Return the nodes' next states. `own` and `lies` have a row for each of `nodes`.

        All three arrays may have a second axis, with a column for each candidate.
        """
        return self._wiring.apply(self._rule, own, make_pool(honest, lies), self._f)
