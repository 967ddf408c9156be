"""How nodes and links misbehave.

A faulty node runs the same code as an honest one, except that a *behaviour* (`behavior.py`)
replaces its sending step. `transmitter.py` makes that replacement, and `catalog.py` lists the
built-in behaviours. Links that delay or lose values are in `network.py`.

A user can also write a behaviour, as a function or a class. The documentation calls that the user's
own *attack*. In each round it is called with a `View`, which holds what the adversary knows. `View`
is the only public name here. Every module in this package is internal.
"""

from .view import View

__all__ = ["View"]
