import logging
import time
from types import SimpleNamespace

import pytest
from pydantic import TypeAdapter

from hal.clock import SimulatedClock
from hal.field.bus import BusError
from hal.field.config import BusTable
from hal.field.points import Point
from hal.modbus.bus import ModbusBus
from hal.port import Quality
from tests.support.modbus_server import KINDS, ModbusServer

PERIOD_S = 180
DEPTH = Point(table="input", address=0)
OTHER = Point(table="input", address=10)
SETPOINT = Point(table="holding", address=0)


class Rig:
    def __init__(self, server, **keys):
        self.server = server
        self.unit = server.units[1]
        self.clock = SimulatedClock()
        table = TypeAdapter(BusTable).validate_python(server.table(timeout_s=0.12, **keys))
        self.bus = ModbusBus(table, self.clock, PERIOD_S)
        self.unit.holding[0] = 0
        server.units[2].input[0] = 7
        self.depth = 100
        self.advance()

    def advance(self):
        self.clock.sleep(PERIOD_S / 2)
        self.depth += 1
        self.unit.input.update({0: self.depth, 10: self.depth + 1000})

    def raws(self, *points, device=1):
        return [sample.raw for sample in self.bus.read(device, points)]

    def cycle(self):
        """Whether both readings were good. A number that is not the present one fails the test."""
        self.advance()
        depth, other = self.raws(DEPTH, OTHER)
        assert depth in (None, self.depth)
        assert other in (None, self.depth + 1000)
        return None not in (depth, other)


@pytest.fixture(params=KINDS)
def rig(request):
    with ModbusServer(request.param, units=[1, 2]) as server:
        rig = Rig(server)
        yield rig
        rig.bus.close()


over_tcp = pytest.mark.parametrize("rig", KINDS[:2], indirect=True)
over_rtu = pytest.mark.parametrize("rig", KINDS[1:], indirect=True)


def test_all_four_tables_are_read_in_the_callers_order(rig):
    rig.unit.holding.update({4: 0, 5: 0x3FC0})
    rig.unit.coil.update(dict.fromkeys(range(10), 0) | {9: 1})
    rig.unit.discrete[3] = 1
    level = Point(table="holding", address=4, type="float32", word_order="little")
    coils = [Point(table="coil", address=i) for i in range(10)]
    raws = rig.raws(DEPTH, level, Point(table="discrete", address=3), *coils)
    assert raws == [rig.depth, 1.5, 1, *[0] * 9, 1]


def test_neighbours_share_a_request_within_the_limit_and_never_across_a_gap(rig):
    addresses = [*range(130), 131, 5]
    rig.unit.holding.update({i: i for i in addresses})
    assert rig.raws(*(Point(table="holding", address=i) for i in addresses)) == addresses
    assert [asked[2:] for asked in rig.server.requests] == [(0, 125), (125, 5), (131, 1)]


def test_a_wrong_address_hides_neither_its_neighbour_nor_other_blocks(rig):
    depth, absent, other = rig.bus.read(1, [DEPTH, Point(table="input", address=1), OTHER])
    assert (depth.raw, other.raw) == (rig.depth, rig.depth + 1000)
    assert absent == (None, Quality.INVALID, 0, "illegal address (exception 2)")


@pytest.mark.parametrize("words", [(0xFFFF, 0xFFFF), (0x7F80, 0)])
def test_a_float_that_is_not_finite_is_invalid(rig, words):
    rig.unit.input.update(enumerate(words))
    [sample] = rig.bus.read(1, [Point(table="input", address=0, type="float32")])
    assert sample[:2] == (None, Quality.INVALID)


def test_writes_go_out_in_order(rig):
    rig.unit.holding.update({2: 0, 3: 0})
    rig.unit.coil[1] = 0
    wide = Point(table="holding", address=2, type="float32")
    rig.bus.write(1, [(wide, 1.5), (SETPOINT, 499.7), (Point(table="coil", address=1), 1)])
    assert rig.server.writes == [
        (1, "holding", 2, (0x3FC0, 0)),
        (1, "holding", 0, (500,)),
        (1, "coil", 1, (1,)),
    ]


@pytest.mark.parametrize("bad", [(SETPOINT, -1), (SETPOINT, 65536), (DEPTH, 1)])
def test_nothing_is_sent_when_a_value_cannot_be_written(rig, bad):
    with pytest.raises(BusError):
        rig.bus.write(1, [(SETPOINT, 1), bad])
    assert rig.server.requests == []


