import shutil
import socket
import subprocess
import threading
from contextlib import ExitStack, closing, suppress

import pytest

from controller.service.scada import server as scada_server
from controller.service.scada.connections import MOST_CONNECTIONS, Connections
from controller.service.scada.server import is_own_server, open_scada
from hal.clock import SimulatedClock
from hal.errors import InputError
from tests.support.broker import HOST
from tests.support.rehearsal import free_port
from tests.support.scada import polled, scada_site

READ = bytes.fromhex("1234 0000 0006 ff 04 0000 0001")
REPLY = bytes.fromhex("1234 0000 0005 ff 04 02 5347")


@pytest.fixture
def poller(rig, tmp_path):
    with polled(tmp_path, rig.clock) as (server, poller):
        server.note_cycle(rig.run(1)[0])
        yield poller


def connected(port):
    return socket.create_connection((HOST, port), timeout=15)


def is_closed(connection):
    with suppress(ConnectionResetError):
        return connection.recv(1) == b""
    return True


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")
def test_mbpoll_reads_a_level_and_cannot_write(poller):
    def mbpoll(*arguments):
        address = str(poller.map["EAST.depth"]["address"])
        command = ["mbpoll", "-1", "-0", "-o", "10", "-p", str(poller.port), "-r", address]
        return subprocess.run([*command, *arguments], capture_output=True, text=True, timeout=60)

    assert mbpoll("-t", "3:float", "-B", HOST).stdout.split()[-1] == "4.4"
    written = mbpoll("-t", "4", HOST, "7")
    assert written.returncode != 0
    assert "Illegal function" in written.stderr


def test_every_other_function_is_refused(poller):
    with connected(poller.port) as connection:
        for function in set(range(256)) - {4}:
            connection.sendall(READ[:7] + bytes([function]) + READ[8:])
            assert connection.recv(99)[7:] == bytes([function | 0x80, 1])


@pytest.mark.parametrize("rest", ["06 01 04 0000 0000", "06 01 04 0000 007e", "02 01 04"])
def test_a_malformed_read_is_refused(poller, rest):
    with connected(poller.port) as connection:
        connection.sendall(READ[:5] + bytes.fromhex(rest))
        assert connection.recv(99)[7:] == b"\x84\x03"


@pytest.mark.parametrize("babble", [b"GET / HTTP/1.1\r\n", bytes(7), bytes(4) + b"\xff" * 3])
def test_what_is_not_modbus_is_hung_up_on(poller, babble):
    with connected(poller.port) as connection:
        connection.sendall(babble)
        assert is_closed(connection)
    assert poller["healthy"] == 1


def test_idle_connections_give_way_to_pollers(poller):
    with ExitStack() as stack:
        old = stack.enter_context(connected(poller.port))
        old.sendall(READ)
        assert old.recv(99) == REPLY
        idle = [stack.enter_context(connected(poller.port)) for _ in range(2 * MOST_CONNECTIONS)]
        assert poller["healthy"] == 1
        assert all(map(is_closed, idle[: MOST_CONNECTIONS + 2]))
        old.sendall(READ)
        assert old.recv(99) == REPLY


def test_a_client_gets_one_answer_a_turn_however_its_bytes_come():
    reads = []
    with (
        socket.create_server((HOST, 0)) as listener,
        closing(Connections(listener, lambda *span: reads.append(span) or b"SG")) as connections,
        connected(listener.getsockname()[1]) as connection,
    ):
        connections.turn(15)
        for byte in READ:
            connection.sendall(bytes([byte]))
            connections.turn(15)
        assert connection.recv(99) == REPLY
        connection.sendall(READ * 100)
        connections.turn(15)
        assert reads == [(0, 1)] * 2


def test_the_server_rests_far_longer_than_it_works(monkeypatch):
    class OneTurn(threading.Event):
        def wait(self, timeout):
            self.rest_s = timeout
            self.set()

    monkeypatch.setattr("time.thread_time", iter([1.0, 1.001]).__next__)
    with socket.create_server((HOST, 0)) as listener, connected(listener.getsockname()[1]):
        Connections(listener, None).serve(stopping := OneTurn())
    assert stopping.rest_s > 0.03


def test_a_port_that_a_stranger_has_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(scada_server, "_ASK_S", 0.05)
    with socket.create_server((HOST, 0)) as stranger:
        site_file = scada_site(tmp_path, port=stranger.getsockname()[1])
        with pytest.raises(InputError, match=r"\[scada\] cannot listen .* another port"):
            open_scada(site_file, None, None, SimulatedClock()).__enter__()
        assert not is_own_server(site_file.table.scada)


def test_our_own_service_is_recognised_and_frees_its_port(tmp_path):
    site_file = scada_site(tmp_path, port=free_port())
    for _ in range(2):
        assert not is_own_server(site_file.table.scada)
        with open_scada(site_file, None, None, SimulatedClock()):
            assert is_own_server(site_file.table.scada)
