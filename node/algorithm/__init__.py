"""Algorithm 1: rules, topologies, rounds, timing modes, and the participant that joins them.

Nothing in this folder does I/O or reads a clock. Start reading at `participant.py`.
"""
