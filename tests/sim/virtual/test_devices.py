import pytest

from tests.support.broker import Broker
from tests.support.rehearsal import (
    bus_keys,
    deliver,
    installation,
    modbus_site,
    modbus_table,
    until,
)
from tests.support.sites import FOOT, edited
from tests.support.storms import storm

DEVICES = """
[sensors.EAST]
bus = "a"
device = 2
value = { table = "input", address = 4, type = "float32", word_order = "little", scale = -1, offset = 9 }
faults = [{ table = "discrete", address = 3, invert = true }]
[sensors.WEST]
bus = "b"
value = { table = "holding", address = 0, scale = 0.001, current = { at_4ma = 0, at_20ma = 8 } }
[tailwaters.V2]
bus = "b"
device = 7
value = { table = "input", address = 0, type = "int32", scale = 0.01 }
[actuators.V1]
bus = "a"
setpoint = { table = "holding", address = 0, closed = 1000, full_open = 0 }
command = { table = "holding", address = 1, value = 16, toggle_bit = 0 }
position = { table = "input", address = 0, full_open = 1000 }
remote = { table = "input", address = 1, bits = [2] }
faults = [
    { table = "input", address = 1, bits = [0, 1] },
    { table = "input", address = 1, bits = [9], invert = true },
]
[actuators.V2]
bus = "b"
device = 3
setpoint = { table = "holding", address = 0, closed = 4000, full_open = 20000 }
position = { table = "holding", address = 0, closed = 4000, full_open = 20000 }
command = { table = "coil", address = 5, value = 1 }
"""  # noqa: E501
GAUGE = '[rain_gauge]\nbus = "a"\ndevice = 9\nvalue = { table = "input", address = 0'


def mixed_site(folder, more=""):
    a, b = (bus_keys(modbus_table(kind, folder)) for kind in ("modbus-tcp", "modbus-rtu"))
    return edited(folder, append=f"[buses.a]\n{a}\n[buses.b]\n{b}\n{DEVICES}\n{more}")


def test_every_kind_of_point_shows_the_truth(tmp_path):
    with installation(mixed_site(tmp_path)) as (_, port, _):
        snapshot = port.read()
    v1, v2 = snapshot.gates
    assert [d.value / FOOT for d in snapshot.depths[1:]] == pytest.approx([4, 3], abs=0.001)
    assert (v1.position.value, v1.remote, v1.fault) == (0, True, False)
    assert (v2.position.value, v2.tailwater.value / FOOT) == pytest.approx((0, 96))


def test_gates_start_shut_and_take_their_time(tmp_path):
    with installation(mixed_site(tmp_path)) as (virtual, port, _):
        virtual.advance(60)
        assert virtual.world.engine.flows()[0] == 0
        port.write([0.8, 0.25])
        virtual.advance(30)
        assert port.read().gates[0].position.value == pytest.approx(0.5, abs=0.002)
        port.write([0.7, 0.25])
        virtual.advance(30)
        assert virtual.world.positions == pytest.approx([0.7, 0.25])


WATCHED = ('name = "V1"', 'name = "V1"\nwatchdog_s = 300\nfailsafe_opening = 0.6')


def assert_only_silence_trips_the_watchdog(virtual, port, clock):
    def positions_after(seconds, openings=None):
        if openings:
            port.write(openings)
            deliver(virtual, openings)
        clock.sleep(seconds)
        virtual.advance(seconds)
        return pytest.approx(virtual.world.positions, abs=0.002)

    assert positions_after(600) == [0, 0]
    assert positions_after(290, [0.1, 0.2]) == [0.1, 0.2]
    assert positions_after(60) == [0.6, 0.2]
    assert positions_after(60, [0.1, 0.2]) == [0.1, 0.2]


def test_a_watchdog_sends_its_gate_to_fail_safe_when_modbus_falls_silent(tmp_path):
    path = modbus_site(tmp_path, modbus_table("modbus-tcp", tmp_path), WATCHED)
    with installation(path) as parts:
        assert_only_silence_trips_the_watchdog(*parts)


def test_a_watchdog_sends_its_gate_to_fail_safe_when_mqtt_falls_silent(tmp_path):
    with Broker() as broker:
        devices = f'[buses.air]\nkind = "mqtt"\nhost = "127.0.0.1"\nport = {broker.port}\n'
        for name in ("EAST", "WEST"):
            devices += f'[sensors.{name}]\nbus = "air"\nvalue = {{ topic = "{name}" }}\n'
        for name in ("V1", "V2"):
            setpoint = f'{{ topic = "{name}", full_open = 100 }}'
            devices += f'[actuators.{name}]\nbus = "air"\nsetpoint = {setpoint}\n'
        with installation(edited(tmp_path, WATCHED, append=devices)) as (virtual, port, clock):
            until(lambda: virtual.show() or port.read().depths[1].value)
            assert_only_silence_trips_the_watchdog(virtual, port, clock)


def test_a_setpoint_without_its_command_word_moves_nothing(tmp_path):
    path = mixed_site(tmp_path)
    forgetful = tmp_path / "forgetful.toml"
    forgetful.write_text(path.read_text("utf-8").replace("command =", "# command ="), "utf-8")
    with installation(path, controller_site=forgetful) as (virtual, port, _):
        port.write([1, 1])
        virtual.advance(60)
        assert all(gate.reachable for gate in port.read().gates)
        assert virtual.world.positions == [0, 0]


@pytest.mark.parametrize(
    "kind",
    [' }\nkind = "tips"\ntip = 0.001\nrollover = 120', ', scale = 0.001 }\nkind = "intensity"'],
)
def test_the_gauge_shows_the_rain(tmp_path, kind):
    rain = storm(after_hours=1).record
    with installation(mixed_site(tmp_path, GAUGE + kind), rain) as (virtual, port, clock):
        rates = []
        for _ in range(40):
            virtual.advance(180)
            clock.sleep(180)
            rates.append(port.read().rain.value)
    assert rates[10] == 0
    assert rates[22:] == pytest.approx([0.5 * 0.0254 / 3600] * 18, rel=0.05)


def test_a_level_and_its_flags_share_a_message_on_a_mixed_site(tmp_path):
    with Broker() as broker:
        more = f"""
            [buses.air]
            {bus_keys({"kind": "mqtt"} | broker.keys)}
            [sensors.INFILTRATION]
            bus = "air"
            value = {{ topic = "pond", field = "level.ft", time_field = "at", offset = -2 }}
            faults = [{{ topic = "pond", field = "status", bits = [3], invert = true }}]
        """
        with installation(mixed_site(tmp_path, more)) as (virtual, port, _):

            def depth():
                virtual.show()
                return port.read().depths[0].value

            assert until(depth, lambda value: value is not None) == 0
