"""Wait on a pipe or a serial port. Windows can `select` only a socket."""

import os
import select
import socket
import time
from typing import Any

_POLL_S = 0.002


def write_within(descriptor: int, data: bytes, wait_s: float) -> int:
    """The bytes written, or none if the reader is not ready in time. On Windows it just writes."""
    try:
        most = select.PIPE_BUF  # A pipe that is ready takes this much without blocking.
        is_ready = bool(select.select([], [descriptor], [], wait_s)[1])
    except (AttributeError, OSError):
        most, is_ready = len(data), True
    return os.write(descriptor, data[:most]) if is_ready else 0


def has_input(line: Any, wait_s: float) -> bool:
    """For a socket or a serial port. Raises OSError or ValueError if it is closed."""
    if os.name == "posix" or line is None or isinstance(line, socket.socket):
        return bool(select.select([line or -1], [], [], wait_s)[0])
    deadline_s = time.monotonic() + wait_s
    while not line.in_waiting and time.monotonic() < deadline_s:
        time.sleep(_POLL_S)
    return bool(line.in_waiting)
