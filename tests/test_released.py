"""What a release stored still opens, and what it offered is still offered."""

import csv
import json
import re
import runpy
import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from controller.service.scada.registers import register_documents
from controller.service.storage.database import VERSION
from controller.site.load import load_site
from hal.clock import SystemClock
from stormgate.cli import main
from stormgate.key_reference import key_sections
from tests.support.broker import Broker, eventually
from tests.support.command import COMMAND, stormgate, stormgate_json
from tests.support.receivers import webhook
from tests.support.rehearsal import free_port
from tests.support.sites import FIXTURES
from tests.support.telemetry import documents, subscribed

pytestmark = pytest.mark.long

RELEASES = sorted((FIXTURES / "released").iterdir())
MOVED_TARGETS = {"9f0e3a1": [4, 2.8], "062470f": [3.5, 3]}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    return copied(request.param, tmp_path)


@pytest.fixture(
    params=[each for each in RELEASES if (each / "dry_pond").exists()],
    ids=lambda folder: folder.name,
)
def with_alerts(request, tmp_path):
    """The releases that stored events, alerts and a hold."""
    return copied(request.param, tmp_path)


def copied(folder, tmp_path):
    copy = Path(shutil.copytree(folder, tmp_path / folder.name))
    site = copy / "site.toml"
    site.write_text(site.read_text("utf-8").replace("18833", str(free_port())), "utf-8")
    return copy


def loaded(path):
    return json.loads(path.read_text(encoding="utf-8"))


def exported(release, *flags):
    stormgate("export", "--state", release / "state", *flags, "--out", release / "now.csv")
    return rows(release / "now.csv")


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def leaves(document, path=""):
    """Each value by its dotted path."""
    items = document.items() if isinstance(document, dict) else enumerate(document)
    for key, value in items:
        yield f"{path}{key}", None if isinstance(value, dict | list) else value
        if isinstance(value, dict | list):
            yield from leaves(value, f"{path}{key}.")


def sql(path, query, *values):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(query, values).fetchall()


def stopped_just_now(release, *, rebooted=False):
    database, mark = release / "state" / "stormgate.db", SystemClock().mark()
    bookmark = json.loads(sql(database, "SELECT bookmark FROM state")[0][0])
    bookmark["mark"] |= {"wall_s": mark.wall_s} if rebooted else mark._asdict()
    sql(database, "UPDATE state SET bookmark = ?", json.dumps(bookmark))


def assert_kept(then, now):
    assert len(now) >= len(then) > 0
    assert [{key: new[key] for key in old} for old, new in zip(then, now, strict=False)] == then


def test_the_site_file_loads(release):
    assert "three-basins" in stormgate("check", release / "site.toml").stdout


@pytest.mark.parametrize("design", ["balance.json", "n4sid.json"])
def test_a_design_file_loads_and_runs_and_every_field_is_still_offered(release, design):
    result = stormgate_json(
        "simulate", release / "site.toml", "--law", "mpc", "--design", release / design
    )
    assert result["laws"]["mpc"]["fallback_cycles"] == 0
    assert result["laws"]["mpc"]["final_depth"]["WEST"] == pytest.approx(3, abs=0.3)
    assert set(loaded(release / "offered.json")["simulate"]) <= set(dict(leaves(result)))


def test_every_flag_is_still_offered(release, capsys):
    for command, flags in loaded(release / "offered.json")["flags"].items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out)), command


def test_the_history_and_the_alarms_keep_every_column_and_value(release):
    assert_kept(rows(release / "history.csv"), exported(release))
    assert_kept(rows(release / "alarms.csv"), exported(release, "--alarms"))
    assert [row["outcome"] for row in exported(release, "--commands")] == ["accepted"] * 2


def test_the_status_keeps_every_field(release):
    """It was taken while the service ran, at an earlier cycle."""
    then = dict(leaves(loaded(release / "status.json")))
    shown = stormgate("status", "--state", release / "state", "--json", expect=1).stdout
    now = dict(leaves(json.loads(shown)))
    assert set(then) <= set(now)
    lasting = r"state\.(version|site|period_s|units|mode|law$|alarm|gates\.V1\.(set|mode|reason))"
    lasting = [key for key in then if re.match(lasting, key) or key.endswith("_depth")]
    assert {key: now[key] for key in lasting} == {key: then[key] for key in lasting}
    assert now["state.gates.V1.override_until"][:16] == then["state.gates.V1.override_until"][:16]


