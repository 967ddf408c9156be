"""Turns what a user wrote, in TOML or as Python objects, into a checked experiment.

An *experiment* describes one run of the algorithm as plain data: its graph, inputs, faulty nodes
and settings. Loading only parses and validates. Whatever needs a solver, a search or a proof is
left to `workflows/prepare.py`. Start reading at `load.py`, which calls the other files:

- `document.py`, `parse.py`, `objects.py` and `overrides.py` get the tables and check their types
  against `schema.py`.
- `topologies/`, `code.py`, `faulty.py`, `inputs.py` and `network.py` each build one part.
- `store.py` writes a config back, and `node_directory.py` reads the folder of a *deployed* node,
  which runs on a machine of its own.

A deployed node imports this package, and must load little code, so this file imports nothing.
"""
