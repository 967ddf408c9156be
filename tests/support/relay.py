"""A TCP relay on loopback, so that a test can cut a connection that it does not own."""

import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, target):
        self._target, self._sockets = target, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def cut(self):
        """Returns whether there was anything to cut."""
        sockets, self._sockets = self._sockets, []
        for sock in sockets:
            with sock, suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)
        return bool(sockets)

    def close(self):
        self._sockets.append(self._listener)
        self.cut()

    def _serve(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                try:
                    far = socket.create_connection(self._target)
                except OSError:
                    near.close()
                    continue
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    @staticmethod
    def _copy(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
