"""How commands reach the service on the same machine: one line in, one line out."""

import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol

STATUS_REQUEST = b"status"
_PATIENCE_S = 10.0
_MOST_ANSWER_BYTES = 10_000_000


class Channel(Protocol):
    FILE_NAME: str
    """What it keeps in the state directory."""

    def listen(self, folder: Path) -> socket.socket: ...

    def is_in_place(self, listener: socket.socket, folder: Path) -> bool: ...

    def admit(self, connection: socket.socket, folder: Path) -> str | None: ...

    def connect(self, folder: Path, patience_s: float) -> socket.socket | None: ...


def local_channel() -> Channel:
    with suppress(ImportError):
        from hal.system import unix_channel

        if hasattr(socket, "AF_UNIX"):
            return unix_channel
    from hal.system import loopback_channel

    return loopback_channel


def read_line(connection: socket.socket, most_bytes: int, patience_s: float) -> bytes:
    """It stops early once it has more than `most_bytes`. Raises OSError."""
    deadline_s, line = time.monotonic() + patience_s, b""
    while b"\n" not in line and len(line) <= most_bytes:
        if (left_s := deadline_s - time.monotonic()) <= 0:
            raise TimeoutError
        connection.settimeout(left_s)
        if not (chunk := connection.recv(65_536)):
            raise ConnectionResetError("the other end hung up")
        line += chunk
    return line.partition(b"\n")[0]


def ask(folder: Path, request: bytes) -> bytes | None:
    """None if no service is there. Raises OSError if one is, and does not answer."""
    if (connection := local_channel().connect(folder, _PATIENCE_S)) is None:
        return None
    with connection:
        connection.sendall(request + b"\n")
        return read_line(connection, _MOST_ANSWER_BYTES, _PATIENCE_S)