@pytest.mark.parametrize(
    "fault",
    [
        *("late", "silent", "short", "truncated", "reset"),
        *("wrong_function", "wrong_unit", "exception", "gateway"),
    ],
)
def test_a_spoiled_reply_is_no_number_and_the_next_cycle_is_good(rig, fault, caplog):
    caplog.set_level(logging.DEBUG)
    rig.server.inject(fault, times=2)
    [sample] = rig.bus.read(1, [DEPTH])
    # A reply that is plainly wrong is not asked for again, so it leaves one fault over.
    rig.server.heal()
    assert sample.raw is None and sample.quality != Quality.GOOD and sample.detail
    assert rig.cycle() and rig.cycle()
    assert caplog.records == []


@pytest.mark.parametrize("fault", ["wrong_echo", "wrong_function", "exception", "silent", "late"])
def test_an_unconfirmed_write_raises_is_sent_once_and_stops_the_rest(rig, fault):
    rig.server.inject(fault)
    with pytest.raises(BusError):
        rig.bus.write(1, [(SETPOINT, 5), (SETPOINT, 6)])
    assert rig.server.requests == [(1, 6, 0, 5)]
    assert rig.cycle()
    rig.bus.write(1, [(SETPOINT, 7)])
    assert rig.unit.holding[0] == 7


@over_rtu
def test_a_late_echo_does_not_confirm_the_same_write_when_that_is_lost(rig):
    rig.server.inject("late")
    rig.server.inject("silent")
    for _ in range(2):
        with pytest.raises(BusError):
            rig.bus.write(1, [(SETPOINT, 5)])
        rig.advance()
    rig.bus.write(1, [(SETPOINT, 5)])
    assert len(rig.server.writes) == 2


@pytest.mark.parametrize("cycles", [2, 3])
def test_replies_held_for_several_cycles_are_never_taken(rig, cycles):
    rig.server.inject("late", times=2 * cycles)
    assert [rig.cycle() for _ in range(cycles + 2)] == [False] * cycles + [True, True]


@over_rtu
def test_a_late_reply_from_one_unit_does_not_disturb_another(rig):
    rig.server.inject("late", unit=1, times=2)
    assert not rig.cycle()
    assert rig.raws(DEPTH, device=2) == [7]
    assert rig.cycle()


@over_rtu
def test_a_device_that_ignores_unknown_addresses_recovers(rig):
    rig.unit.refuses_aloud = False
    rig.unit.input[1] = 0
    rig.server.inject("late")
    assert rig.cycle()


@over_rtu
def test_a_device_that_ignores_every_probe_is_not_lost_for_good(rig):
    rig.unit.refuses_aloud = False
    rig.unit.holding.clear()
    rig.server.inject("silent")
    assert [rig.cycle() for _ in range(11)] == [False] * 10 + [True]


@over_rtu
def test_noise_is_skipped_and_a_bad_checksum_is_not_believed(rig):
    rig.server.inject("noise")
    assert rig.cycle()
    rig.server.inject("corrupt", times=2)
    assert [rig.cycle(), rig.cycle()] == [False, True]


@over_rtu
def test_nothing_is_broadcast(rig):
    with pytest.raises(BusError, match="every device"):
        rig.bus.write(0, [(SETPOINT, 1)])
    assert rig.server.requests == []


def test_a_dead_device_costs_three_requests_a_cycle_and_blinds_no_other(rig):
    rig.server.dead.add(1)
    for cycle in range(1, 6):
        assert not rig.cycle()
        assert rig.raws(DEPTH, device=2) == [7]
        with pytest.raises(BusError, match="no reply"):
            rig.bus.write(1, [(SETPOINT, 1)])
        assert sum(asked.unit == 1 for asked in rig.server.requests) == 3 * cycle
    rig.server.dead.clear()
    assert rig.cycle()
    assert rig.server.writes == []


@over_tcp
def test_a_dropped_connection_costs_nothing(rig):
    assert rig.cycle()
    rig.server.drop_connections()
    assert rig.cycle()
    rig.server.inject("reset")
    assert rig.cycle()
    rig.server.drop_connections()
    rig.bus.write(1, [(SETPOINT, 9)])
    assert rig.server.writes == [(1, "holding", 0, (9,))]


