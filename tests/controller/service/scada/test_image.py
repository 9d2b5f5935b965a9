import math

import pytest

from controller.service.alarms import Alarm
from controller.service.scada import server as image
from controller.supervision.events import Event, Severity
from controller.supervision.orders import Order
from tests.support.scada import polled
from tests.support.sites import CFS, FOOT


def test_a_cycle_is_shown_in_the_sites_units(rig, tmp_path):
    rig.orders[0] = [Order("override", 0, 0.5, 3600), Order("target", 2, 2.5 * FOOT)]
    [record] = rig.run(1)
    with polled(tmp_path, rig.clock) as (server, poller):
        server.note_cycle(record)
        rig.clock.sleep(30)
        expected = {
            "EAST.depth": 4.4,
            "EAST.quality": 1,
            "EAST.full_depth": 7,
            "WEST.target": 2.5,
            "V1.setpoint": record.openings[0],
            "V1.flow": record.decision.flows[0] / CFS,
            "V1.mode": 5,
            "V2.mode": 1,
            "V1.gate_alarms_1": 1 << 7,
            "V2.gate_alarms_1": 0,
            "heartbeat": 1,
            "healthy": 1,
            "data_age": 30,
        }
        assert {name: poller[name] for name in expected} == pytest.approx(expected, 1e-5)
        assert math.isnan(poller["V1.position"])
        server.note_cycle(record._replace(number=65_538))
        assert (poller["heartbeat"], poller["data_age"]) == (2, 0)


def test_a_level_that_is_not_known_is_never_a_number(rig, tmp_path):
    def east():
        return math.isnan(poller["EAST.depth"]), poller["EAST.quality"], poller["healthy"]

    rig.after[1] = rig.lose_east
    good, *_, lost = rig.run(12)
    with polled(tmp_path, rig.clock) as (server, poller):
        assert east() == (True, 2, 0)  # Before the first cycle.
        server.note_cycle(lost)
        assert east() == (True, 2, 1)
        assert (poller["EAST.basin_alarms_0"], poller["WEST.basin_alarms_0"]) == (1 << 6, 0)
        server.note_cycle(good._replace(decision=None))
        assert east() == (True, 2, 0)
        server.note_cycle(good)
        assert east() == (False, 1, 1)
        rig.clock.sleep(3 * 180)  # The loop hangs.
        assert east() == (True, 3, 0)


def test_alarms_are_summed_up(rig, tmp_path):
    [record] = rig.run(1)

    def alarm(code, subject, severity, **fields):
        return Alarm("id", code, subject, severity, "", record.utc, **fields)

    alarms = (
        alarm(Event.OVERFLOW, "WEST", Severity.CRITICAL, shelved_until=record.utc),
        alarm(Event.GATE_LOCAL, "WEST", Severity.WARNING),  # A gate with a basin's name.
        alarm(Event.HELPER_FAILED, "web", Severity.WARNING, acknowledged=True),
    )
    ended = (alarm(Event.GATE_FAULT, "V1", Severity.CRITICAL, end=record.utc),)
    with polled(tmp_path, rig.clock) as (server, poller):
        server.note_cycle(record._replace(alarms=alarms, unacknowledged=ended))
        assert [poller[f"site_alarms_{k}"] for k in range(4)] == [0x8002, 0, 4, 0]
        assert poller["WEST.basin_alarms_0"] == 2
        counts = poller["worst_severity"], poller["alarm_count"], poller["unacknowledged_count"]
        assert counts == (2, 3, 2)


def test_a_read_may_span_blocks_but_not_a_gap(rig, tmp_path):
    with polled(tmp_path, rig.clock, more="basins = {EAST = 100, WEST = 120}") as (server, poller):
        server.note_cycle(rig.run(1)[0])
        read = poller.client.read_input_registers
        words = read(16, count=124).registers
        assert words[:84] == [0xFFFF] * 84
        assert words[84:] == read(100, count=20).registers + read(120, count=20).registers
        assert words[105:111] == read(121, count=6).registers
        for address, count in ((139, 2), (140, 1), (65_535, 2)):
            assert read(address, count=count).exception_code == 2


def test_a_fault_of_our_own_is_told_and_passes(rig, tmp_path, monkeypatch):
    first, second = rig.run(2)
    with polled(tmp_path, rig.clock) as (server, poller):
        with monkeypatch.context() as patch:
            patch.setattr(image, "cycle_values", None)
            server.note_cycle(first)
            assert poller.client.read_input_registers(0).exception_code == 4
            assert server.failing
        server.note_cycle(second)
        assert (poller["heartbeat"], server.failing) == (2, False)
