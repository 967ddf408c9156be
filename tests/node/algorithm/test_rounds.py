"""Which values count in a round, in each kind of rounds."""

import math

import pytest

from iabc.node.algorithm.modes.async_ import AsyncRounds
from iabc.node.algorithm.modes.bounded import BoundedRounds
from iabc.node.errors import Rejected
from support.one_node import rounds_of


def test_a_missing_value_is_replaced_by_the_own_state():
    rounds = rounds_of(4.0, "abc", 0)
    rounds.receive("a", 1, 8.0)
    assert rounds.close() == (1, 5.0, {"a": 8.0}, ("b", "c"), {})


def test_a_round_is_complete_when_all_are_heard_or_gone():
    rounds = rounds_of(0.0, "abc", 1)
    rounds.receive("a", 1, 1.0)
    rounds.set_reachable("a", False)
    rounds.set_reachable("b", False)
    assert not rounds.is_complete
    rounds.receive("c", 1, 1.0)
    assert rounds.is_complete
    rounds.set_reachable("b", True)
    assert not rounds.is_complete


def test_the_first_valid_value_wins():
    rounds = rounds_of(0.0, "a", 0)
    with pytest.raises(Rejected, match="invalid-value"):
        rounds.receive("a", 1, math.nan)
    rounds.receive("a", 1, 2.0)
    with pytest.raises(Rejected, match="duplicate"):
        rounds.receive("a", 1, 4.0)
    assert rounds.close().state == 1.0


def test_an_early_value_waits_for_its_round():
    rounds = rounds_of(0.0, "a", 0)
    rounds.receive("a", 2, 2.0)
    assert [rounds.close().state for _ in range(3)] == [0.0, 1.0, 1.0]


def test_an_asynchronous_round_uses_the_first_values_and_only_those():
    rounds = rounds_of(0.0, "abcde", 1, AsyncRounds)
    for sender, value in zip("edcba", [1.0, 3.0, 6.0, 100.0, 50.0], strict=True):
        assert rounds.is_complete == (sender == "a")
        rounds.receive(sender, 1, value)
    assert rounds.close() == (1, 3.0, {"e": 1.0, "d": 3.0, "c": 6.0, "b": 100.0}, ("a",), {})


def test_a_bounded_round_uses_the_newest_value_that_is_neither_too_old_nor_ahead():
    rounds = rounds_of(0.0, "a", 0, BoundedRounds, max_delay=2)
    assert not rounds.is_complete
    rounds.receive("a", 1, 8.0)
    rounds.receive("a", 6, 64.0)
    assert [rounds.close().stale for _ in range(3)] == [{}, {"a": 1}, {"a": 2}]
    assert not rounds.is_complete
    rounds.receive("a", 2, 9.0)
    assert rounds.close() == (4, 8.0, {"a": 9.0}, (), {"a": 2})
    assert rounds.close() == (5, 8.0, {}, ("a",), {})
    assert rounds.close() == (6, 36.0, {"a": 64.0}, (), {})
    with pytest.raises(Rejected, match="past-round"):
        rounds.receive("a", 5, 1.0)
