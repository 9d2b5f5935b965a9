"""The unit, and the script by which systemd and the container run the service."""

import os
import re
import shlex
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.command import COMMAND, stormgate
from tests.support.gates import gate_server, setpoints, wired_site

pytestmark = pytest.mark.long

DEPLOY = Path(__file__).parents[2] / "deploy"
FAILSAFE, STOP = [700, 1000], [200, 1000]


def tool(name, *arguments):
    if not shutil.which(name) and os.environ.get("CI") != "true":
        pytest.skip(f"{name} is not installed")
    done = subprocess.run([name, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.setenv("STORMGATE_CONFIG", str(tmp_path))
    monkeypatch.setenv("STORMGATE_STATE", str(tmp_path / "state"))
    (tmp_path / "stormgate").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    (tmp_path / "stormgate").chmod(0o755)
    return shutil.copy(DEPLOY / "stormgate-service", tmp_path)


@pytest.fixture
def unit(script, tmp_path):
    text = (DEPLOY / "stormgate.service").read_text()
    path = tmp_path / "stormgate.service"
    path.write_text(text.replace("/opt/stormgate/current/bin", str(tmp_path)))
    return path


@pytest.fixture
def server(tmp_path):
    with gate_server() as server:
        wired_site(tmp_path, server)
        yield server


@contextmanager
def supervised(script, event="cycle"):
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([script, "supervise"], **options) as shell:
        try:
            assert any(f'"event": "{event}"' in line for line in shell.stderr)
            yield shell
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)


def test_systemd_finds_no_fault_in_the_unit(unit):
    assert tool("systemd-analyze", "verify", unit) == ""


def test_the_unit_is_hardened(unit):
    report = tool("systemd-analyze", "security", "--offline=true", unit)
    assert float(re.search(r"Overall exposure level.*: ([\d.]+)", report)[1]) <= 3.0


def test_the_scripts_pass_shellcheck():
    assert tool("shellcheck", DEPLOY / "install.sh", DEPLOY / "stormgate-service") == ""


def test_the_compose_site_is_valid():
    assert "can be loaded" in stormgate("run", DEPLOY / "compose-site.toml", "--dry-run").stdout


@pytest.mark.parametrize(
    ("code", "status", "expected"),
    [("exited", "0", [0, 0]), ("exited", "1", FAILSAFE), ("killed", "ABRT", FAILSAFE)],
)
def test_only_an_unclean_stop_brings_failsafe(script, server, code, status, expected):
    ending = {"EXIT_CODE": code, "EXIT_STATUS": status}
    subprocess.run([script, "after-stop"], env=os.environ | ending, check=True)
    assert setpoints(server) == expected


def test_a_stopped_container_leaves_the_stop_openings(script, server):
    with supervised(script) as shell:
        shell.terminate()
        assert shell.wait(60) == 0
    assert setpoints(server) == STOP


def test_a_broken_site_file_moves_nothing(script, server, tmp_path):
    (tmp_path / "site.toml").write_text("name = ")
    assert subprocess.run([script, "supervise"], capture_output=True).returncode == 2
    assert not server.requests


def test_each_crash_brings_failsafe_and_the_third_keeps_the_gates_there(script, server):
    for _ in range(3):
        with supervised(script) as shell:
            assert setpoints(server) != FAILSAFE
            service = Path(f"/proc/{shell.pid}/task/{shell.pid}/children").read_text()
            os.kill(int(service), signal.SIGKILL)
            assert shell.wait(60) == 128 + signal.SIGKILL
        assert setpoints(server) == FAILSAFE
    with supervised(script, "crash loop") as shell:
        assert setpoints(server) == FAILSAFE
        shell.terminate()
        assert shell.wait(60) == 0
