"""The three ways to play an experiment: on sockets, on an event queue, and on arrays."""
