"""Decides whether a graph tolerates f faults, by the condition of Theorem 1.

Start at `decide`. It tries the `shortcuts` and then the `sat` solver, within a `budget`. On top of
that, `repair` adds links to a graph that fails, `robustness` measures how well a graph is
connected, `schedule` covers a graph that changes, and `attack` turns a witness into an experiment.
docs/checking.md has the definitions and the arguments.
"""
