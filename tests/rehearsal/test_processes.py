"""The real commands, each in its own process."""

import json
import os
import re
import shutil
import subprocess

import pytest

from tests.support.command import events, stormgate, stormgate_json
from tests.support.rehearsal import PATIENCE_S, modbus_site, modbus_table, virtual_command

pytestmark = pytest.mark.long


def test_run_controls_virtual_which_then_stops_cleanly(tmp_path):
    # EAST starts a foot above its target, so its gate has to open.
    lower = ("target_depth = 4.0", "target_depth = 3.0")
    site = modbus_site(tmp_path, modbus_table("modbus-rtu", tmp_path), lower)
    with virtual_command(site, "--speed", 600, "--hours", 1000, "--json") as virtual:
        assert "another virtual site" in stormgate("virtual", site, expect=2).stderr
        log = stormgate("run", site, "--speed", 600, "--cycles", 5).stderr
        virtual.terminate()
        result, virtual_log = virtual.communicate(timeout=PATIENCE_S)
    assert len(events(log, "cycle")) == 5
    assert virtual.returncode == 0
    assert events(virtual_log, "stopped")
    assert json.loads(result)["final_depth"]["EAST"] < 3.9
    assert not list(tmp_path.glob("tty*"))


def test_it_stops_by_itself_with_the_true_figures(tmp_path):
    site = modbus_site(tmp_path, modbus_table("modbus-tcp", tmp_path))
    result = stormgate_json("virtual", site, "--speed", 1e6, "--hours", 1.01)
    assert result["hours"] == pytest.approx(1.01)
    assert result["final_depth"] == pytest.approx(
        {"INFILTRATION": 0, "EAST": 4, "WEST": 3}, abs=0.01
    )


def test_mbpoll_reads_the_levels(tmp_path):
    if not shutil.which("mbpoll") and os.environ.get("CI") != "true":
        pytest.skip("mbpoll is not installed")
    table = modbus_table("modbus-tcp", tmp_path)
    with virtual_command(modbus_site(tmp_path, table)):
        poll = f"mbpoll -1 -0 -t 3 -r 0 -c 3 -o 10 -p {table['port']} 127.0.0.1"
        output = subprocess.run(poll.split(), capture_output=True, text=True, check=True).stdout
    assert re.findall(r"\[\d\]:\s+(\d+)", output) == ["0", "4000", "3000"]