def test_every_cycle_replays(release, capsys):
    main(["replay", "--state", str(release / "state"), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (result["replayed"], result["skipped"]) == (len(rows(release / "history.csv")), 0)


@pytest.mark.parametrize("rebooted", [False, True])
def test_the_service_goes_on_with_the_override_and_the_target(release, rebooted):
    stopped_just_now(release, rebooted=rebooted)
    done = stormgate(
        "run", release / "site.toml", "--sim", "--state", release / "state", "--cycles", 1
    )
    assert ("state resumed" in done.stderr) == (not rebooted)
    history = exported(release)
    assert_kept(rows(release / "history.csv"), history)
    assert [history[-1][key] for key in ("cycle", "mode V1", "setpoint V1")] == [
        str(len(rows(release / "history.csv")) + 1),
        "manual",
        "0.4",
    ]
    status = json.loads(
        stormgate("status", "--state", release / "state", "--json", expect=1).stdout
    )
    targets = [status["state"]["basins"][name]["target"] for name in ("EAST", "WEST")]
    assert targets == MOVED_TARGETS[release.name]
    assert sql(release / "state" / "stormgate.db", "PRAGMA user_version") == [(VERSION,)]


def test_the_outbox_is_sent(release):
    site, state = release / "site.toml", release / "state"
    stored = {int(row["cycle"]) for row in rows(release / "history.csv")}
    with Broker() as broker, subscribed(broker) as heard:
        site.write_text(site.read_text("utf-8").replace("18831", str(broker.port)), "utf-8")
        command = [*COMMAND, "run", site, "--sim", "--state", state]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as service:
            try:
                eventually(lambda: stored <= cycles_in(heard), 60)
            finally:
                service.terminate()


def cycles_in(heard):
    return {document["cycle"] for document in documents(heard, "state", "state/backlog")}


def test_the_library_example_runs(release, capsys):
    runpy.run_path(str(release / "library.py"))
    static, pgc = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert pgc < static


def test_the_events_keep_every_column_and_value(with_alerts):
    assert_kept(rows(with_alerts / "events.csv"), exported(with_alerts, "--events"))


def test_every_register_and_site_key_is_still_offered(with_alerts):
    offered = loaded(with_alerts / "offered.json")
    registers = register_documents(load_site(with_alerts / "site.toml"))
    places = [
        {(each["name"], each["table"], each["address"], each["type"]) for each in documents}
        for documents in (offered["registers"], registers)
    ]
    assert places[0] <= places[1]
    assert set(offered["site_keys"]) <= set(re.findall(r"\w+", "".join(key_sections())))


def test_the_waiting_alerts_are_sent(with_alerts):
    """The queue's file is named for the receiver's address, so that stays as it was."""
    (queue,) = (with_alerts / "state").glob("alerts-*.json")
    waiting = {
        "{code} at {subject}".format(**each["alarm"]) for each in loaded(queue)["queue"]["waiting"]
    }
    command = [*COMMAND, "run", with_alerts / "site.toml", "--sim", "--state", queue.parent]

    def unsent():
        told = "".join(each["message"] for each in heard)
        return [headline for headline in waiting if headline not in told]

    with webhook(18832) as heard, subprocess.Popen(command, stderr=subprocess.DEVNULL) as service:
        try:
            eventually(lambda: not unsent(), 60)
        finally:
            service.terminate()


def test_a_hold_keeps_its_clock(with_alerts):
    pond = with_alerts / "dry_pond"
    then = loaded(pond / "status.json")["state"]
    model = pond / "dry_pond.inp"
    text, found = re.subn(
        r"(?m)^(POND +100\S* +7\S* +)0\S*", r"\g<1>2.409", model.read_text("utf-8")
    )
    assert found == 1
    model.write_text(text, "utf-8")
    stopped_just_now(pond)
    stormgate("run", pond / "dry_pond.toml", "--sim", "--state", pond / "state", "--cycles", 1)
    now = json.loads(stormgate("status", "--state", pond / "state", "--json", expect=1).stdout)

    def hours_left(state, key):
        times = state["time"], state["basins"]["POND"]["hold"][key]
        return np.diff([datetime.fromisoformat(each).timestamp() for each in times]) / 3600

    assert now["state"]["gates"]["VALVE"]["setpoint"] == 0
    for key in ("until", "deadline"):
        assert hours_left(now["state"], key) == pytest.approx(hours_left(then, key), abs=0.1)
