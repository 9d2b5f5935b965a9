"""The local channel on a loopback port, where there are no Unix sockets.

A file in the state directory holds the port and a token, so its permissions say who may enter.
"""

import hmac
import secrets
import socket
from pathlib import Path

FILE_NAME = "control.port"
_HOST = "127.0.0.1"
_TOKEN_BYTES = 32


def listen(folder: Path) -> socket.socket:
    listener, path = socket.create_server((_HOST, 0)), folder / FILE_NAME
    try:
        path.unlink(missing_ok=True)
        path.touch(0o660)
        token = secrets.token_hex(_TOKEN_BYTES // 2)
        path.write_text(f"{listener.getsockname()[1]} {token}", encoding="ascii")
    except OSError:
        listener.close()
        raise
    return listener


def is_in_place(listener: socket.socket, folder: Path) -> bool:
    return (folder / FILE_NAME).exists()


def admit(connection: socket.socket, folder: Path) -> str | None:
    """The user's name, or None for someone who may not enter."""
    token = (folder / FILE_NAME).read_bytes()[-_TOKEN_BYTES:]
    given = b""
    while len(given) < _TOKEN_BYTES and (more := connection.recv(_TOKEN_BYTES - len(given))):
        given += more
    return "user" if len(given) == _TOKEN_BYTES and hmac.compare_digest(given, token) else None


def connect(folder: Path, patience_s: float) -> socket.socket | None:
    try:
        port, token = (folder / FILE_NAME).read_bytes().split()
        connection = socket.create_connection((_HOST, int(port)), patience_s)
    except (
        FileNotFoundError,
        NotADirectoryError,
        ConnectionRefusedError,
        ValueError,
        OverflowError,
    ):
        return None
    connection.sendall(token)
    return connection
