"""Directed graphs: generated, or read from files."""
