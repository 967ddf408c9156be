"""The event simulator, which drives participants in virtual time.

`run.py` plays an experiment, as the cluster would. `deployment.py` plays deployed nodes, each with
a disk and a clock of its own, and can crash, restart and cut them off.
"""
