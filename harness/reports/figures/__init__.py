"""Draws figures on any Matplotlib axes, which may be those of a report or a user's own."""
