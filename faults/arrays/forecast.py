"""`World.next_state` for many nodes at once, and for many candidate lies."""

from collections.abc import Collection, Mapping

import numpy as np

from ..view import World
from .rules import ArrayRule, Floats, on_arrays
from .wiring import Wiring, pool_of


class Forecast:
    def __init__(self, world: World, place: Mapping[str, int], nodes: Collection[str]) -> None:
        """For `nodes`, given each honest node's place in an array of states."""
        heard = [world.in_neighbors[node] for node in nodes]
        lie = enumerate(heard, len(place))
        sources = np.array([place.get(j, own) for own, senders in lie for j in senders], np.intp)
        self.edge_count = len(sources)
        self._wiring = Wiring(np.cumsum([0, *map(len, heard)]), sources)
        self._rule, self._f = on_arrays(world.rule), world.f

    def next_states(
        self, own: Floats, honest: Floats, lies: Floats, rule: ArrayRule | None = None
    ) -> Floats:
        """Where the nodes go from `own`, if all the faulty nodes tell each its one of `lies`."""
        return self._wiring.apply(rule or self._rule, own, pool_of(honest, lies), self._f)
