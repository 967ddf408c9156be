"""The harness: it loads configs and graphs, runs clusters, and measures and analyses them.

This file is the Python API: users import the names in `__all__` from it. Every module below this
one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..node.lifecycle.service import Agreement
    from .config.load import Config, load_config
    from .results.result import Result
    from .results.stored import open_run
    from .util.errors import ClusterError, InputError
    from .workflows.check import Check, check
    from .workflows.node_launch import run_node, run_node_blocking
    from .workflows.node_service import serve
    from .workflows.run import run, run_async
    from .workflows.sweep.run_sweep import run_sweep
    from .workflows.worst.answer import Worst, worst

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

# Each public name is imported from its module when it is first used. A node's process imports this
# package too, and must not load the rest of the harness.
_MODULE_OF = {
    "Check": ".workflows.check",
    "check": ".workflows.check",
    "ClusterError": ".util.errors",
    "Config": ".config.load",
    "InputError": ".util.errors",
    "Result": ".results.result",
    "load_config": ".config.load",
    "open_run": ".results.stored",
    "run_sweep": ".workflows.sweep.run_sweep",
    "run": ".workflows.run",
    "run_async": ".workflows.run",
    "run_node": ".workflows.node_launch",
    "run_node_blocking": ".workflows.node_launch",
    "serve": ".workflows.node_service",
    "Agreement": "..node.lifecycle.service",
    "Worst": ".workflows.worst.answer",
    "worst": ".workflows.worst.answer",
}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
