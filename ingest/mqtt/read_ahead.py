"""A paho client that takes many packets from its socket at once.

paho makes four or five system calls for each packet. Each gives up the interpreter, and must then win it back from
the threads that store and compare. Reading ahead leaves one call for a hundred packets.
"""

import socket
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

# More than a TLS record, so that nothing is left half read where `select` cannot see it.
_BYTES_AT_ONCE = 2**16
# Acknowledgements and pings get their turn after so many.
_PACKETS_AT_ONCE = 200


class ReadAheadSocket:
    def __init__(self, inner: socket.socket) -> None:
        self._inner, self._buffer, self._taken = inner, b"", 0
        self.send, self.fileno, self.setblocking, self.close = inner.send, inner.fileno, inner.setblocking, inner.close

    def recv(self, size: int) -> bytes:
        if not self.pending():
            self._buffer, self._taken = self._inner.recv(max(size, _BYTES_AT_ONCE)), 0
        part = self._buffer[self._taken : self._taken + size]
        self._taken += len(part)
        return part

    def pending(self) -> int:
        """paho does not wait for the network while this is above zero."""
        return len(self._buffer) - self._taken


class ReadAheadClient(Client):
    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        for _ in range(_PACKETS_AT_ONCE):
            if (code := super().loop_read(max_packets)) or not self.unread():
                break
        return code

    def unread(self) -> int:
        connection = self.socket()
        return connection.pending() if isinstance(connection, ReadAheadSocket) else 0

    def _create_socket(self) -> Any:
        # Should paho stop calling this, it is only slower.
        inner: Any = super()._create_socket()
        return ReadAheadSocket(inner)
