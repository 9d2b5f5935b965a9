"""The local channel as a Unix socket in the state directory, whose permissions say who may enter.

A full or read-only disk has no room for it. An abstract socket then takes its place. That has no
permissions, so each end checks who the other is.
"""

import hashlib
import os
import pwd
import socket
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hal.errors import InputError

FILE_NAME = "control.sock"
_LONGEST_ADDRESS = 100


def listen(folder: Path) -> socket.socket:
    """Only for the holder of the folder's lock, to whom any socket there is stale."""
    listener, path = socket.socket(socket.AF_UNIX), folder / FILE_NAME
    try:
        try:
            path.unlink(missing_ok=True)
            with _address(folder) as address:
                listener.bind(address)
            # Nobody can connect before `listen`.
            path.chmod(0o660)
        except OSError:
            listener.close()
            listener = socket.socket(socket.AF_UNIX)
            listener.bind(_abstract_address(folder))
        listener.listen()
    except OSError:
        listener.close()
        raise
    return listener


def is_in_place(listener: socket.socket, folder: Path) -> bool:
    return _is_abstract(listener) or (folder / FILE_NAME).exists()


def admit(connection: socket.socket, folder: Path) -> str | None:
    """The user's name, or None for someone who may not enter."""
    uid = _peer_uid(connection)
    if _is_abstract(connection) and uid not in (0, os.geteuid()):
        return None
    try:
        return "unknown" if uid is None else pwd.getpwuid(uid).pw_name
    except KeyError:
        return str(uid)


def connect(folder: Path, patience_s: float) -> socket.socket | None:
    with ExitStack() as stack:
        connection = stack.enter_context(socket.socket(socket.AF_UNIX))
        connection.settimeout(patience_s)
        if not _connect(connection, folder):
            return None
        stack.pop_all()
    return connection


def _is_abstract(listener: socket.socket) -> bool:
    return isinstance(listener.getsockname(), bytes)


def _peer_uid(connection: socket.socket) -> int | None:
    """None where the system does not say."""
    if (option := getattr(socket, "SO_PEERCRED", None)) is None:
        return None
    return int(struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, option, 12))[1])


def _connect(connection: socket.socket, folder: Path) -> bool:
    try:
        with (
            suppress(FileNotFoundError, NotADirectoryError, ConnectionRefusedError),
            _address(folder) as address,
        ):
            connection.connect(address)
            return True
    except PermissionError:
        raise InputError(
            f"{folder / FILE_NAME}: you may not use it. "
            "Run this as the service's user, in its group, or with sudo."
        ) from None
    try:
        connection.connect(_abstract_address(folder))
    except (ConnectionRefusedError, FileNotFoundError):
        return False
    owners = {0, os.geteuid()}
    with suppress(OSError):
        owners.add(folder.stat().st_uid)
    return _peer_uid(connection) in owners


@contextmanager
def _address(folder: Path) -> Iterator[str]:
    """A socket's address must be short, so a deep folder is reached through its descriptor."""
    if len(os.fsencode(path := folder / FILE_NAME)) <= _LONGEST_ADDRESS:
        yield str(path)
        return
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{descriptor}/{FILE_NAME}"
    finally:
        os.close(descriptor)


def _abstract_address(folder: Path) -> str:
    return f"\0stormgate-{hashlib.sha256(os.fsencode(os.path.realpath(folder))).hexdigest()}"
