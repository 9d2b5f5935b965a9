import io
import json

import pytest

from controller.site.load import load_site
from hal.clock import SimulatedClock
from hal.field.health import printable
from stormgate import commissioning
from tests.support.command import stormgate
from tests.support.devices import EAST_VALUE, V1, V1_SETPOINT, wired
from tests.support.modbus_server import ModbusServer
from tests.support.motor import RELAYS, Motor
from tests.support.sites import MODBUS, PLAIN

pytestmark = pytest.mark.long


@pytest.fixture
def server():
    with ModbusServer() as server:
        yield server


def test_the_probe_shows_each_point_and_only_reads(tmp_path, server):
    lines = stormgate("check", wired(tmp_path, server), "--probe").stdout.splitlines()
    assert " ".join(lines[2].split()) == "sensors.EAST value plc #1 input 1 2000 2 ft good"
    assert lines[-1].startswith("5 of 5 points are good")
    assert {asked.function for asked in server.requests} == {4}


def test_a_bad_point_or_an_alarm_fails_the_probe(tmp_path, server):
    path = wired(tmp_path, server, (V1, f'{V1}\nremote = {{ table = "coil", address = 0 }}'))
    server.units[1].input[1] = 65535
    server.units[1].coil[0] = 0
    points = json.loads(stormgate("check", path, "--probe", "--json", expect=1).stdout)["points"]
    assert [(p["point"], p["raw"], p["value"], p["quality"]) for p in points if not p["ok"]] == [
        ("sensors.EAST value", 65535, None, "invalid"),
        ("actuators.V1 remote", 0, False, "good"),
    ]


def test_the_probe_needs_devices_and_wait_needs_the_probe():
    assert "names no devices" in stormgate("check", PLAIN, "--probe", expect=2).stderr
    assert "Add --probe" in stormgate("check", MODBUS, "--wait", 1, expect=2).stderr


def test_control_characters_are_spelled_out():
    assert printable("a\x1b[2J\n\u202e°") == r"a\x1b[2J\n\u202e°"


def test_a_senseless_value_is_shown_in_the_other_byte_orders_and_at_its_neighbours(
    tmp_path, server
):
    value = 'value = { table = "holding", address = 21, type = "float32" }'
    path = wired(tmp_path, server, (EAST_VALUE, value))
    server.units[1].holding |= {20: 0, 21: 0x4085, 22: 0, 23: 0}
    assert "4.15625 ft" in stormgate("check", path, "--probe").stdout
    server.units[1].holding |= {21: 0x70A4, 22: 0x4085}
    assert (
        'word_order = "little": raw 4.17, 4.17 ft'
        in stormgate("check", path, "--probe", expect=1).stdout
    )
    server.units[1].holding |= {20: 0x4085, 21: 0x70A4, 22: 0x7000}
    shown = stormgate("check", path, "--probe", "--json", expect=1).stdout
    sensible = [g["keys"] for g in json.loads(shown)["points"][1]["guesses"] if g["value"]]
    assert sensible == [{"address": 20}]
    assert not server.writes


class Gate(SimulatedClock):
    """The clock, with V1 following its setpoint while it is slept on."""

    def __init__(self, plc, follows):
        super().__init__()
        self.plc, self.follows, self.positions = plc, follows, [0.25]

    def sleep(self, seconds):
        super().sleep(seconds)
        gap = self.follows(self.plc.holding[0] / 1000) - self.positions[-1]
        self.positions.append(self.positions[-1] + min(max(gap, -seconds / 90), seconds / 90))
        self.plc.input[10] = round(1000 * self.positions[-1])


@pytest.mark.parametrize(
    ("follows", "direction", "words"),
    [
        (lambda sent: sent, "right", "The site file says 60"),
        (lambda sent: 1 - sent, "reversed", "wrong way"),
        (lambda sent: 0.25, "none", "did not move"),
    ],
)
def test_a_stroke_tells_direction_and_travel_time_and_puts_the_gate_back(
    tmp_path, server, monkeypatch, follows, direction, words
):
    gate = Gate(server.units[1], follows)
    monkeypatch.setattr(commissioning, "SystemClock", lambda: gate)
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\n"))
    result, sentence = commissioning.stroke(load_site(wired(tmp_path, server)), "V1")
    assert (result["direction"], result["ok"]) == (direction, direction == "right")
    assert words in sentence
    assert direction != "right" or result["travel_s"] == pytest.approx(90, rel=0.03)
    assert gate.positions[-1] == pytest.approx(0.25, abs=0.016)
    assert max(gate.positions) < 0.5
    assert {write.address for write in server.writes} == {0}


def stroked(path, clock, monkeypatch):
    monkeypatch.setattr(commissioning, "SystemClock", lambda: clock)
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\n"))
    direction = commissioning.stroke(load_site(path), "V1")[0]["direction"]
    clock.sleep(120)
    return direction


@pytest.mark.parametrize("position", [0, 0.25, 1])
def test_swapped_relays_are_found_and_the_valve_put_back(tmp_path, server, monkeypatch, position):
    path = wired(tmp_path, server, (V1_SETPOINT, RELAYS))
    motor = Motor(server.units[1], -60, position)
    assert stroked(path, motor, monkeypatch) == "reversed"
    assert motor.position == pytest.approx(position, abs=0.016)
    assert motor.widest - motor.narrowest < 0.2


def test_a_gate_with_a_deadband_is_not_taken_for_a_reversed_one(tmp_path, server, monkeypatch):
    def follows(sent):
        return min(max(gate.positions[-1], sent - 0.02), sent + 0.02)

    gate = Gate(server.units[1], follows)
    assert stroked(wired(tmp_path, server), gate, monkeypatch) == "off_scale"
    assert 0.24 < min(gate.positions) <= max(gate.positions) < 0.36


@pytest.mark.parametrize("answer", ["", "no\n"])
def test_a_stroke_asks_first(tmp_path, server, answer):
    done = stormgate("check", wired(tmp_path, server), "--stroke", "V1", input=answer, expect=2)
    assert "from 25% to 35% open" in done.stderr
    assert not server.writes
