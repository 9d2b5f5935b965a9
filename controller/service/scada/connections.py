"""Serve a bounded number of clients in turn, on a bounded share of the interpreter.

pymodbus's server takes any number of connections, and starts a task for every frame as fast as
they come. Here what a client sends ahead of its turn waits in the kernel.
"""

import selectors
import socket
import threading
import time
from dataclasses import dataclass

from controller.service.scada.protocol import NotModbus, Reader, answer, bytes_missing, is_refusal

MOST_CONNECTIONS = 32
_ADMITTED_A_TURN = 4
_PROCESSOR_SHARE = 0.03
_LONGEST_REST_S = 0.25
_POLL_S = 0.2
# A poller that lost power leaves a connection that never closes.
_POLLER_FOR_S = 600.0
_KERNEL_BUFFER = 16_384


@dataclass
class _Client:
    active_s: float
    """When it connected, or last read registers."""
    has_polled: bool = False
    begun: bytes = b""


class Connections:
    def __init__(self, listener: socket.socket, read: Reader) -> None:
        self._listener, self._read = listener, read
        self._clients: dict[socket.socket, _Client] = {}
        self._selector = selectors.DefaultSelector()
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ)

    def serve(self, stopping: threading.Event) -> None:
        try:
            while not stopping.is_set():
                began_s = time.thread_time()
                self.turn(_POLL_S)
                worked_s = time.thread_time() - began_s
                stopping.wait(min(worked_s * (1 / _PROCESSOR_SHARE - 1), _LONGEST_REST_S))
        finally:
            self.close()

    def turn(self, wait_s: float) -> None:
        """One request at most from each client."""
        ready = {key.fileobj for key, _ in self._selector.select(wait_s)}
        for connection in [each for each in self._clients if each in ready]:
            try:
                self._hear(connection)
            except (OSError, NotModbus):
                self._drop(connection)
        if self._listener in ready:
            self._admit()

    def close(self) -> None:
        for connection in list(self._clients):
            self._drop(connection)
        self._selector.close()

    def _hear(self, connection: socket.socket) -> None:
        client = self._clients[connection]
        while missing := bytes_missing(client.begun):
            try:
                data = connection.recv(missing)
            except BlockingIOError:
                return
            if not data:
                raise ConnectionResetError
            client.begun += data
        reply, client.begun = answer(client.begun, self._read), b""
        # This raises if the client has let its answers pile up unread.
        connection.sendall(reply)
        if not is_refusal(reply):
            client.has_polled, client.active_s = True, time.monotonic()

    def _admit(self) -> None:
        for _ in range(_ADMITTED_A_TURN):
            try:
                connection, _ = self._listener.accept()
            except OSError:
                return
            if len(self._clients) >= MOST_CONNECTIONS:
                self._drop(min(self._clients, key=self._claim))
            try:
                connection.setblocking(False)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                for buffer in (socket.SO_RCVBUF, socket.SO_SNDBUF):
                    connection.setsockopt(socket.SOL_SOCKET, buffer, _KERNEL_BUFFER)
                self._selector.register(connection, selectors.EVENT_READ)
            except OSError:
                connection.close()
            else:
                self._clients[connection] = _Client(time.monotonic())

    def _claim(self, connection: socket.socket) -> tuple[bool, float]:
        """The least gives way: those that do not poll, and then the one quiet for longest."""
        client = self._clients[connection]
        is_poller = client.has_polled and time.monotonic() - client.active_s < _POLLER_FOR_S
        return is_poller, client.active_s

    def _drop(self, connection: socket.socket) -> None:
        del self._clients[connection]
        self._selector.unregister(connection)
        connection.close()
