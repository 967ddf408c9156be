"""States Theorem 1 and robustness as plain mixed-integer programs, and solves them with HiGHS.

These are the baselines of `condition.py` and `robustness.py`, so they do no preprocessing. Each
program is a list of blocks of constraints. A block has a matrix (or None) for each group of
variables, and then the lower and the upper limits of its rows.
"""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

# The statuses that SciPy's `milp` returns.
SOLVED = 0
INFEASIBLE = 2


def milp_verdict(graph: nx.DiGraph, f: int, limit_s: float) -> str:
    """Search for a witness, and return the verdict. The variables say who is in F, L and R."""
    n = len(graph)
    hears = nx.to_scipy_sparse_array(graph, weight=None).T
    degree = hears.sum(axis=1)
    identity, everyone = sparse.eye_array(n), np.ones((1, n))
    # A node of a side has at most f in-neighbours outside that side and F.
    side = sparse.diags_array(degree.astype(float)) - hears
    blocks = [
        ([identity, identity, identity], [0] * n, [1] * n),  # The three parts are disjoint.
        ([everyone, None, None], [0], [f]),  # F has at most f nodes.
        ([None, everyone, None], [1], [n]),  # Neither L nor R is empty.
        ([None, None, everyone], [1], [n]),
        ([-hears, side, None], [-np.inf] * n, [f] * n),
        ([-hears, None, side], [-np.inf] * n, [f] * n),
    ]
    rows, lower, upper = zip(*blocks, strict=True)
    found = milp(
        np.zeros(3 * n),
        constraints=LinearConstraint(sparse.block_array(rows), np.hstack(lower), np.hstack(upper)),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"time_limit": limit_s},
    )
    return {SOLVED: "fails", INFEASIBLE: "holds"}.get(found.status, "unknown")


def milp_r(graph: nx.DiGraph, limit_s: float) -> int | None:
    """Return the largest r for which the graph is r-robust, or None if the time runs out.

    This is the program of Usevitch and Panagou. The variables are t, and the 0-1 vectors b of two
    disjoint sets. It finds the least t for which both have Lb ≤ t, where L is the Laplacian.
    """
    n = len(graph)
    hears = nx.to_scipy_sparse_array(graph, weight=None).T
    laplacian = sparse.diags_array(hears.sum(axis=1).astype(float)) - hears
    identity, everyone = sparse.eye_array(n), np.ones((1, n))
    minus_t = -np.ones((n, 1))
    blocks = [
        ([minus_t, laplacian, None], [-np.inf] * n, [0] * n),
        ([minus_t, None, laplacian], [-np.inf] * n, [0] * n),
        ([None, identity, identity], [0] * n, [1] * n),
        ([None, everyone, None], [1], [n - 1]),
        ([None, None, everyone], [1], [n - 1]),
    ]
    rows, lower, upper = zip(*blocks, strict=True)
    found = milp(
        np.eye(1, 2 * n + 1)[0],
        constraints=LinearConstraint(sparse.block_array(rows), np.hstack(lower), np.hstack(upper)),
        integrality=1,
        bounds=Bounds(0, [n] + [1] * 2 * n),
        options={"time_limit": limit_s},
    )
    return round(found.fun) if found.status == SOLVED else None
