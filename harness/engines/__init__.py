"""The *engines*, which play an experiment: one run of the algorithm, as a config describes it.

`cluster/` plays it on real sockets. `simulate.py` plays it in memory, either on an event queue
(`events/`) or on NumPy arrays (`arrays/`). `harness/workflows/run.py` chooses the engine.
"""
