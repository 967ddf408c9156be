"""What goes over a connection, as docs/protocol.md specifies it. No I/O and no clock."""
