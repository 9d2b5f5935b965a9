"""A stormy day over Modbus, with one fault after another."""

from contextlib import closing
from datetime import timedelta

import pytest

from controller.design.design import design_from_site
from controller.laws.controller import Controller
from controller.service.loop import serve
from controller.service.storage.journal import open_journal
from controller.site.load import load_site
from hal.clock import SimulatedClock
from hal.field.port import FieldPort
from hal.modbus.line import Line
from hal.port import Quality
from sim.virtual.site import VirtualSite
from tests.support.rehearsal import modbus_site, modbus_table
from tests.support.sites import FOOT
from tests.support.storms import storm

pytestmark = pytest.mark.long

PERIOD_S = 180
HOUR = 20
DAY = 24 * HOUR
EAST, WEST, EVERY = (1,), (2,), (0, 1, 2)


class Day:
    """Moves the world on after each cycle, and spoils what the devices show."""

    def __init__(self, virtual, site_file, sensors, first):
        self.virtual, self.records, self.depths = virtual, [], []
        self.points = [list(site_file.table.sensors.values())[i].value for i in sensors]
        self.raw = {first: 6900}
        self.raw |= dict.fromkeys(range(first + 5, first + 25), 65535)
        self.silence = range(first + 30, first + 50)
        self.kill = first + 52
        self.raw |= dict.fromkeys(range(first + 56, first + 76), 0)

    def after_cycle(self, record):
        self.records.append(record)
        self.pass_period()

    def pass_period(self):
        self.virtual.advance(PERIOD_S)
        self.depths.append([depth / FOOT for depth in self.virtual.world.engine.depths()])
        if (raw := self.raw.get(len(self.depths))) is not None:
            for point in self.points:
                self.virtual.devices._memories["plc"].put(1, point, raw)


def silence_during(day, monkeypatch):
    """Requests, reads and writes alike, are lost on the wire. Their timeouts take no real time."""
    exchange = Line.exchange

    def lossy(line, frame, reply_size):
        return iter(()) if len(day.depths) in day.silence else exchange(line, frame, reply_size)

    monkeypatch.setattr(Line, "exchange", lossy)


def live(site_file, folder, day, cycles):
    """One life of the service. It ends as a killed one does: nothing is parked or saved."""
    design = design_from_site(site_file.site)
    clock = SimulatedClock(SimulatedClock().utc() + timedelta(seconds=PERIOD_S * len(day.depths)))
    with (
        open_journal(folder, site_file, design, clock) as journal,
        closing(FieldPort(site_file.wiring(), clock)) as port,
    ):
        controller, listeners = Controller(site_file.site, design), [day.after_cycle]
        serve(controller, port, clock, lambda: False, cycles, journal=journal, listeners=listeners)


# It rains from hour 8 to hour 12.
@pytest.mark.parametrize(
    ("sensors", "hour"),
    [(EVERY, 1), (WEST, 8), (EVERY, 8), (EAST, 9), (EVERY, 9.7), (EVERY, 13)],
    ids=["before", "in, downstream", "in", "in, upstream", "at the end", "after"],
)
def test_the_basins_ride_out_a_storm_and_five_faults(tmp_path, monkeypatch, sensors, hour):
    site_file = load_site(modbus_site(tmp_path, modbus_table("modbus-tcp", tmp_path)))
    with VirtualSite(site_file, storm(after_hours=8).record, SimulatedClock()) as virtual:
        day = Day(virtual, site_file, sensors, round(hour * HOUR))
        silence_during(day, monkeypatch)
        live(site_file, tmp_path / "state", day, day.kill)
        day.pass_period()
        live(site_file, tmp_path / "state", day, DAY - day.kill - 1)
        assert sum(virtual.world.engine.overflows()) == 0

    _, east, west = zip(*day.depths, strict=True)
    assert min(east) > 3.5
    assert min(west) > 2.5
    assert (east[-1], west[-1]) == pytest.approx((4, 3), abs=0.3)
    assert [record.number for record in day.records] == list(range(1, DAY))
    seen = {record.decision.readings[sensors[-1]].quality for record in day.records}
    assert seen >= {Quality.INVALID, Quality.MISSING, Quality.DROPPED_TO_ZERO}
