"""The `sim` engine: the same rounds and behaviours in memory, with no sockets and no signatures."""
