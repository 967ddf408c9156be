"""A participant driven by hand. Each test reads as a transcript of its effects."""

import pytest

from iabc.node.algorithm.effects import Listen, Poll, Send, SendWants, Sleep, Time
from iabc.node.algorithm.participant import Participant, TookTooLong
from support.one_node import spec_of


def result_of(program):
    """Resume a program that must end now, and return its result."""
    with pytest.raises(StopIteration) as end:
        next(program)
    return end.value.value


def test_a_round_closes_when_all_are_heard_or_else_at_its_timeout():
    time = Time(monotonic_s=100)
    node = Participant(spec_of(0.0, senders="ab", receivers="yz", timeout_s=5), time)

    program = node.play_round()
    assert next(program) == Send(1, {"y": 0.0, "z": 0.0})
    assert next(program) == Listen(until_s=105)
    assert node.receive("a", 1, 3.0)
    assert next(program) == Listen(until_s=105)
    assert node.receive("b", 1, 6.0)
    assert result_of(program) == (1, 3.0, {"a": 3.0, "b": 6.0}, (), {})

    time.monotonic_s = 101
    program = node.play_round()
    assert next(program) == Send(2, {"y": 3.0, "z": 3.0})
    assert next(program) == Listen(until_s=106)
    time.monotonic_s = 106
    assert isinstance(next(program), Poll)  # This is the last chance for what has arrived.
    assert node.receive("a", 2, 6.0)
    assert result_of(program) == (2, 4.0, {"a": 6.0}, ("b",), {})


def test_a_late_value_is_an_honest_mistake_and_an_invalid_one_is_not():
    node, rejections = Participant(spec_of(0.0, senders="ab"), Time()), []
    node.on_rejection = lambda *rejection: rejections.append(rejection)

    assert not node.receive("a", 0, 1.0)
    assert not node.receive("b", 1, float("nan"))
    assert rejections == [("a", "past-round"), ("b", "invalid-value")]
    assert node.offenders == {"b"}


def test_slots_follow_the_time_of_day_even_when_it_is_set():
    time = Time(monotonic_s=7, unix_s=998)
    node = Participant(spec_of(0.0, senders="a", mode="clock", timeout_s=10), time)
    node.origin_s = 1000

    program = node.wait_for_slot()
    assert next(program) == Sleep(until_s=9)
    time.monotonic_s, time.unix_s = 9, 1000
    result_of(program)

    program = node.play_round()
    assert next(program) == Send(1, {})
    assert node.receive("a", 1, 2.0)
    assert next(program) == Listen(until_s=19)  # The round lasts for its whole slot.
    time.unix_s += 4
    assert next(program) == Listen(until_s=15)
    time.monotonic_s, time.unix_s = 15, 1010
    assert result_of(program).state == 1.0


def test_an_asynchronous_node_asks_for_more_rounds_and_waits_until_its_caller_gives_up():
    time = Time()
    node = Participant(spec_of(0.0, senders="a", mode="async"), time)
    for round in (1, 2, 3):
        assert node.receive("a", round, 0.0)

    assert list(node.play_round()) == [Send(1, {})]
    assert list(node.play_round()) == [Send(2, {})]
    assert list(map(type, node.play_round())) == [Send, SendWants]

    program = node.play_round(give_up_at_s=60)
    assert next(program) == Send(4, {})
    assert next(program) == Listen(until_s=60)
    time.monotonic_s = 60
    with pytest.raises(TookTooLong):
        next(program)
