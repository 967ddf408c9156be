"""Figures and one HTML page, from a stored run or sweep."""
