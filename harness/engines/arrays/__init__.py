"""The simulator for lock-step runs, which plays a whole round as a few NumPy calls."""
