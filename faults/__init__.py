"""How nodes and links misbehave.

A faulty node runs the same code as an honest one, except that a *behaviour* (`behavior.py`)
replaces its sending step. `transmitter.py` makes that replacement, and `catalog.py` lists the
built-in behaviours. Links that delay or lose values are in `network.py`.

The only public name is `View`, which tells a user's own attack what the adversary knows in a round.
Every module in this package is internal.
"""

from .view import View

__all__ = ["View"]
