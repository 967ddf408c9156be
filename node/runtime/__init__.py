"""The driver that runs a node on real sockets, a real disk and real clocks, under trio.

`transport.py` runs a participant's rounds. `driver.py` runs the whole life of a deployed node.
"""
