"""Alerts from a real service to real receivers."""

import json
import socket
import subprocess

import pytest

from tests.support.broker import eventually
from tests.support.command import COMMAND, events, stormgate
from tests.support.receivers import mail_server, webhook
from tests.support.rehearsal import free_port
from tests.support.sites import edited

pytestmark = pytest.mark.long

MARKUP = "<b>a&b</b> \\n*x*"
TOKEN = "t0ps3cret"


def flooding_site(folder, *tables):
    """WEST starts at its rim, and is soon drawn down."""
    site = edited(folder, ('"three-basins"', f"'{MARKUP}'"), append="\n".join(tables))
    model = folder / "three_basins.inp"
    rows = [row.split() for row in model.read_text().splitlines()]
    (west,) = [row for row in rows if row[:3] == ["WEST", "97", "6"]]
    west[3] = "6"
    model.write_text("\n".join(map(" ".join, rows)))
    return site


def hook(port):
    return f'[[alerts]]\nurl = "json://127.0.0.1:{port}/{TOKEN}"'


def running(site, folder, speed):
    command = [*COMMAND, "run", site, "--sim", "--state", folder, "--speed", str(speed)]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL)


def test_an_overflow_is_told_once_by_webhook_and_mail_and_then_its_end(tmp_path):
    web, smtp, state = free_port(), free_port(), tmp_path / "state"
    mail = f'[[alerts]]\nurl = "mailto://127.0.0.1:{smtp}?from=a@example.org&to=b@example.org"'
    # At this speed a slow start alone is an hour, which would bring a reminder.
    receivers = [f"{each}\nrepeat_s = 604800" for each in (hook(web), mail)]
    site = flooding_site(tmp_path, *receivers, f'[heartbeat]\nurl = "http://127.0.0.1:{web}/up"')
    with webhook(web) as heard, mail_server(smtp) as mails:
        with running(site, state, 1) as service:
            try:
                eventually(lambda: mails and len(heard) == 2, 60)
                status = json.loads(stormgate("status", "--state", state, "--json").stdout)
            finally:
                service.terminate()
        assert status["state"]["cycle"] == 1
        log = stormgate(
            "run", site, "--sim", "--state", state, "--speed", 9000, "--cycles", 60
        ).stderr
    start, clear = [each for each in heard if each != "/up"]
    assert start["title"] == f"{MARKUP}: CRITICAL overflow at WEST"
    assert all(
        word in start["message"] for word in ("6 ft", "flood guard", "Go and look", "/runbook")
    )
    assert (clear["title"], clear["type"]) == (f"{MARKUP}: all clear, overflow at WEST", "success")
    assert [each["Subject"] for each in mails] == [start["title"], clear["title"]]
    assert "<b>" not in mails[0].get_body().get_content()
    assert TOKEN not in log
    assert not any(TOKEN.encode() in file.read_bytes() for file in state.iterdir())


def test_it_arrives_after_an_outage_and_a_kill(tmp_path):
    port, state = free_port(), tmp_path / "state"
    site = flooding_site(tmp_path, hook(port))
    with running(site, state, 3000) as service:
        try:
            eventually(lambda: any('"clear"' in f.read_text() for f in state.glob("alerts-*")), 60)
        finally:
            service.kill()
    calm = edited(tmp_path, ('"three-basins"', f"'{MARKUP}'"), append=hook(port))
    with webhook(port) as heard:
        stormgate("run", calm, "--sim", "--state", state, "--cycles", 1)
        stormgate("run", calm, "--sim", "--state", state, "--cycles", 1)
    (message,) = heard
    assert message["title"].endswith("CRITICAL overflow at WEST (now over)")
    assert "all clear, overflow at WEST" in message["message"]


def test_a_receiver_that_hangs_holds_up_no_cycle(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        site = flooding_site(tmp_path, hook(silent.getsockname()[1]))
        log = stormgate("run", site, "--sim", "--speed", 9000, "--cycles", 20).stderr
    names = [json.loads(line)["event"] for line in log.splitlines()]
    assert len(events(log, "cycle")) == 20
    assert not {"alert sent", "alert not sent"} & set(names[: names.index("stopped")])


def test_one_command_sends_a_test_and_names_what_failed_but_not_its_address(tmp_path):
    port = free_port()
    tables = [
        hook(port),
        f'[[alerts]]\nurl = "nosuch://{TOKEN}"',
        '[[alerts]]\nurl_env = "UNSET_URL"',
    ]
    site = edited(tmp_path, append="\n".join(tables))
    with webhook(port) as heard:
        done = stormgate("alert", site, expect=1)
    assert [line[:18] for line in done.stdout.splitlines()] == [
        "alerts 1: sent.", "alerts 2: NOT SENT", "alerts 3: NOT SENT"
    ]  # fmt: skip
    assert heard[0]["title"] == "three-basins: a test"
    assert TOKEN not in done.stdout + stormgate("check", site, expect=2).stderr
