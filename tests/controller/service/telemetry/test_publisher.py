import json
import sqlite3
import subprocess
import threading
from contextlib import closing, contextmanager
from datetime import timedelta

import pytest

from controller.service.commands.proof import signed
from controller.service.telemetry.outbox import Outbox
from controller.service.telemetry.publisher import open_telemetry
from controller.site.load import load_site
from hal.mqtt import session
from tests.support import broker as brokers
from tests.support.broker import Broker, eventually
from tests.support.command import COMMAND, stormgate
from tests.support.desk import open_desk
from tests.support.service import Rig
from tests.support.sites import edited
from tests.support.telemetry import check_schema, documents, subscribed, texts

pytestmark = pytest.mark.long

NAME = "three-basins"
SECRET = "0123456789abcdef"
NUMBERED = ("state", "state/backlog", "alarm")


@pytest.fixture
def broker():
    with Broker() as running:
        yield running


@pytest.fixture
def heard(broker):
    with subscribed(broker) as messages:
        yield messages


def site_on(broker, folder, *replacements):
    (folder / "secret").write_text(SECRET)
    tables = (
        f'[control]\nlaw = "static"\n[telemetry]\nhost = "{broker.host}"\nport = {broker.port}\n'
        '[commands]\nremote = true\nsecret_file = "secret"'
    )
    return edited(folder, *replacements, append=tables)


@pytest.fixture
def rig(broker, tmp_path):
    rig = Rig(tmp_path / "state", site_on(broker, tmp_path))
    rig.folder.mkdir()
    return rig


@contextmanager
def service(rig):
    """One process's telemetry, as a function that runs cycles."""
    site_file = load_site(rig.site)
    with (
        open_desk(site_file, rig.folder, rig.clock) as desk,
        open_telemetry(site_file, rig.folder, desk, rig.clock) as telemetry,
    ):
        yield lambda cycles: rig.run(
            cycles, listeners=[telemetry.note_cycle], take_orders=desk.inbox.take_orders
        )


def cycles(heard, *leaves):
    return [each["cycle"] for each in documents(heard, *leaves)]


def test_a_short_run_delivers_every_state_and_says_goodbye(broker, heard, tmp_path):
    site = site_on(broker, tmp_path, (f'"{NAME}"', '"a/#+"'))
    stormgate("run", site, "--sim", "--speed", 100_000, "--cycles", 3)
    eventually(lambda: texts(heard, "status") == ["online", "offline"])
    assert cycles(heard, "state") == [1, 2, 3]
    assert {each.topic.split("/")[1] for each in heard} == {"a%2F%23%2B"}
    assert {state["site"] for state in documents(heard, "state")} == {"a/#+"}


def test_a_state_each_cycle_and_offline_after_a_kill(broker, heard, rig):
    command = [*COMMAND, "run", rig.site, "--sim", "--speed", "2000", "--state", rig.folder]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: len(texts(heard, "state")) >= 5, 120)
            assert texts(heard, "status") == ["online"]
        finally:
            process.kill()
    eventually(lambda: texts(heard, "status") == ["online", "offline"])
    assert cycles(heard, "state")[:5] == [1, 2, 3, 4, 5]
    for state in documents(heard, "state"):
        check_schema("state", state)
    with subscribed(broker) as later:
        assert texts(later, "status") == ["offline"]


def test_every_message_outlives_a_long_outage_and_a_restart(broker, rig, monkeypatch):
    with service(rig) as run:
        with subscribed(broker) as before:
            run(5)
            eventually(lambda: 5 in cycles(before, "state"))
        broker.stop()
        rig.after = {100: rig.lose_east, 150: lambda: rig.lose_east(False)}
        run(250)
    # The subscriber must be back first: a broker owes nothing to one that is away.
    subscriber_is_back, open_session = threading.Event(), session.Session.open

    def held(*arguments, **options):
        if not subscriber_is_back.is_set():
            raise ConnectionRefusedError
        open_session(*arguments, **options)

    monkeypatch.setattr(session.Session, "open", held)
    monkeypatch.setattr("controller.service.telemetry.publisher._STARTING_S", 0)
    with service(rig) as run:
        run(250)
        total = sum(1 + len(each.started) + len(each.ended) for each in rig.records)
        eventually(lambda: last_number(rig) == total)
        broker.start()
        with subscribed(broker) as after:
            subscriber_is_back.set()
            eventually(lambda: 504 in cycles(after, "state/backlog"), 60)
    first, *backlog = documents(after, *NUMBERED)
    numbers = [each["seq"] for each in backlog]
    assert cycles(after, "state") == [first["cycle"]] == [505]
    assert numbers == sorted(numbers)
    everything = documents(before + after, *NUMBERED)
    assert {each["seq"] for each in everything} == set(range(1, total + 1))
    assert {(each["stream"], each["dropped"]) for each in everything} == {(first["stream"], 0)}
    alarms = documents(after, "alarm")
    assert [each["event"] for each in alarms if each["code"] == "level_lost"] == [
        "started",
        "ended",
    ]
    for alarm in alarms:
        check_schema("alarm", alarm)
    with subscribed(broker) as later:
        assert cycles(later, *NUMBERED) == [505]


