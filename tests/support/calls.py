"""Counts calls, which measure the work done in Python without depending on the machine's load."""

import sys


def count_calls(function, *arguments):
    """Call `function`, and return how many calls its Python code made, to Python or to C."""
    events = []
    sys.setprofile(lambda _frame, event, _argument: events.append(event))
    try:
        function(*arguments)
    finally:
        sys.setprofile(None)
    return events.count("call") + events.count("c_call")
