"""Gives the honest states of all rounds of a finished run, for `Result.states` and `Result.plot`.

A `Result` is the record of a finished run. It has only the honest nodes' last states, in `final`.
Its *source* says where the states of all rounds are. The source is one of these:

- the path of the run's folder;
- an array in memory, if the run has no folder. It is flat, and is ordered by round, then by node,
  and then by coordinate;
- None, if the run has no folder and did not keep its states.

A state is a number or a vector. A *codec* knows that shape, and builds a state from its numbers.
"""

from array import array
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...node.protocol.codec import codec_with
from ...node.state import State
from ..util.errors import InputError
from . import stored
from .result import Result, StatesSource


def states_array(result: Result, source: StatesSource) -> Any:
    """Return the states as a NumPy array. Raises InputError.

    Its shape is (rounds + 1, honest nodes), with a third axis for the coordinates of vectors.
    """
    if isinstance(source, array):
        state_shape = codec_with(result.setup.dimensions).array_shape
        return np.array(source).reshape(result.rounds_run + 1, len(result.final), *state_shape)
    honest = result.honest
    rounds = states_by_round(result, source)
    return np.array([np.array([states[node] for node in honest]) for states in rounds])


def states_by_round(result: Result, source: StatesSource) -> Iterator[Mapping[str, State]]:
    """Return the honest states of each round, from round 0. Raises InputError."""
    if isinstance(source, array):
        return _rounds_in_memory(result, source)
    if source is None or not stored.has_states(source, result):
        raise InputError(
            "this run kept only its last states, which are in `final`; run it again with "
            'keep_states = true, or use plot(of="spread")'
        )
    return stored.read_states(source, result)


def _rounds_in_memory(result: Result, numbers: "array[float]") -> Iterator[Mapping[str, State]]:
    codec = codec_with(result.setup.dimensions)
    # `rows` is one round, with the shape (honest nodes, numbers in a state).
    for rows in np.array(numbers).reshape(-1, len(result.final), codec.width):
        yield dict(zip(result.final, map(codec.from_numbers, rows.tolist()), strict=True))
