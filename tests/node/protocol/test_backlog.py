"""Flow control at the sender."""

from iabc.node.protocol.backlog import KEPT_BEHIND, MAX_WANTED, Backlog, ReliableBacklog
from iabc.node.protocol.codec import codec_with


def test_a_backlog_gives_what_is_wanted_once_for_each_connection():
    backlog = ReliableBacklog(codec_with(0))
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


def test_a_value_that_took_the_shortcut_is_sent_again_only_to_a_new_connection():
    backlog = Backlog()
    backlog.want(2, 99, new_connection=True)
    assert [backlog.add_as_sent(round, 0.5) for round in (1, 2, 2, 100)] == [
        False,
        True,
        False,
        False,
    ]
    assert backlog.take_due() == []
    backlog.want(2, 99, new_connection=True)
    assert backlog.take_due() == [(2, 0.5)]
