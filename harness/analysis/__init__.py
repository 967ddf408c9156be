"""Answers questions about a graph without running a cluster on it.

- `condition` decides whether the graph tolerates f faults.
- `proof` proves a number of rounds within which the nodes agree under any attack.
- `search` looks for the attack that delays agreement longest.
"""
