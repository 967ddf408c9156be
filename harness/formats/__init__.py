"""Reads the graph files and the files of inputs that users bring, and writes graph files.

An *input* is the value with which a node starts. The command line, configs and the Python API use
the modules `read_graph`, `read_inputs`, `write_graph` and `graph_objects`.

A file is loaded as a `Source`. A parser turns it into one or more `CandidateParse` objects, each
of which is one possible meaning of the file. `inference.choose` then returns the graph if all
candidates give the same one. Otherwise it refuses the file, and lists the options with which the
user can select each candidate.

- `graphs/` has the parsers of formats with a fixed grammar, such as GraphML and DOT.
- `tables/` extracts rows and cells from text, workbooks, arrays and pasted code.
- `inference/` works out what a table means, for example which columns name the nodes.
"""
