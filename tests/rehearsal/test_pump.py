"""A pump on a Modbus coil, or on a topic, through a storm."""

import json

import pytest

from controller.site.load import load_site
from hal.errors import InputError
from tests.support.broker import Broker
from tests.support.command import events, stormgate
from tests.support.rehearsal import (
    PATIENCE_S,
    bus_keys,
    modbus_table,
    rehearse_storm,
    virtual_command,
)
from tests.support.town import POND, PUMPED, storm, town_site

pytestmark = pytest.mark.long

ON_A_COIL = """
[sensors.POND]
bus = "plc"
value = { table = "input", address = 0, scale = 0.001 }
[actuators.PUMP]
bus = "plc"
setpoint = { table = "coil", address = 0 }
position = { table = "discrete", address = 0 }
"""
ON_A_TOPIC = """
[sensors.POND]
bus = "plc"
value = { topic = "pond/depth" }
[actuators.PUMP]
bus = "plc"
setpoint = { topic = "pump/set", full_open = 1 }
position = { topic = "pump/running", full_open = 1 }
"""


def wired(folder, model, bus, devices):
    return town_site(folder, model, f"\n[buses.plc]\n{bus_keys(bus)}\n{devices}").path


def assert_pumped_down(day):
    assert day["overflow"] == {"POND": 0}
    assert day["peak_depth"]["POND"] > 3
    assert 1.95 < day["final_depth"]["POND"] < 2.2


def test_on_a_coil(tmp_path):
    bus = modbus_table("modbus-tcp", tmp_path)
    assert_pumped_down(rehearse_storm(wired(tmp_path, PUMPED, bus, ON_A_COIL)))


def test_on_a_topic(tmp_path):
    with Broker() as broker:
        bus = {"kind": "mqtt", "host": "127.0.0.1", "port": broker.port}
        assert_pumped_down(rehearse_storm(wired(tmp_path, PUMPED, bus, ON_A_TOPIC)))


def test_through_the_real_commands(tmp_path):
    shower = PUMPED | {"timeseries": storm(0.6, 0.6, 0.3).replace("STORM 1.0", "STORM 0.5")}
    site = wired(tmp_path, shower, modbus_table("modbus-tcp", tmp_path), ON_A_COIL)
    with virtual_command(site, "--speed", 1200, "--hours", 1000, "--json") as virtual:
        log = stormgate("run", site, "--speed", 1200, "--cycles", 90).stderr
        virtual.terminate()
        result = json.loads(virtual.communicate(timeout=PATIENCE_S)[0])
    assert len(events(log, "cycle")) == 90
    assert result["rain_total"] > 0.7
    assert 1.8 < result["final_depth"]["POND"] < 2.5


def test_a_coil_cannot_drive_a_gate_that_meters(tmp_path):
    bus, devices = modbus_table("modbus-tcp", tmp_path), ON_A_COIL.replace("PUMP", "VALVE")
    with pytest.raises(InputError, match=r"one bit cannot hold an opening.*on_off = true"):
        load_site(wired(tmp_path, POND, bus, devices))
