"""Theorem 1 and robustness as plain mixed-integer programs for HiGHS, with no preprocessing."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def milp_verdict(graph: nx.DiGraph, f: int, limit_s: float) -> str:
    """The variables say which nodes are in F, in L and in R."""
    n = len(graph)
    hears = nx.to_scipy_sparse_array(graph, weight=None).T
    degree = hears.sum(axis=1)
    one, everyone = sparse.eye_array(n), np.ones((1, n))
    # A node of a side has at most f in-neighbours outside that side and F.
    side = sparse.diags_array(degree.astype(float)) - hears
    blocks = [
        ([one, one, one], [0] * n, [1] * n),
        ([everyone, None, None], [0], [f]),
        ([None, everyone, None], [1], [n]),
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
    return {0: "fails", 2: "holds"}.get(found.status, "unknown")


def milp_r(graph: nx.DiGraph, limit_s: float) -> int | None:
    """The program of Usevitch and Panagou: the least t with Lb ≤ t for two disjoint sets b."""
    n = len(graph)
    hears = nx.to_scipy_sparse_array(graph, weight=None).T
    laplacian = sparse.diags_array(hears.sum(axis=1).astype(float)) - hears
    one, everyone, t = sparse.eye_array(n), np.ones((1, n)), -np.ones((n, 1))
    blocks = [
        ([t, laplacian, None], [-np.inf] * n, [0] * n),
        ([t, None, laplacian], [-np.inf] * n, [0] * n),
        ([None, one, one], [0] * n, [1] * n),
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
    return round(found.fun) if found.status == 0 else None
