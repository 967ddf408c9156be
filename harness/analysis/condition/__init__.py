"""Decides whether a graph tolerates f faults, by the condition of the paper's Theorem 1.

Start at `decide`. It tries the `shortcuts` and then the `sat` solver, within a `budget` of time or
work. If the graph fails, the result has a *witness*: a partition F, L, C, R of the nodes that
refutes the condition.

Other modules build on that: `repair` adds links to a graph that fails, `robustness` measures how
well a graph is connected, `schedule` covers a graph that changes, and `witness_attack` turns a
witness into an experiment. docs/checking.md has the definitions and the arguments.
"""
