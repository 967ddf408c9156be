"""The thin layer that puts the algorithm and the protocol on sockets."""
