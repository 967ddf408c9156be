"""One honest participant. On plain numbers it needs only trio, msgpack and PyNaCl.

The names in `__all__` are public. Every module below this one is internal.
"""

from .algorithm.rules import Step
from .algorithm.rules.trimmed_mean import trimmed_mean

__all__ = ["Step", "trimmed_mean"]
