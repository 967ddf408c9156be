"""Answers questions about a graph without running a cluster on it.

- `condition` decides whether the graph tolerates f faulty nodes, by the paper's Theorem 1.
- `proof` proves a number of rounds within which the nodes agree under any attack.
- `search` looks for the attack that delays agreement longest.
"""
