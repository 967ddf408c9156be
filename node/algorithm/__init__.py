"""The paper's Algorithm 1, as one node runs it. Nothing here does I/O or reads a clock.

- `participant.py` is the node, and joins the other parts. Start reading there.
- `rules/` computes the next state from the values received.
- `rounds.py` decides which values count in a round, and `modes/` decides when a round ends.
- `topology.py` says which edges are active in each round.
"""
