"""Measuring a run and storing what was measured."""
