"""Reads the graph files and the files of inputs that users bring, and writes graph files.

The entry points are `read_graph`, `read_inputs`, `write_graph` and `graph_objects`.

A file is loaded as a `Source`. A parser turns it into one or more `CandidateParse` objects, each
of which is one possible meaning of the file. `inference.choose` then returns the only graph that
they give, or refuses the file and lists the options that select each candidate.

- `graphs/` has the parsers of formats with a fixed grammar, such as GraphML and DOT.
- `tables/` extracts rows and cells from text, workbooks, arrays and pasted code.
- `inference/` works out what a table means, for example which columns name the nodes.
"""
