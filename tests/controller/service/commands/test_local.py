import errno
import json
import socket
import stat
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from controller.service.commands.local import open_local
from controller.site.load import load_site
from hal.clock import SimulatedClock
from hal.system.channel import STATUS_REQUEST, ask
from hal.system.unix_channel import FILE_NAME as SOCKET_NAME
from tests.support.desk import open_desk
from tests.support.sites import PLAIN


@pytest.fixture
def start():
    with ExitStack() as stack:

        def started(folder):
            site_file, clock = load_site(PLAIN), SimulatedClock()
            desk = stack.enter_context(open_desk(site_file, folder, clock))
            stack.enter_context(open_local(site_file, folder, desk, clock))
            return clock

        yield started


def status(folder):
    return json.loads(ask(folder, STATUS_REQUEST))


def test_a_deep_folder_with_a_stale_socket_serves_owner_and_group(start, tmp_path):
    (folder := tmp_path / ("deep" * 50)).mkdir()
    (folder / SOCKET_NAME).touch()
    assert ask(folder, STATUS_REQUEST) is None
    start(folder)
    assert status(folder)["running"]
    assert stat.S_IMODE((folder / SOCKET_NAME).stat().st_mode) == 0o660


def test_it_says_when_cycles_have_stopped(start, tmp_path):
    clock = start(tmp_path)
    assert not status(tmp_path)["stale"]
    clock.sleep(600)
    assert status(tmp_path)["stale"]


def test_a_silent_or_long_winded_client_holds_up_nobody(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start(tmp_path)
    with socket.socket(socket.AF_UNIX) as silent:
        silent.connect(SOCKET_NAME)
        assert json.loads(ask(tmp_path, b"x" * 5000))["refusal"] == "too_large"
        assert status(tmp_path)["running"]


def test_a_read_only_disk_leaves_the_service_in_reach(start, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    (tmp_path / SOCKET_NAME).touch()
    monkeypatch.setattr(Path, "unlink", refuse)
    start(tmp_path)
    assert status(tmp_path)["running"]


def test_a_deleted_socket_comes_back(start, tmp_path):
    start(tmp_path)
    (tmp_path / SOCKET_NAME).unlink()
    for _ in range(300):
        if answer := ask(tmp_path, STATUS_REQUEST):
            break
        time.sleep(0.1)
    assert answer
