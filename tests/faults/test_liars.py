"""What each simple behaviour sends, given a view that is made by hand."""

import pytest

from iabc.faults.liars import PerNeighbor, RandomLiar, Split, Stealth, Twins
from iabc.faults.signals import Constant
from iabc.faults.timing import Crash, Selective, Silent
from iabc.harness.model.user_adapters import UserRule
from iabc.harness.model.user_code import ObjectCode
from iabc.node.errors import Crashed
from support.views import view


def test_constant():
    assert Constant(5.0).tell(view()) == {"a": 5.0, "b": 5.0, "c": 5.0}


def test_per_neighbor_sends_nothing_to_one_left_out():
    assert PerNeighbor({"a": 1.0}).tell(view()) == {"a": 1.0}


def test_split_sends_high_to_a_node_on_the_midpoint():
    assert Split().tell(view(a=0.0, b=0.5, c=1.0)) == {"a": -1.0, "b": 2.0, "c": 2.0}


def test_split_stays_valid_at_the_largest_values():
    assert Split().tell(view(a=-1e300, b=1e300)) == {"a": -1e300, "b": 1e300}


def test_random_depends_on_seed_round_and_receiver_alone():
    liar = RandomLiar(2.0, 3.0)
    told = liar.tell(view())
    assert all(2 <= value <= 3 for value in told.values())
    assert liar.tell(view(c=9.0)) == {"c": told["c"]}
    others = [*liar.tell(view(round=2)).values(), *liar.tell(view(seed=1)).values()]
    assert len({*told.values(), *others}) == 9


def test_silent():
    assert Silent().tell(view()) == {}


def test_crash_is_honest_until_its_round():
    assert Crash(2).tell(view(a=0.0)) == {"a": 0.25}
    with pytest.raises(Crashed):
        Crash(2).tell(view(round=2))


def test_selective_is_honest_to_the_rest():
    assert Selective(["a"]).tell(view()) == {"b": 0.25, "c": 0.25}


def test_stealth_lies_just_inside_what_is_trimmed():
    told = Stealth().tell(view(a=0.0, b=0.25, c=0.75, d=1.0))
    assert 0.25 < told["a"] < 0.2500001 and 0.7499999 < told["d"] < 0.75


def test_twins_are_two_honest_nodes_that_hear_the_same():
    twins = Twins(-4.0, 8.0)
    assert twins.tell(view()) == {"a": -4.0, "b": 8.0, "c": -4.0}
    heard = {"a": 0.0, "b": 2.0, "c": 9.0}
    assert twins.tell(view(2, heard=heard)) == {"a": -1.0, "b": 5.0, "c": -1.0}


def test_in_a_service_twins_start_anew_and_their_rules_remember_every_round():
    class AddsUpRounds:
        total = 0

        def __call__(self, step):
            self.total += step.round
            return self.total

    rule, twins = (
        UserRule(ObjectCode(AddsUpRounds), is_class=True, takes_step=True),
        Twins(-4.0, 8.0),
    )
    assert [twins.tell(view(t, rule=rule))["a"] for t in (1, 2)] == [-4, 1]
    twins.begin_agreement()
    assert [twins.tell(view(t, rule=rule))["a"] for t in (3, 4)] == [-4, 1 + 2 + 3]
