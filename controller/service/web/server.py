"""Serve the page from background threads.

waitress hands a request to a worker only once all of it has arrived, so a slow client costs a
socket and no thread.
"""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from controller.service.commands.desk import CommandDesk
from controller.service.web.app import App
from controller.service.web.board import Board
from controller.site.load import SiteFile
from controller.site.service_schema import WebTable
from hal.clock import Clock
from hal.errors import InputError

_SETTINGS: dict[str, Any] = {
    "ident": "stormgate",
    "threads": 2,
    # Well under the usual 1,024 open files: the devices and the database need theirs.
    "connection_limit": 500,
    "channel_timeout": 15,
    "cleanup_interval": 5,
    "max_request_header_size": 16_384,
    "max_request_body_size": 4096,
}
_POLL_S = 0.2


@contextmanager
def open_web(
    site_file: SiteFile, folder: Path | None, desk: CommandDesk, clock: Clock
) -> Iterator[Board]:
    """Give the service the board's `note_cycle` as a listener. `folder` is the state directory."""
    table = site_file.table.web
    if table is None:
        raise InputError(f"{site_file.path}: the page needs a port. Add [web] with port = 8080.")
    board = Board(site_file.site, folder, clock, site_file.table.state.keep_days)
    app = App(board, desk, [table.host, *table.allowed_hosts])
    # Its lines are not JSON, and any client could fill the log with them.
    logging.getLogger("waitress").setLevel(logging.CRITICAL)
    channels: dict[int, Any] = {}
    listener = _listen(site_file.path, table)
    server = create_server(app, map=channels, sockets=[listener], **_SETTINGS)
    stopping = threading.Event()

    def pump() -> None:
        while not stopping.is_set():
            wasyncore.loop(_POLL_S, use_poll=True, map=channels, count=1)

    thread = threading.Thread(target=pump, name="web", daemon=True)
    thread.start()
    try:
        yield board
    finally:
        stopping.set()
        thread.join()
        server.task_dispatcher.shutdown(timeout=1)
        wasyncore.close_all(channels)


def _listen(path: Path, table: WebTable) -> socket.socket:
    family = socket.AF_INET6 if ":" in table.host else socket.AF_INET
    try:
        return socket.create_server((table.host, table.port), family=family)
    except (OSError, UnicodeError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).split(" (while")[0]
        raise InputError(
            f"{path}: [web] cannot listen on {table.host} port {table.port}: {cause}. "
            "Stop the program that uses the port, or choose another port or host."
        ) from error
