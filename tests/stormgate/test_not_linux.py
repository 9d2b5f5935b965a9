"""The desk commands, without the modules and calls that Windows lacks."""

import json
import os
import socket
import subprocess
from pathlib import Path

import pytest

from tests.support.broker import eventually
from tests.support.command import COMMAND, events, stormgate
from tests.support.rehearsal import free_port, modbus_site, modbus_table, virtual_command
from tests.support.sites import FIXTURES, edited

pytestmark = pytest.mark.long

RAIN = FIXTURES / "rain" / "storm_1.5in.csv"


@pytest.fixture(autouse=True)
def not_linux(monkeypatch):
    shim = Path(__file__).parents[1] / "support" / "not_linux"
    monkeypatch.setenv("PYTHONPATH", str(shim) + os.pathsep + os.environ.get("PYTHONPATH", ""))


def test_a_study_from_a_model_in_spawned_processes(tmp_path):
    site = tmp_path / "site.toml"
    stormgate("init", FIXTURES / "three_basins.inp", "--gates", "V1,V2", "--out", site)
    stormgate("check", site)
    stormgate("rain", RAIN, "--unit", "in")
    stormgate("design", site, "--out", tmp_path / "design.json")
    stormgate("simulate", site, "--law", "open,mpc", "--rain", RAIN, "--jobs", 2, "--out", tmp_path)
    assert "mpc" in (tmp_path / "report.html").read_text("utf-8")


def test_the_service_on_swmm_and_its_operators_commands(tmp_path):
    site, state = edited(tmp_path, append=f"[web]\nport = {free_port()}"), tmp_path / "state"
    run = ("run", site, "--sim", "--state", state)
    with subprocess.Popen([*COMMAND, *run], stderr=subprocess.PIPE, text=True) as service:
        try:
            eventually(lambda: '"cycle"' in service.stderr.readline(), 60)
            assert "another stormgate" in stormgate(*run, expect=2).stderr
            stormgate("override", "--state", state, "V1", "40%", "--for", "1h")
            status = eventually(
                lambda: (
                    "manual" in (shown := stormgate("status", "--state", state, "--json").stdout)
                    and shown
                )
            )
            port = int((state / "control.port").read_text().split()[0])
            with socket.create_connection(("127.0.0.1", port), 15) as stranger:
                stranger.sendall(b"0" * 32)
                assert stranger.recv(100) == b""
        finally:
            service.terminate()
    assert [alarm["code"] for alarm in json.loads(status)["state"]["alarms"]] == ["override"]
    stormgate("replay", "--state", state)
    assert "manual" in stormgate("export", "--state", state).stdout
    stormgate("backup", "--state", state, "--out", tmp_path / "copy")
    stormgate("report", "--state", state, "--out", tmp_path / "report.html")


def test_the_virtual_site_over_tcp_and_not_over_a_serial_line(tmp_path):
    site = modbus_site(tmp_path, modbus_table("modbus-tcp", tmp_path))
    with virtual_command(site):
        (cycle,) = events(stormgate("run", site, "--cycles", 1).stderr, "cycle")
    assert cycle["depths"]["WEST"] == pytest.approx(3, abs=0.01)
    site = modbus_site(tmp_path, modbus_table("modbus-rtu", tmp_path))
    assert "no pseudo-terminals" in stormgate("virtual", site, expect=2).stderr
