"""The graph and the experiment, as plain data."""
