"""The installer under a root prefix. Stand-ins for pip and systemctl keep it quick and harmless."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.command import COMMAND
from tests.support.sites import MODBUS

pytestmark = pytest.mark.long

INSTALL = Path(__file__).parents[2] / "deploy" / "install.sh"
# Another version of Python makes another release.
PYTHON = f"""#!/bin/sh
case "$1 $2" in
  "-VV ") echo "$VERSION" ;;
  "-m venv") mkdir -p "$3/bin" && cp "$0" "$3/bin/python" && cp "$0" "$3/bin/stormgate" ;;
  "-m pip") [ "$VERSION" != unbuildable ] ;;
  *) [ "$1" = -c ] || exec {shlex.join(COMMAND)} "$@" ;;
esac
"""
SYSTEMCTL = """#!/bin/sh
echo "$1" >>"$0.log"
[ "$VERSION $1" != "unstartable try-restart" ]
"""


class Gateway:
    def __init__(self, root):
        self.root, self.home = root, root / "opt/stormgate"
        self.site = root / "etc/stormgate/site.toml"
        self.site.parent.mkdir(parents=True)
        shutil.copy(MODBUS, self.site)
        for name, text in (("python", PYTHON), ("systemctl", SYSTEMCTL)):
            (root / name).write_text(text)
            (root / name).chmod(0o755)

    def install(self, version, expect=0):
        """What it asked of systemctl."""
        root, log = self.root, self.root / "systemctl.log"
        log.write_text("")
        tools = {"PYTHON": f"{root}/python", "SYSTEMCTL": f"{root}/systemctl", "VERSION": version}
        done = subprocess.run(
            [INSTALL, "--root", root], env=os.environ | tools, capture_output=True, text=True
        )
        assert done.returncode == expect, done.stderr
        self.complaint = done.stderr
        return log.read_text().split()

    @property
    def current(self):
        return (self.home / "current").resolve(strict=True)

    @property
    def releases(self):
        return set((self.home / "releases").iterdir())


@pytest.fixture
def gateway(tmp_path):
    gateway = Gateway(tmp_path)
    assert gateway.install("first") == ["daemon-reload"]
    return gateway


def test_a_second_run_restarts_nothing(gateway):
    first = gateway.current
    assert gateway.install("first") == ["daemon-reload"]
    assert gateway.releases == {gateway.current} == {first}
    assert (gateway.root / "usr/local/bin/stormgate").resolve() == first / "bin/stormgate"
    assert (gateway.root / "etc/systemd/system/stormgate.service").exists()


def test_upgrades_keep_the_site_the_state_and_one_old_release(gateway):
    database = gateway.root / "var/lib/stormgate/stormgate.db"
    database.parent.mkdir(parents=True)
    database.write_text("history")
    gateway.install("second")
    second = gateway.current
    assert gateway.install("third") == ["daemon-reload", "try-restart"]
    assert gateway.current != second
    assert gateway.releases == {second, gateway.current}
    assert (gateway.site.read_bytes(), database.read_text()) == (MODBUS.read_bytes(), "history")


@pytest.mark.parametrize(
    ("version", "spoiled"), [("unbuildable", None), ("new", "site.toml"), ("new", "design.json")]
)
def test_a_failure_leaves_the_old_version_running(gateway, version, spoiled):
    first = gateway.current
    if spoiled:
        gateway.site.with_name(spoiled).write_text("{")
    assert gateway.install(version, expect=1) == []
    assert (spoiled or "build failed") in gateway.complaint
    assert gateway.releases == {gateway.current} == {first}


def test_a_version_that_does_not_start_is_taken_back(gateway):
    first = gateway.current
    assert gateway.install("unstartable", expect=1)[-2:] == ["daemon-reload", "restart"]
    assert gateway.releases == {gateway.current} == {first}
