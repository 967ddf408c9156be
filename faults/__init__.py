"""How nodes and links misbehave.

A faulty node is an ordinary participant whose sending step is replaced (`transmitter.py`) by a
*behaviour* (`behavior.py`). `catalog.py` lists the built-in ones. Bad links are in `network.py`.

The names in `__all__` are public. Every module below this one is internal.
"""

from .view import View

__all__ = ["View"]
