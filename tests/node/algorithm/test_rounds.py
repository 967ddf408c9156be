import math

import pytest

from iabc.node import trimmed_mean
from iabc.node.algorithm.modes.async_ import AsyncRounds
from iabc.node.algorithm.modes.bounded import BoundedRounds
from iabc.node.algorithm.rounds import Rounds
from iabc.node.errors import Rejected
from iabc.node.protocol.backlog import KEPT_BEHIND, MAX_WANTED, Backlog, WholeBacklog


def test_a_missing_value_is_replaced_by_the_own_state():
    rounds = Rounds(4.0, "abc", 0)
    rounds.receive("a", 1, 8.0)
    assert rounds.close() == (1, 5.0, {"a": 8.0}, ("b", "c"), {})


def test_a_round_is_complete_when_all_are_heard_or_gone():
    rounds = Rounds(0.0, "abc", 1)
    rounds.receive("a", 1, 1.0)
    rounds.set_present("a", False)
    rounds.set_present("b", False)
    assert not rounds.complete
    rounds.receive("c", 1, 1.0)
    assert rounds.complete
    rounds.set_present("b", True)
    assert not rounds.complete


def test_the_first_valid_value_wins():
    rounds = Rounds(0.0, "a", 0)
    with pytest.raises(Rejected, match="invalid-value"):
        rounds.receive("a", 1, math.nan)
    rounds.receive("a", 1, 2.0)
    with pytest.raises(Rejected, match="duplicate"):
        rounds.receive("a", 1, 4.0)
    assert rounds.close().state == 1.0


def test_an_early_value_waits_for_its_round():
    rounds = Rounds(0.0, "a", 0)
    rounds.receive("a", 2, 2.0)
    assert [rounds.close().state for _ in range(3)] == [0.0, 1.0, 1.0]


def test_an_asynchronous_round_uses_the_first_values_and_only_those():
    rounds = AsyncRounds(0.0, "abcde", 1)
    for sender, value in zip("edcba", [1.0, 3.0, 6.0, 100.0, 50.0], strict=True):
        assert rounds.complete == (sender == "a")
        rounds.receive(sender, 1, value)
    assert rounds.close() == (1, 3.0, {"e": 1.0, "d": 3.0, "c": 6.0, "b": 100.0}, ("a",), {})


def test_a_bounded_round_uses_the_newest_value_that_is_neither_too_old_nor_ahead():
    rounds = BoundedRounds(0.0, "a", 0, trimmed_mean, 2)
    assert not rounds.complete
    rounds.receive("a", 1, 8.0)
    rounds.receive("a", 6, 64.0)
    assert [rounds.close().stale for _ in range(3)] == [{}, {"a": 1}, {"a": 2}]
    assert not rounds.complete
    rounds.receive("a", 2, 9.0)
    assert rounds.close() == (4, 8.0, {"a": 9.0}, (), {"a": 2})
    assert rounds.close() == (5, 8.0, {}, ("a",), {})
    assert rounds.close() == (6, 36.0, {"a": 64.0}, (), {})
    with pytest.raises(Rejected, match="past-round"):
        rounds.receive("a", 5, 1.0)


def test_a_backlog_gives_what_is_wanted_once_for_each_connection():
    backlog = WholeBacklog()
    for round in [1, 2, *range(4, 1000)]:
        backlog.add(round, round / 2)
    assert list(backlog.take_due()) == []
    backlog.want(2, 4, new_connection=True)
    assert ([*backlog.take_due()], [*backlog.take_due()]) == ([(2, 1.0), (4, 2.0)], [])
    backlog.want(100, 100, new_connection=False)
    assert list(backlog.take_due()) == [(100, 50.0)]
    backlog.want(1, 2**62, new_connection=True)
    assert [t for t, _ in backlog.take_due()] == list(range(100 - KEPT_BEHIND, 1 + MAX_WANTED))
    backlog.want(1, 2**62, new_connection=False)
    assert list(backlog.take_due()) == []


def test_with_deadlines_only_the_newest_value_is_sent_and_once_a_connection():
    backlog = Backlog()
    backlog.want(0, 99, new_connection=True)
    assert backlog.take_due() == []
    backlog.add(1, 0.5)
    backlog.add(2, 0.25)
    assert (backlog.take_due(), backlog.take_due()) == ([(2, 0.25)], [])
    backlog.want(2, 99, new_connection=False)
    assert backlog.take_due() == []
    backlog.want(2, 99, new_connection=True)
    assert backlog.take_due() == [(2, 0.25)]
    backlog.want(3, 99, new_connection=True)
    assert backlog.take_due() == []


def test_a_value_that_is_passed_on_is_sent_again_only_to_a_new_connection():
    backlog = Backlog()
    backlog.want(2, 99, new_connection=True)
    assert [backlog.pass_on(round, 0.5) for round in (1, 2, 2, 100)] == [False, True, False, False]
    assert backlog.take_due() == []
    backlog.want(2, 99, new_connection=True)
    assert backlog.take_due() == [(2, 0.5)]
