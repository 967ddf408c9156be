"""The parsers of graph formats that have a fixed grammar, one module for each.

`read_graph` calls a module's `parse`, which returns a list of `CandidateParse` objects. Each holds
the nodes and links of one possible meaning of the file. These formats are seldom ambiguous, so the
list usually has just one. A module's `OPENING` is a pattern that matches the start of a file in its
format.
"""