def last_number(rig):
    with closing(sqlite3.connect(rig.folder / "outbox.db")) as db:
        return db.execute("SELECT seq FROM tally").fetchone()[0]


def test_cycles_go_on_under_a_hung_broker_and_nothing_unanswered_is_lost(broker, heard, rig):
    with service(rig) as run:
        run(1)
        eventually(lambda: cycles(heard, "state"))
        broker.hang()
        assert len(run(40)) == 40
        assert cycles(heard, "state") == [1]
        broker.wake()
        eventually(lambda: set(cycles(heard, *NUMBERED)) == set(range(1, 42)))


def test_cycles_go_on_under_a_hung_disk_and_what_finds_no_room_is_counted(heard, rig, monkeypatch):
    entered, freed, add = threading.Event(), threading.Event(), Outbox.add
    monkeypatch.setattr("controller.service.telemetry.publisher._MOST_WAITING", 3)
    monkeypatch.setattr(
        Outbox, "add", lambda *given: (entered.set(), freed.wait(), add(*given))[-1]
    )
    with service(rig) as run:
        run(1)
        eventually(entered.is_set)
        records = run(5)
        freed.set()
    eventually(lambda: 4 in cycles(heard, "state"))
    lost = sum(1 + len(each.started) for each in records[3:])
    assert documents(heard, "state")[-1]["dropped"] == lost


def test_a_late_will_is_not_the_last_word(broker, heard, rig):
    with service(rig):
        eventually(lambda: texts(heard, "status"))
        broker.publish(f"stormgate/{NAME}/status", "offline", retain=True)
        eventually(lambda: texts(heard, "status") == ["online", "offline", "online"])


def test_a_broker_without_mqtt_5_serves_too(tmp_path, monkeypatch):
    monkeypatch.setattr(brokers, "_find_mosquitto", lambda: None)
    with Broker() as broker, subscribed(broker) as heard:
        with service(Rig(tmp_path, site_on(broker, tmp_path))) as run:
            run(3)
        eventually(lambda: cycles(heard, "state") == [1, 2, 3])


def test_only_a_fresh_signed_command_moves_a_gate(broker, heard, rig):
    def command(name, minutes=14):
        expires = (rig.clock.utc() + timedelta(minutes=minutes)).isoformat()
        fields = {"action": "override", "gate": "V1", "opening": 0.77, "duration_s": 60}
        return json.dumps({"id": name, "expires": expires} | fields)

    def answer(payload=None, **options):
        if payload:
            broker.publish(f"stormgate/{NAME}/command", payload, **options)
        eventually(lambda: len(texts(heard, "reply")) > len(answered))
        answered.append(documents(heard, "reply")[-1])
        check_schema("reply", answered[-1])
        return answered[-1]["refusal"], bool(run(1)[0].orders)

    answered = []
    broker.publish(f"stormgate/{NAME}/command", signed(command("a"), NAME, SECRET), retain=True)
    with service(rig) as run:
        assert answer() == ("repeated", False)
        assert answer(signed(command("b"), NAME, SECRET), retain=True) == ("repeated", False)
        assert answer(command("c")) == ("unauthorised", False)
        assert answer(signed(command("d"), NAME, SECRET[::-1])) == ("unauthorised", False)
        assert answer(signed(command("e"), "another", SECRET)) == ("unauthorised", False)
        assert answer(signed(command("f", -1), NAME, SECRET)) == ("expired", False)
        assert answer(b" " * 10_000) == ("too_large", False)
        assert answer(genuine := signed(command("g"), NAME, SECRET)) == (None, True)
        assert answer(genuine) == ("repeated", False)
    assert [written[0] == 0.77 for written in rig.written[:8]] == [False] * 7 + [True]
