import json
import socket
import subprocess
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection

import pytest

from tests.support.broker import HOST, eventually
from tests.support.rehearsal import free_port

pytestmark = pytest.mark.long


def test_it_prints_its_address_and_secret_and_shows_rain():
    port = free_port()

    def has_rained():
        with suppress(ConnectionError), closing(HTTPConnection(HOST, port)) as connection:
            connection.request("GET", "/api/history")
            points = json.load(connection.getresponse())["points"]
            return any(point["rain_per_hour"] for point in points)

    command = [sys.executable, "-m", "sim.example.live", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().split() == ["Page:", f"http://{HOST}:{port}/"]
            assert len(process.stdout.readline().split()[1]) == 24
            eventually(has_rained, timeout_s=60)
        finally:
            process.terminate()
    assert process.returncode == 0


def test_a_taken_port_is_an_error_and_no_address_is_printed():
    with socket.create_server((HOST, 0)) as holder:
        command = [sys.executable, "-m", "sim.example.live", "--port", str(holder.getsockname()[1])]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (2, "")
    assert "make live PORT=" in done.stderr
