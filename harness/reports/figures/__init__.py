"""Figures, drawn on any Matplotlib axes: those of a report, or a user's own."""
