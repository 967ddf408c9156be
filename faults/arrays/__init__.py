"""Rounds on whole NumPy arrays, for the adversary that plans and for the simulator."""
