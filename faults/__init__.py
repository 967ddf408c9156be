"""How nodes and links misbehave.

The names in `__all__` are public. Every module below this one is internal.
"""

from .view import View

__all__ = ["View"]
