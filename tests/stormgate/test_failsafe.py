import json
import subprocess
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from controller.site.load import load_site
from hal.clock import SystemClock
from hal.system.lock import FolderLock
from tests.support.broker import Broker, eventually
from tests.support.command import COMMAND, stormgate
from tests.support.desk import open_desk
from tests.support.gates import gate_server, setpoints, wired_site
from tests.support.rehearsal import bus_keys
from tests.support.sites import PLAIN, edited

pytestmark = pytest.mark.long


@pytest.fixture
def server():
    with gate_server() as server:
        yield server


def failsafe(site, *more, expect=0):
    return stormgate("failsafe", site, "--state", site.parent, *more, expect=expect)


def test_each_gate_goes_to_its_failsafe_opening_not_its_stop_opening(server, tmp_path):
    done = failsafe(wired_site(tmp_path, server))
    assert setpoints(server) == [700, 1000]
    assert done.stdout == "V1 was sent to 70%.\nV2 was sent to 100%.\n"


@pytest.mark.parametrize(("river_ft", "sent"), [(104, 0), (100, 1000)])
def test_a_gate_is_not_opened_to_a_river_that_is_over_the_rim(server, tmp_path, river_ft, sent):
    server.units[1].input[3] = river_ft
    gauge = '[tailwaters.V2]\nbus = "plc"\ndevice = 1\nvalue = { table = "input", address = 3 }'
    done = failsafe(wired_site(tmp_path, server, append=gauge))
    assert setpoints(server) == [700, sent]
    assert ("The river at V2" in done.stdout) == (not sent)


def test_after_a_crash_an_override_is_left_standing_until_it_ends(server, tmp_path):
    site = wired_site(tmp_path, server)
    with open_desk(load_site(site), tmp_path, SystemClock()) as desk:
        expires = (datetime.now(UTC) + timedelta(minutes=1)).isoformat()
        for gate, seconds in (("V1", 0.001), ("V2", 3600)):
            order = {"action": "override", "gate": gate, "opening": 0, "duration_s": seconds}
            desk.submit_local(json.dumps({"id": gate, "expires": expires, **order}).encode(), "me")
    failsafe(site, "--keep-overrides")
    assert setpoints(server) == [700, 0]


def test_a_dead_gate_is_named_and_does_not_hold_up_the_next(server, tmp_path):
    dead = ('[actuators.V1]\nbus = "plc"\ndevice = 1', '[actuators.V1]\nbus = "plc"\ndevice = 9')
    done = failsafe(wired_site(tmp_path, server, dead, timeout_s=0.5), "--wait", 0, expect=1)
    assert setpoints(server) == [0, 1000]
    assert "V1 was NOT REACHED" in done.stderr
    assert "V2 was NOT" not in done.stderr


def test_a_refused_write_is_tried_again(server, tmp_path):
    server.inject("exception", times=5)
    failsafe(wired_site(tmp_path, server))
    assert setpoints(server) == [700, 1000]


def test_a_gate_in_local_is_not_reached(server, tmp_path):
    server.units[1].coil[0] = 0
    site = wired_site(tmp_path, server, append='remote = { table = "coil", address = 0 }')
    assert "V2 was NOT REACHED: it is not in remote" in failsafe(site, "--wait", 0, expect=1).stderr


def test_it_refuses_while_a_service_holds_the_state(server, tmp_path):
    lock = FolderLock(tmp_path)
    lock.hold()
    done = failsafe(wired_site(tmp_path, server), expect=2)
    lock.release()
    assert "another stormgate is running" in done.stderr
    assert not server.requests


def mqtt_site(folder, broker):
    lines = ["[buses.radio]", bus_keys({"kind": "mqtt", **broker.keys})]
    for basin in ("INFILTRATION", "EAST", "WEST"):
        lines += [f"[sensors.{basin}]", 'bus = "radio"', f'value = {{ topic = "{basin}" }}']
    for gate in ("V1", "V2"):
        setpoint = f'setpoint = {{ topic = "set/{gate}", full_open = 100 }}'
        lines += [f"[actuators.{gate}]", 'bus = "radio"', setpoint]
    return edited(folder, base=PLAIN, append="\n".join(lines))


def test_setpoints_arrive_through_a_broker(tmp_path):
    heard, subscribed = {}, []
    with Broker() as broker, ExitStack() as stack:
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, said: heard.update({said.topic: json.loads(said.payload)})
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect(broker.host, broker.port)
        client.subscribe("set/#")
        client.loop_start()
        stack.callback(client.loop_stop)
        eventually(lambda: subscribed)
        failsafe(mqtt_site(tmp_path, broker))
        eventually(lambda: heard == {"set/V1": 100, "set/V2": 100})


def test_it_waits_for_a_broker_and_fails_without_one(tmp_path):
    with Broker(running=False) as broker:
        site = mqtt_site(tmp_path, broker)
        assert failsafe(site, "--wait", 0, expect=1).stderr.count("NOT REACHED") == 2
        command = [*COMMAND, "failsafe", site, "--state", tmp_path, "--wait", "60"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            assert "unreachable" in process.stderr.readline()
            broker.start()
            assert process.wait(90) == 0
