"""A valve on open and close relays, against a socket."""

from contextlib import closing, contextmanager
from itertools import pairwise

import pytest

from controller.service.schedule import ticks
from controller.site.load import load_site
from hal.clock import SimulatedClock
from hal.errors import InputError
from hal.field.port import FieldPort
from tests.support.devices import V1, V1_SETPOINT, wired
from tests.support.modbus_server import ModbusServer

RELAYS = (
    'open_relay = { table = "coil", address = 0 }\nclose_relay = { table = "coil", address = 1 }'
)
ON_OFF = ('name = "V1"', 'name = "V1"\non_off = true')


class Motor(SimulatedClock):
    """The clock, with a valve that runs while it is slept on."""

    def __init__(self, plc, travel_s):
        super().__init__()
        self.plc, self.travel_s, self.position, self.widest = plc, travel_s, 0.25, 0.25

    def sleep(self, seconds):
        super().sleep(seconds)
        moved = (self.plc.coil[0] - self.plc.coil[1]) * max(seconds, 0) / self.travel_s
        self.position = min(max(self.position + moved, 0), 1)
        self.widest = max(self.widest, self.position)
        self.plc.input[10] = round(1000 * self.position)


@contextmanager
def valve(folder, *replacements, travel_s=60):
    with ModbusServer() as server:
        path = wired(folder, server, *replacements or [(V1_SETPOINT, RELAYS)])
        plc = server.units[1]
        plc.coil |= {0: 0, 1: 0}
        motor = Motor(plc, travel_s)
        with closing(FieldPort(load_site(path).wiring(), motor)) as port:
            yield server, motor, port
        coils = [0, 0]
        for write in (each for each in server.writes if each.table == "coil"):
            coils[write.address] = write.values[0]
            assert coils != [1, 1]


def cycles(port, motor, *openings):
    """Where the valve stands a period after each."""
    schedule, reached = ticks(motor, 180, lambda: False, port.refresh), []
    next(schedule)
    for opening in openings:
        port.read()
        port.write([opening, 0])
        next(schedule)
        reached.append(motor.position)
    return reached


def starts(server):
    writes = [each for each in server.writes if each.table == "coil"]
    states = [[0, *(w.values[0] for w in writes if w.address == k)] for k in (0, 1)]
    return sum(b > a for each in states for a, b in pairwise(each))


@pytest.mark.parametrize("travel_s", [60, 56, 64])
def test_it_is_timed_to_each_opening_and_trimmed_by_its_position(tmp_path, travel_s):
    with valve(tmp_path, travel_s=travel_s) as (server, motor, port):
        openings = [0.6, 0.1, 1, 0.05, 0]
        assert cycles(port, motor, *openings) == pytest.approx(openings, abs=0.006)
        assert server.units[1].coil == {0: 0, 1: 0}


def test_a_steady_setpoint_costs_no_start(tmp_path):
    with valve(tmp_path) as (server, motor, port):
        cycles(port, motor, *[0.5] * 30)
        assert starts(server) == 1


def test_without_a_position_it_runs_from_end_to_end_and_makes_sure_each_hour(tmp_path):
    with valve(tmp_path, (V1, RELAYS), ON_OFF) as (server, motor, port):
        assert cycles(port, motor, 1, 0, 0, 0) == [1, 0, 0, 0]
        assert starts(server) == 2
        motor.position = 0.5
        assert cycles(port, motor, *[0] * 21)[-1] == 0


def test_from_an_unknown_place_it_shuts_first(tmp_path):
    with valve(tmp_path) as (_, motor, port):
        port.write([0.2, 0])
        while (within_s := port.refresh()) is not None:
            motor.sleep(within_s)
        assert (motor.position, motor.widest) == pytest.approx((0.2, 0.25), abs=0.002)


def test_a_stop_waits_for_a_timed_run(tmp_path):
    with valve(tmp_path) as (server, motor, port):
        port.read()
        port.write([0.7, 0])
        port.close()
        assert motor.position == pytest.approx(0.7, abs=0.002)
        assert server.units[1].coil == {0: 0, 1: 0}


def test_a_relay_that_could_not_be_let_go_is_let_go_and_the_valve_put_right(tmp_path):
    with valve(tmp_path) as (server, motor, port):
        port.read()
        port.write([0.4, 0])
        server.dead.add(1)
        motor.sleep(port.refresh())
        port.refresh()
        assert not port.read().gates[0].reachable
        motor.sleep(200)
        server.dead.clear()
        assert cycles(port, motor, 0.4, 0.4)[-1] == pytest.approx(0.4, abs=0.006)


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        (RELAYS, "on_off = true"),
        (RELAYS.splitlines()[0], "both open_relay and close_relay"),
        (f"{V1}\n{RELAYS}", "or else both"),
        (V1.replace(V1_SETPOINT, RELAYS.replace("= 1", "= 0")), "same place"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, keys, advice):
    with ModbusServer() as server, pytest.raises(InputError, match=advice):
        load_site(wired(tmp_path, server, (V1, keys)))
