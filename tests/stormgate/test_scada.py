import socket
import subprocess
from contextlib import closing

import pytest

from tests.support.broker import HOST, eventually
from tests.support.command import COMMAND, stormgate, stormgate_json
from tests.support.rehearsal import free_port
from tests.support.scada import Poller, scada_site

pytestmark = pytest.mark.long


def test_the_running_service_serves_the_map_that_check_prints(tmp_path):
    site_file = scada_site(tmp_path, port=free_port())
    command = [*COMMAND, "run", site_file.path, "--sim", "--speed", "600"]
    with (
        subprocess.Popen(command, stderr=subprocess.DEVNULL) as service,
        closing(Poller(site_file)) as poller,
    ):
        try:
            eventually(poller.client.connect, 120)
            printed = stormgate_json("check", site_file.path)["registers"]
            poller.map = {each["name"]: each for each in printed}
            assert poller.map["WEST.depth"].items() >= {("table", "input"), ("type", "float32")}
            eventually(lambda: poller["heartbeat"] > 1 and 0 < poller["WEST.depth"] < 6, 60)
        finally:
            service.terminate()
    assert service.returncode == 0
    assert "16460  float32  WEST.depth" in stormgate("check", site_file.path).stdout


def test_check_fails_on_a_port_that_is_taken(tmp_path):
    with socket.socket() as holder:
        holder.bind((HOST, 0))
        site_file = scada_site(tmp_path, port=holder.getsockname()[1])
        assert "[scada]: another program" in stormgate("check", site_file.path, expect=2).stderr
