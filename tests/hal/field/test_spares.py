"""A second sensor, a float and a barometer, from the socket to the gates."""

from contextlib import closing

import pytest

from controller.cycle import run_cycle
from controller.site.load import load_site
from controller.supervision.events import Event, Mode
from hal.clock import SimulatedClock
from hal.errors import InputError
from hal.field.port import FieldPort
from hal.port import Quality
from tests.support.bench import events
from tests.support.cycles import controller_for
from tests.support.devices import EAST_VALUE, wired
from tests.support.modbus_server import ModbusServer
from tests.support.rehearsal import installation, modbus_site, modbus_table
from tests.support.sites import FOOT

SECOND = """[sensors.WEST.second]
bus = "plc"
value = { table = "input", address = 3, scale = 0.001, invalid = [65535] }
"""
FLOAT = '[sensors.WEST.high_float]\nbus = "plc"\nwet = { table = "discrete", address = 0 }\n'
BAROMETER = '[barometer]\nbus = "plc"\nvalue = { table = "input", address = 4, scale = 0.1 }\n'
ABSOLUTE = (EAST_VALUE, f"{EAST_VALUE}\nabsolute = true")
FEET_PER_HPA = 0.03349


class Rig:
    def __init__(self, server, path):
        self.plc, self.clock, self.state = server.units[1], SimulatedClock(), None
        self.plc.input |= {1: 3990, 2: 2990, 3: 2950, 4: 10_000, 10: 0, 11: 0}
        self.plc.discrete[0] = 0
        self.port = FieldPort(load_site(path).wiring(), self.clock)
        self.controller = controller_for(path)

    def run(self, cycles, **inputs):
        self.plc.input |= {{"first": 2, "second": 3}[key]: raw for key, raw in inputs.items()}
        for _ in range(cycles):
            self.state, decision = run_cycle(self.controller, self.state, self.port.read())
            self.port.write(decision.openings)
            self.plc.input |= {10 + j: self.plc.holding[j] for j in (0, 1)}
            self.clock.sleep(180)
        return decision


@pytest.fixture
def rig(tmp_path):
    with ModbusServer() as server:
        rigs = []

        def make(append, *replacements):
            rigs.append(Rig(server, wired(tmp_path, server, *replacements, append=append)))
            return rigs[-1]

        yield make
        for each in rigs:
            each.port.close()


def test_the_second_stands_in_without_a_step_and_the_failure_is_told(rig):
    rig = rig(SECOND)
    assert not events(rig.run(100))
    decision = rig.run(60, first=65535)
    assert (events(decision), set(decision.modes)) == ({Event.SENSOR_FAILED}, {Mode.OPTIMAL})
    assert decision.depths[2] / FOOT == pytest.approx(2.99, abs=0.005)
    assert Event.LEVEL_LOST in events(rig.run(12, second=65535))
    assert not events(rig.run(2, first=2990, second=2950))


@pytest.mark.parametrize("rising", ["first", "second"])
def test_of_two_that_disagree_the_higher_is_believed(rig, rising):
    rig = rig(SECOND)
    rig.run(3)
    for k in range(12):
        decision = rig.run(1, **{"first": 2990 + k, "second": 2950 + k} | {rising: 3000 + 100 * k})
    assert Event.SENSORS_DISAGREE in events(decision)
    assert decision.depths[2] / FOOT == pytest.approx(4.1, abs=0.03)
    assert decision.openings[1] > 0.5


@pytest.mark.parametrize("level", [2990, 65535], ids=["reads low", "never read"])
def test_a_wet_float_forces_the_guard_at_once(rig, level):
    rig = rig(FLOAT)
    assert not rig.run(3, first=level).openings[1]
    rig.plc.discrete[0] = 1
    decision = rig.run(1)
    assert {Event.FLOAT_WET, Event.HIGH_WATER} <= events(decision)
    assert decision.openings == [0, 1]
    rig.plc.discrete[0] = 0
    assert Event.FLOAT_WET not in events(rig.run(1))


def test_a_float_that_agrees_says_nothing_and_one_that_stays_dry_or_is_lost_is_told(rig):
    rig = rig(FLOAT)
    rig.plc.discrete[0] = 1
    assert events(rig.run(1, first=5200)) == {Event.HIGH_WATER}
    rig.plc.discrete[0] = 0
    assert Event.SENSORS_DISAGREE in events(rig.run(7))
    del rig.plc.discrete[0]
    assert Event.FLOAT_LOST in events(rig.run(7))


def test_the_weather_does_not_move_an_absolute_sensors_level(rig):
    rig = rig(BAROMETER, ABSOLUTE)
    for hpa in (1000, 975, 1030):
        rig.plc.input |= {1: round(1000 * (4 + hpa * FEET_PER_HPA)), 4: 10 * hpa}
        assert rig.port.read().depths[1].value / FOOT == pytest.approx(4, abs=0.006)
    rig.plc.input[4] = 0
    assert events(rig.run(10)) == {Event.BAROMETER_LOST}
    rig.clock.sleep(6 * 3600)
    assert rig.port.read().depths[1].quality is Quality.MISSING


def test_an_absolute_sensor_needs_a_barometer(rig):
    with pytest.raises(InputError, match=r"Add \[barometer\]"):
        rig("", ABSOLUTE)


def test_the_virtual_site_serves_them_all_and_keeps_to_interval_s(tmp_path):
    slow = ("[sensors.WEST]", "[sensors.WEST]\ninterval_s = 900")
    table = modbus_table("modbus-tcp", tmp_path)
    path = modbus_site(tmp_path, table, ABSOLUTE, slow, append=SECOND + FLOAT + BAROMETER)
    with installation(path) as (virtual, port, _), closing(port):
        port.write([1, 1])
        firsts, seconds = set(), set()
        for _ in range(10):
            seen, truth = port.read(), virtual.world.engine.depths()
            assert seen.depths[1].value == pytest.approx(truth[1], abs=0.002)
            assert seen.floats[2].value == 0
            firsts.add(seen.depths[2].value)
            seconds.add(seen.second_depths[2].value)
            virtual.advance(180)
        assert (len(firsts), len(seconds)) == (2, 10)
