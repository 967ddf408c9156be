"""Nodes that run on their own, with no launcher between them."""
