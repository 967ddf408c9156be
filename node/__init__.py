"""One honest participant. Needs only trio, msgpack and PyNaCl.

The names in `__all__` are public. Every module below this one is internal.
"""

from .algorithm.rule import trimmed_mean
from .algorithm.update import Step

__all__ = ["Step", "trimmed_mean"]
