"""The codec handles a long vector with no Python call for each coordinate."""

import math

import pytest

from iabc.node.protocol.backlog import ReliableBacklog
from iabc.node.protocol.codec import codec_for
from iabc.node.protocol.wire import decode_value, encode_value
from support.calls import count_calls
from support.peer import RUN

VECTOR = tuple(coordinate / 7 for coordinate in range(100_000))
CODEC = codec_for(VECTOR)
FEW_CALLS = 50


def cross_the_wire():
    backlog = ReliableBacklog(CODEC)
    backlog.add(1, VECTOR)
    backlog.want(1, 1, new_connection=True)
    [(round, sent)] = backlog.take_due()
    _, arrived = decode_value(encode_value(RUN, "a", round, sent, CODEC), RUN, "a", CODEC)
    assert CODEC.validate(arrived) == VECTOR


def store_and_read():
    assert CODEC.from_cells(CODEC.to_text(VECTOR).split()) == VECTOR
    assert CODEC.from_numbers(CODEC.to_json(VECTOR)) == VECTOR
    assert len(CODEC.column_titles) == len(VECTOR)


def validate_the_largest_values():
    assert CODEC.validate(CODEC.filled(-1e300)) == (-1e300,) * len(VECTOR)


def refuse_a_bad_last_coordinate():
    for bad in (math.nan, math.inf, 1.1e300, 1, None):
        assert CODEC.validate([*VECTOR[:-1], bad]) is None


@pytest.mark.parametrize(
    "work",
    [cross_the_wire, store_and_read, validate_the_largest_values, refuse_a_bad_last_coordinate],
)
def test_a_long_vector_costs_few_calls(work):
    assert count_calls(work) < FEW_CALLS
