"""The service in a process of its own, heard on a real notify socket."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from uuid import uuid4

import pytest

from controller.service.process.watchdog import Watchdog
from tests.support.command import COMMAND, events
from tests.support.modbus_server import ModbusServer
from tests.support.rehearsal import modbus_site
from tests.support.sites import PLAIN

pytestmark = pytest.mark.long

# The second cycle hangs in C with the interpreter's lock held.
HANGING = """
import ctypes, itertools, sys
from controller.service import loop
from stormgate.cli import main

run_cycle, calls = loop.run_cycle, itertools.count()

def hanging(*arguments):
    if next(calls):
        print("hanging", flush=True)
        ctypes.PyDLL(None).sleep(120)
    return run_cycle(*arguments)

loop.run_cycle = hanging
sys.exit(main())
"""
HANG = (sys.executable, "-c", HANGING, "run", PLAIN, "--sim", "--speed", 180)


@pytest.fixture
def manager(tmp_path_factory, monkeypatch):
    path = str(tmp_path_factory.mktemp("n") / "notify")
    monkeypatch.setenv("NOTIFY_SOCKET", path)
    monkeypatch.setenv("WATCHDOG_USEC", "200000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(path)
        listener.settimeout(60)
        yield listener


@contextmanager
def started(*command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def heard_until(manager, wanted):
    lines = []
    while wanted not in lines:
        lines += manager.recv(4096).decode().splitlines()
    return lines


def heard_before_silence(manager, silence_s):
    manager.settimeout(silence_s)
    for count in range(100):
        try:
            manager.recv(4096)
        except (TimeoutError, BlockingIOError):
            return count
    pytest.fail("the pings go on")


def test_it_is_ready_after_a_cycle_pings_while_waiting_and_says_when_it_stops(manager):
    with started(*COMMAND, "run", PLAIN, "--sim") as process:
        heard_until(manager, "READY=1")
        os.set_blocking(process.stderr.fileno(), False)
        assert len(events(os.read(process.stderr.fileno(), 65_536).decode(), "cycle")) == 1
        for _ in range(4):
            assert "READY=1" not in heard_until(manager, "WATCHDOG=1")
        process.terminate()
        heard_until(manager, "STOPPING=1")
        assert process.wait(60) == 0


def test_the_pings_stop_when_the_loop_hangs(manager):
    with started(*HANG) as process:
        heard_until(manager, "READY=1")
        heard_until(manager, "WATCHDOG=1")
        assert process.stdout.readline() == "hanging\n"
        heard_before_silence(manager, 0)
        assert heard_before_silence(manager, 1) == 0
        assert process.poll() is None


def test_each_dead_device_brings_a_ping_that_also_extends_the_start(manager, tmp_path):
    with ModbusServer(units=[]) as server:
        units = [("device = 1\n", f"device = {unit}\n") for unit in range(2, 7)]
        site = modbus_site(tmp_path, server.table(timeout_s=0.1), *units)
        with started(*COMMAND, "run", site):
            lines = heard_until(manager, "READY=1")
    assert lines.count("WATCHDOG=1") == lines.count("EXTEND_TIMEOUT_USEC=200000") > len(units)


def test_without_systemd_a_hang_ends_the_process_and_shows_where(monkeypatch):
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    with started(*HANG, "--watchdog", 5) as process:
        out, log = process.communicate(timeout=100)
    assert (process.returncode, out) == (1, "hanging\n")
    assert "in hanging" in log


def test_another_thread_cannot_feed_it(manager):
    watchdog = Watchdog()
    with ThreadPoolExecutor() as other:
        other.submit(watchdog.beat).result()
    assert heard_before_silence(manager, 0) == 0
    watchdog.beat()
    assert heard_before_silence(manager, 0) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="abstract sockets are Linux's")
def test_ready_is_said_until_it_is_heard_even_at_an_abstract_address(monkeypatch):
    name = uuid4().hex
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    watchdog = Watchdog()
    watchdog.cycled()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name}")
        listener.settimeout(60)
        watchdog.cycled()
        assert listener.recv(4096) == b"READY=1"
