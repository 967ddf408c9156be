"""What goes over a connection, as docs/protocol.md specifies it. No I/O and no clock.

`wire.py` encodes messages, and `codec.py` handles the values in them. `handshake.py` authenticates
a new connection, and `channels/` protects what follows. `backlog.py` is the sender's flow control,
and `links.py` records the state of each connection.
"""
