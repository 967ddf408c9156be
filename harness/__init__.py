"""Configs, graphs, launching and measuring.

The names in `__all__` are public. Every module below this one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .bracket.answer import Worst, worst
    from .cluster.run import run, run_async
    from .condition.check import Check, check
    from .config.load import Config, load_config
    from .errors import ClusterError, InputError
    from .results.result import Result
    from .results.stored import open_run
    from .standalone.calls import run_node, run_node_blocking, serve
    from .standalone.service import Agreement
    from .sweep.rows import run_sweep

__all__ = [
    "Agreement",
    "Check",
    "ClusterError",
    "Config",
    "InputError",
    "Result",
    "Worst",
    "check",
    "load_config",
    "open_run",
    "run",
    "run_async",
    "run_node",
    "run_node_blocking",
    "run_sweep",
    "serve",
    "worst",
]

# Loaded on first use: a node's process imports this package, and needs none of these.
_HOMES = {
    "Check": ".condition.check",
    "check": ".condition.check",
    "ClusterError": ".errors",
    "Config": ".config.load",
    "InputError": ".errors",
    "Result": ".results.result",
    "load_config": ".config.load",
    "open_run": ".results.stored",
    "run_sweep": ".sweep.rows",
    "run": ".cluster.run",
    "run_async": ".cluster.run",
    "run_node": ".standalone.calls",
    "run_node_blocking": ".standalone.calls",
    "serve": ".standalone.calls",
    "Agreement": ".standalone.service",
    "Worst": ".bracket.answer",
    "worst": ".bracket.answer",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
