"""The event simulator, which runs the nodes' real code in virtual time, with no sockets.

`run.py` plays an experiment, as a cluster on sockets would. `deployment.py` is for tests. It plays
*deployed* nodes, which run with no central process, each with a disk and a clock of its own. It can
crash them, restart them and cut them off.
"""
