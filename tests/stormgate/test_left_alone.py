"""Control outlives its helpers and a bad edit, and the event log tells what happened."""

import csv
import json
import socket
import subprocess

import pytest

from tests.support.broker import eventually
from tests.support.command import COMMAND, events, stormgate
from tests.support.sites import FIXTURES, edited

pytestmark = pytest.mark.long

STORM = ("--rain", FIXTURES / "rain" / "storm_1.5in.csv")


def run(site, state, *more, cycles=2, **options):
    flags = ("--state", state, "--speed", 100_000, "--cycles", cycles, *more)
    return stormgate("run", site, "--sim", *flags, **options).stderr


def last_state(state):
    return json.loads(stormgate("status", "--state", state, "--json", expect=1).stdout)["state"]


def alarms(state):
    return {(each["code"], each["subject"]) for each in last_state(state)["alarms"]}


def test_with_the_pages_port_taken_a_storm_is_controlled(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        site = edited(tmp_path, append=f"[web]\nport = {holder.getsockname()[1]}")
        flags = ("--sim", "--speed", 20_000, "--cycles", 480, *STORM)
        log = stormgate("run", site, *flags).stderr
        assert "another program has port" in stormgate("check", site, expect=2).stderr
    depths = [cycle["depths"]["WEST"] for cycle in events(log, "cycle")]
    assert max(depths) > 3.05 and max(depths) < 4.8 and depths[-1] == pytest.approx(3, abs=0.1)
    assert ("helper_failed", "web") in {
        (e["code"], e["subject"]) for e in events(log, "alarm started")
    }


@pytest.mark.parametrize(
    ("table", "subject"),
    [
        ('[telemetry]\nhost = "127.0.0.1"\nport = 99999', "telemetry"),
        (
            '[telemetry]\nhost = "127.0.0.1"\nusername = "a"\npassword_env = "UNSET_WORD"',
            "telemetry",
        ),
        ('[commands]\nremote = true\nsecret_file = "absent"', "commands"),
        ('[[alerts]]\nurl_env = "UNSET_URL"', "alerts 1"),
        ('[heartbeat]\nurl = "ftp://127.0.0.1"', "heartbeat"),
    ],
)
def test_a_side_service_at_fault_is_an_alarm_and_fails_check(tmp_path, table, subject):
    site = edited(tmp_path, append=table)
    assert len(events(run(site, tmp_path / "state"), "cycle")) == 2
    assert alarms(tmp_path / "state") - {("cycle_overrun", "")} == {("helper_failed", subject)}
    assert subject.split()[0] in stormgate("check", site, expect=2).stderr


def test_with_a_broken_site_file_the_last_good_one_goes_on(tmp_path):
    site, state = edited(tmp_path), tmp_path / "state"
    good = site.read_text("utf-8")
    site.write_text(good + "[[oops", "utf-8")
    run(site, state, "--last-good", expect=2)
    site.write_text(good, "utf-8")
    run(site, state)
    site.write_text(good + "[[oops", "utf-8")
    run(site, state, expect=2)
    run(site, state, "--last-good", "--dry-run", expect=2)
    for _ in range(2):
        assert "not valid TOML" in run(site, state, "--last-good")
    assert ("site_file_broken", "") in alarms(state)
    assert last_state(state)["cycle"] == 6


def test_an_edit_keeps_the_orders_that_still_fit_and_the_log_says_who_did_what(tmp_path):
    site, state = edited(tmp_path), tmp_path / "state"
    command = [*COMMAND, "run", site, "--sim", "--state", state, "--speed", "200"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as service:
        try:
            eventually((state / "control.sock").exists, 60)
            for words in (
                (
                    "V1",
                    "40%",
                    "--for",
                    "2d",
                    "--reason",
                    "=debris\nat the rack",
                    "--by",
                    "night shift",
                ),
                ("V2", "40%", "--for", "2d"),
                ("--target", "WEST", "2.5"),
                ("--target", "EAST", "2"),
            ):
                stormgate("override", "--state", state, *words)
            eventually(lambda: "target 2.00" in stormgate("status", "--state", state).stdout)
        finally:
            service.terminate()
    on_off = ('name = "V2"', 'name = "V2"\non_off = true')
    edited(tmp_path, on_off, ("target_depth = 4.0", "target_depth = 4.1\nmin_depth = 3.0"))
    stormgate("run", site, "--sim", "--state", state, "--cycles", 1)
    now = last_state(state)
    assert [gate["mode"] for gate in now["gates"].values()] == ["manual", "optimal"]
    assert [now["basins"][name]["target"] for name in ("EAST", "WEST")] == [4.1, 2.5]
    rows = list(
        csv.DictReader(stormgate("export", "--state", state, "--events").stdout.splitlines())
    )
    assert {row["kind"] for row in rows} == {"alarm", "command", "mode", "restart", "site"}
    first = next(row for row in rows if row["kind"] == "command")
    assert first["who"].startswith("night shift (local ")
    assert (first["subject"], first["text"][-27:]) == ("V1", "Reason: =debris at the rack")
    text = " ".join(row["text"] for row in rows)
    for words in ("V2 was dropped", "for EAST was dropped", "+min_depth = 3.0", "after a stop"):
        assert words in text
