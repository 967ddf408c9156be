"""How the array simulator gets the faulty nodes' lies.

A *behaviour* is the code that decides what a faulty node sends. Faulty nodes that have the same
behaviour form a *group*. A group's *strategy* is a function that returns all its lies for one
round, as an array with a value for each of the group's edges. NaN means that nothing is sent on an
edge, and infinity that the value is invalid. The simulator (`lockstep.py`) builds each
`FaultyGroup` once, and calls its strategy with a `RoundStart` in each round.

`ask_each_node` makes a strategy from any behaviour, by calling the behaviour for each node, as a
run on sockets does. `array_forms.py` has faster strategies for most built-in behaviours.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from math import inf, nan
from typing import NamedTuple, cast

import numpy as np

from ....faults.behavior import Behavior
from ....faults.snapshot import Snapshot
from ....faults.transmitter import FaultyTransmitter
from ....node.algorithm.array_math import Floats
from ....node.algorithm.effects import Time
from ....node.algorithm.participant import Participant
from ....node.errors import Crashed
from ....node.state import MAX_MAGNITUDE, State
from ...model.experiment import Experiment
from ...model.graph import Places
from ...util.errors import ClusterError, faulty_node_failed

STATES_PER_LOOK_UP = 4
"""One look-up in a `Snapshot` costs as much as copying this many states into a dict.

`ask_each_node` uses this to decide whether to make such a copy in each round.
"""


@dataclass(frozen=True)
class FaultyGroup:
    """Faulty nodes with one behaviour, and their edges, ordered by node and then by receiver."""

    experiment: Experiment
    """The description of the whole run, with its graph, its f and each node's settings."""
    behavior: Behavior
    nodes: Sequence[str]
    senders: Places
    """For each edge, the index of its sender among all nodes."""
    receivers: Places
    """For each edge, the index of its receiver among all nodes."""
    honest_receivers: Places
    """For each edge, the index of its receiver among the honest nodes, or −1 if that is faulty."""


class RoundStart(NamedTuple):
    """What a strategy knows at the start of a round."""

    round: int
    states: Floats
    """The state of every node, the faulty ones too."""
    honest: Snapshot
    """The honest nodes' states, as an array that can also be read like a dict."""
    delivered: Callable[[slice], Floats]
    """Takes a slice of the graph's edges, and returns what arrived on them in the round before."""


Strategy = Callable[[RoundStart], Floats]


def ask_each_node(group: FaultyGroup) -> Strategy:
    """Return the strategy that works for every behaviour, with a Python call for each node."""
    nodes = [_AskedNode(group.experiment, name) for name in group.nodes]
    # A behaviour typically looks up the state of each in-neighbour of each of its receivers.
    look_ups = int(group.experiment.graph.in_degrees[group.receivers].sum())

    def strategy(start: RoundStart) -> Floats:
        dict_is_quicker = len(start.honest) <= STATES_PER_LOOK_UP * look_ups
        honest = start.honest.as_dict if dict_is_quicker else start.honest
        lies: list[State] = []
        for node in nodes:
            lies += node.lies(start, honest)
        return np.array(lies, np.float64).reshape(len(lies), *start.states.shape[1:])

    return strategy


class _AskedNode:
    """One faulty node, run by the same code as on sockets. Call `lies` once in each round.

    That code is the node's *transmitter*, which does the sending step by calling the behaviour. The
    node receives nothing here, so its round, its state and what it heard are copied in from the
    simulator's arrays.
    """

    def __init__(self, experiment: Experiment, name: str) -> None:
        graph = experiment.graph
        participant = Participant(experiment.node_spec(name), Time())
        self._transmitter = cast("FaultyTransmitter", participant.transmitter)
        self._rounds = participant.rounds
        self._codec = experiment.codec
        self._place = graph.place[name]
        self._in_edges = slice(*graph.starts[self._place : self._place + 2].tolist())
        self._receivers = graph.out_neighbors[name]
        self._no_value = self._codec.filled(nan)
        self._has_crashed = False

    def lies(self, start: RoundStart, honest: Mapping[str, State]) -> list[State]:
        """Return a value for each of the node's edges. `honest` has the honest nodes' states."""
        codec = self._codec
        values: Mapping[str, State] = {} if self._has_crashed else self._ask(start, honest)
        if not self._are_all_valid(values):
            values = {
                receiver: codec.filled(inf) if codec.validate(value) is None else value
                for receiver, value in values.items()
            }
        return list(map(values.get, self._receivers, repeat(self._no_value)))

    def _are_all_valid(self, values: Mapping[str, State]) -> bool:
        """Return True if a quick test shows that all values are valid, as they nearly always are.

        False means only that the caller must check each value.
        """
        if self._codec.dimensions:
            return False
        return sum(map(abs, cast("Mapping[str, float]", values).values())) <= MAX_MAGNITUDE

    def _ask(self, start: RoundStart, honest: Mapping[str, State]) -> Mapping[str, State]:
        rounds, transmitter, validate = self._rounds, self._transmitter, self._codec.validate
        rounds.round = start.round
        rounds.state = cast("State", validate(start.states[self._place].tolist()))
        transmitter.honest_states = honest
        if start.round > 1:
            values = map(validate, start.delivered(self._in_edges).tolist())
            heard = zip(rounds.in_neighbors, values, strict=True)
            transmitter.heard = {sender: value for sender, value in heard if value is not None}
        try:
            return transmitter.values()
        except Crashed:
            self._has_crashed = True
            return {}
        except ClusterError as error:
            raise faulty_node_failed(rounds.node, start.round, error) from None
