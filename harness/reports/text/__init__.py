"""Puts results into words, for the terminal, notebooks and HTML pages. Nothing here prints."""
