"""Whole rounds on NumPy arrays, for the liar that plans ahead and for the array simulator."""
