"""Errors, names, safe files, child processes and threads. Nothing here knows of experiments."""
