"""Decides whether a graph tolerates f faults, by the condition of the paper's Theorem 1.

Start at `decide`. It tries the `shortcuts` and then the `sat` solver, within a `budget` that limits
the computing time. If the graph does not meet the condition, the result has a *witness*: a
partition F, L, C, R of the nodes that refutes the condition.

Other modules build on that: `repair` adds links until a graph meets the condition, `robustness`
measures how well a graph is connected, `schedule` covers a graph that changes, and `witness_attack`
turns a witness into the config of a run in which the nodes never agree. docs/checking.md has the
definitions and the arguments.
"""
