"""Works out what a table means, where the file does not say so.

The table holds a graph, or the nodes' inputs. `read_graph` and `read_inputs` call these modules. A
*candidate parse* is one possible meaning of a graph file, with the nodes and links that it gives.

A misread file would give a wrong result that nobody notices, but refusing a clear file is bad too.
So each heuristic is a function or constant with a name and a reason. A heuristic does one of three
things:

- It rules a meaning out, by raising InputError. Falling back to another meaning after that goes
  through `choose.collect_successes` or `choose.try_parse`, or is decided in `layout`.
- It casts doubt, by adding a candidate parse or by setting a candidate's `doubt`. The file is then
  refused, with the option that selects each candidate, unless all of them give the same graph.
- It warns, by adding a note. What a candidate ignores is also listed in its `unread`.

| Question | Module |
|---|---|
| Do the candidates agree on one graph, or must the user choose? | `choose` |
| Which sheet or variable has the graph? | `variables`, `parts` |
| Is the table an edge list, a matrix or an adjacency list? | `layout` |
| What does a column's title say about it? | `titles`, `topics` |
| Where does the data start? | `header`, `edge_list_start`, `count_line` |
| Which columns of an edge list name the nodes? | `endpoints`, `node_names` |
| Which rows are links, and which way do they go? | `weights`, `direction` |
| Do the links exist at different times? | `times` |
| How do those answers combine into candidates? | `edge_list` |
| Where are the names and entries of a matrix? | `matrix_table`, `totals` |
| Which values mean "no link"? | `matrix_entries`, `placeholders` |
| Is it an adjacency list, and in which style? | `adjacency` |
| Does the graph depend on a formula that was never computed? | `formulas` |
| Where are the header and the data in a table of inputs? | `input_table` |
| Which columns have the nodes and their inputs? | `input_columns`, `readings` |
| Which rows have the inputs, if there are several times? | `input_times` |
| Does a comma in an input mark decimals or thousands? | `decimal_mark` |
"""
