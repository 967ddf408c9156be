"""The data that the rest of the harness shares: the graph, and the description of one run.

The *harness* is the code around the nodes, which configures, runs and analyses them.

- `graph`, `generators` and `loaded_graph` represent a graph, build one, and say where it came from.
- `experiment` describes one run. `config/` builds that description, and `engines/` play it.
- `condition`, `coverage` and `theorem3` state what the paper's theory says about a graph or a run.
- `user_code` and `user_adapters` load a user's own update rule or attack, and make it usable.
  `user_modules`, `user_imports`, `user_objects` and `held_modules` deal with what that code uses.
"""
