"""Launching nodes, keeping their rounds together, and ending them."""
