"""The code of one honest node: the algorithm, its network protocol, and its I/O.

If its states are plain numbers and not vectors, a node needs only trio, msgpack and PyNaCl.

Two names are public, for users who write their own update rule. `Step` is the input of one update,
and `trimmed_mean` is the update of the paper's Algorithm 1. The package's modules are internal.
"""

from .algorithm.rules import Step
from .algorithm.rules.trimmed_mean import trimmed_mean

__all__ = ["Step", "trimmed_mean"]