@pytest.mark.parametrize("seen_before", [False, True])
def test_a_host_or_serial_port_that_is_absent_is_found_when_it_returns(rig, seen_before):
    if seen_before:
        assert rig.cycle()
    rig.server.stop()
    for _ in range(8):
        rig.advance()
        [sample] = rig.bus.read(1, [DEPTH])
        assert sample.quality == Quality.MISSING
        assert str(rig.server.port) in sample.detail
    rig.server.start()
    # The host was tried for this cycle, so it is not tried again for each device.
    assert rig.raws(DEPTH, device=2) == [None]
    assert rig.cycle()


def test_a_port_that_comes_back_between_cycles_costs_nothing(rig):
    assert rig.cycle()
    rig.server.stop()
    rig.server.start()
    assert rig.cycle()


@over_rtu
def test_a_device_that_answers_only_its_configured_reads_recovers(rig):
    rig.unit.refuses_aloud = False
    assert rig.raws(SETPOINT) == [0]
    rig.server.inject("late")
    assert rig.cycle()


def test_a_failed_refresh_just_before_a_cycle_does_not_cost_its_readings(rig):
    rig.server.inject("silent")
    with pytest.raises(BusError):
        rig.bus.write(1, [(SETPOINT, 1)])
    assert rig.raws(DEPTH) == [rig.depth]


def test_a_parity_that_the_port_may_refuse_never_raises():
    with ModbusServer("modbus-rtu") as server:
        server.units[1].input[0] = 3
        table = TypeAdapter(BusTable).validate_python(server.table(parity="E"))
        bus = ModbusBus(table, SimulatedClock(), PERIOD_S)
        [sample] = bus.read(1, [DEPTH])
        bus.close()
    assert sample.raw == 3 or sample.detail == f"cannot open {server.port}"


@pytest.mark.parametrize("fault", ["silent", "late", "truncated", "gateway"])
def test_a_sensor_that_misses_each_cycles_first_request_is_read(rig, fault):
    for _ in range(3):
        rig.server.inject(fault)
        assert rig.cycle()


def test_a_lost_read_costs_no_setpoint(rig):
    rig.server.inject("silent", times=2)
    assert rig.raws(DEPTH) == [None]
    rig.bus.write(1, [(SETPOINT, 7)])
    assert rig.unit.holding[0] == 7


def test_a_device_that_refuses_function_6_gets_16_from_then_on(rig):
    rig.unit.functions.remove(6)
    for raw in (7, 8):
        rig.bus.write(1, [(SETPOINT, raw)])
        assert rig.unit.holding[0] == raw
    assert [asked.function for asked in rig.server.requests] == [6, 16, 16]


def test_function_16_can_be_forced(rig):
    rig.bus.write(1, [(Point(table="holding", address=0, write_function=16), 7)])
    assert rig.server.requests == [(1, 16, 0, 1)]


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("declared", [False, True])
def test_an_echo_does_not_pass_for_a_dead_actuators_reply(kind, declared):
    with ModbusServer(kind, units=[1, 2]) as server:
        server.echoes, rig = True, Rig(server, echo=declared)
        assert declared or rig.cycle()
        rig.bus.write(1, [(SETPOINT, 7)])
        assert rig.unit.holding[0] == 7
        server.dead.add(1)
        with pytest.raises(BusError, match="no reply"):
            rig.bus.write(1, [(SETPOINT, 8)])
        rig.bus.close()


@pytest.mark.parametrize(
    ("word_order", "byte_order", "words"),
    [
        ("big", "big", (0x0102, 0x0304)),
        ("little", "big", (0x0304, 0x0102)),
        ("big", "little", (0x0201, 0x0403)),
        ("little", "little", (0x0403, 0x0201)),
    ],
)
def test_all_four_orders(rig, word_order, byte_order, words):
    rig.unit.holding[1] = 0
    orders = {"word_order": word_order, "byte_order": byte_order}
    point = Point(table="holding", address=0, type="uint32", **orders)
    rig.bus.write(1, [(point, 0x01020304)])
    assert (rig.server.writes[0].values, rig.raws(point)) == (words, [0x01020304])


@pytest.mark.parametrize("kind", KINDS)
def test_it_pauses_after_connecting_and_between_frames(kind, monkeypatch):
    pauses = []
    with ModbusServer(kind, units=[1, 2]) as server:
        rig = Rig(server, frame_pause_s=0.25, connect_pause_s=2)
        clock = SimpleNamespace(sleep=pauses.append, monotonic=time.monotonic)
        monkeypatch.setattr("hal.modbus.line.time", clock)
        assert rig.cycle()
        rig.bus.close()
    assert pauses == [2, 0.25]
