"""Computes a round for all nodes at once, on NumPy arrays.

`wiring.py` applies an update rule to a whole graph. `array_forecast.py` uses that to predict the
effect of lies, and `planner.py` searches for the lies that delay agreement most. The faulty
behaviour `lookahead` and the fast simulator (`harness/engines/arrays/`) use these files.
"""
