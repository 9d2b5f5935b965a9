"""`run --state` in a process of its own: killed, doubled, stopped and cut off from its log."""

import os
import random
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager, suppress

import pytest

from tests.support.command import COMMAND, events, stormgate, stormgate_json
from tests.support.sites import MODBUS, PLAIN, edited

pytestmark = pytest.mark.long

KILLS = int(os.environ.get("STORMGATE_TEST_KILLS", "10"))


def arguments(folder, site=PLAIN, speed=36_000):
    return ["run", str(site), "--sim", "--speed", str(speed), "--state", str(folder)]


@contextmanager
def service(*how, **options):
    command = [*COMMAND, *arguments(*how, **options)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def log_until(process, event):
    log = ""
    while not events(log, event):
        line = process.stderr.readline()
        assert line, log
        log += line
    return log


def rows(folder, query):
    with closing(sqlite3.connect(f"file:{folder}/stormgate.db?mode=ro", uri=True)) as db:
        return [row[0] for row in db.execute(query)]


def test_no_kill_damages_the_database_or_loses_a_logged_cycle(tmp_path):
    chance, logged = random.Random(4), []
    for kill in range(KILLS):
        with service(tmp_path) as process:
            log = log_until(process, "started" if kill % 3 == 1 else "cycle")
            time.sleep(chance.uniform(0, 0.15))
            process.kill()
            log += process.stderr.read()
        logged += [entry["cycle"] for entry in events(log[: log.rfind("\n")], "cycle")]
        assert rows(tmp_path, "PRAGMA integrity_check") == ["ok"]
        stored = rows(tmp_path, "SELECT number FROM cycles")
        assert stored == list(range(1, len(stored) + 1))
        assert set(logged) <= set(stored)
    assert len(set(logged)) == len(logged)
    assert stormgate_json("replay", "--state", tmp_path)["replayed"] == len(stored)


def test_a_running_service_refuses_a_second_admits_readers_and_parks_at_a_stop(tmp_path):
    site = edited(tmp_path, ('name = "V1"', 'name = "V1"\nstop_opening = 0.77'))
    folder = tmp_path / "state"
    with service(folder, site, speed=1) as process:
        log_until(process, "cycle")
        second = stormgate("run", MODBUS, "--state", folder, "--cycles", 1, expect=2)
        assert second.stderr.startswith(f"stormgate: {folder}: another stormgate is running")
        assert "depth EAST" in stormgate("export", "--state", folder).stdout
        process.terminate()
        assert process.wait(30) == 0
    assert '"setpoint":0.77' in rows(folder, "SELECT memory FROM state")[0]


@pytest.mark.parametrize("fault", ["broken", "unread"])
def test_a_log_that_takes_nothing_does_not_stop_control(tmp_path, fault):
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as reader, os.fdopen(writing, "wb", buffering=0) as writer:
        if fault == "broken":
            reader.close()
        else:
            os.set_blocking(writing, False)
            with suppress(BlockingIOError):
                while os.write(writing, b"x" * 4096):
                    pass
            os.set_blocking(writing, True)
        command = [*COMMAND, *arguments(tmp_path), "--cycles", "20"]
        subprocess.run(command, stderr=writer, check=True, timeout=120)
    assert rows(tmp_path, "SELECT count(*) FROM cycles") == [20]
