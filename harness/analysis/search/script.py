"""From a plan to the keys of the behaviour `worst`, and from users' inputs to a plan's."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ....faults.behavior import beyond
from ....faults.worst import spell
from ...model.graph import Graph
from .arena import Floats
from .plan import Plan


def scaled(inputs: Sequence[float], low: float, high: float) -> Floats:
    return ((np.array(inputs).clip(low, high) - low) / (high - low or 1)).clip(0, 1)


def keys_for(
    liar: str, plan: Plan, graph: Graph, faulty: Collection[str], low: float, high: float
) -> dict[str, Any]:
    """The honest inputs lie between `low` and `high`."""
    receivers = (j for j in graph.out_neighbors[liar] if j not in faulty)
    moves = {j: spell(plan.moves[:, graph.place[j]].tolist(), plan.period) for j in receivers}
    return dict(zip(("low", "high"), beyond(low, high), strict=True)) | {"moves": moves}
