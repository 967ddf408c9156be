"""The I/O of a node: real sockets, a real disk and real clocks, under trio.

A node's logic only yields requests for I/O, and this package carries them out. `transport.py` does
so for the rounds of the algorithm. `driver.py` adds storing and reporting, for a node that runs by
itself on its own host. The other files are the parts of those two.
"""
