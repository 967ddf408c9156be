import math

import pytest

from iabc.node.rejection import Rejected
from iabc.node.rounds import Rounds


def test_a_missing_value_is_replaced_by_the_own_state():
    rounds = Rounds(4.0, "abc", 0)
    rounds.receive("a", 1, 8.0)
    assert rounds.close() == (1, 5.0, {"a": 8.0}, ("b", "c"))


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
