"""The observer measures every round of every run, so its cost must stay low."""

import sys

from iabc.harness.results.observer import Observer


def calls_to_observe(dimensions):
    states = {"a": (0.0,) * dimensions, "b": (1.0,) * dimensions}
    observer = Observer(states, epsilon=0.1, max_delay=1)
    events = []
    previous_profiler = sys.getprofile()
    sys.setprofile(lambda frame, event, argument: events.append(event))
    try:
        observer.observe(states)
    finally:
        sys.setprofile(previous_profiler)
    assert (observer.valid, observer.spread[-1]) == (True, 1.0)
    return len(events)


def test_valid_vectors_cost_no_python_call_for_each_coordinate():
    assert calls_to_observe(1000) < calls_to_observe(2) + 100
