"""A debug probe for QEMU, which speaks GDB's remote protocol."""

import re
import socket

from zgauge_hil.errors import BoardError

_TIMEOUT_S = 60
_CHUNK = 1024


class Probe:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._received = b""
        connection.settimeout(_TIMEOUT_S)

    def send(self, packet: str) -> None:
        self._connection.sendall(f"${packet}#{sum(packet.encode()) & 0xFF:02x}".encode())

    def receive(self) -> str:
        while not (found := re.search(rb"\$([^#]*)#..", self._received)):
            chunk = self._connection.recv(4096)
            if not chunk:
                raise ConnectionError("QEMU has stopped")
            self._received += chunk
        self._received = self._received[found.end() :]
        self._connection.sendall(b"+")
        return found[1].decode()

    def order(self, packet: str) -> None:
        """Send a packet whose only good answer is OK."""
        self.send(packet)
        if (answer := self.receive()) != "OK":
            raise BoardError(f"QEMU's debug port answered {answer!r} to {packet[:20]!r}")

    def halt(self) -> None:
        self._connection.sendall(b"\x03")
        self.receive()

    def write(self, address: int, data: bytes) -> None:
        """Overwrite the memory, flash included, of a halted board."""
        for start in range(0, len(data), _CHUNK):
            chunk = data[start : start + _CHUNK]
            self.order(f"M{address + start:x},{len(chunk):x}:{chunk.hex()}")

    def restart(self) -> None:
        """Reset a halted board and let it run."""
        self.order(f"qRcmd,{b'system_reset'.hex()}")
        self.send("c")
