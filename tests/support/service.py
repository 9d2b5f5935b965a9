"""The production loop on a simulated clock, against ponds that outlive its restarts."""

import math
import sqlite3
from contextlib import closing
from datetime import timedelta

from controller.design.design import design_from_site
from controller.laws.controller import Controller
from controller.service import loop
from controller.service.loop import serve
from controller.service.storage.journal import open_journal
from controller.site.load import load_site
from controller.supervision.orders import Order
from hal.clock import SimulatedClock
from hal.port import GateReport, Quality, Reading, Snapshot
from tests.support.sites import FOOT, PLAIN


class Machine(SimulatedClock):
    """Its monotonic time starts anew with each process, as the system clock's does."""

    trusted = True
    _origin_s = 0.0

    def monotonic(self):
        return super().monotonic() - self._origin_s

    def mark(self):
        return super().mark()._replace(wall_trusted=self.trusted)

    def new_process(self):
        self._origin_s = super().monotonic()

    def step_wall(self, hours):
        self.start += timedelta(hours=hours)


class Rig:
    """It is the port too. The levels swing with the time, whatever the gates do."""

    def __init__(self, folder, site=PLAIN):
        self.folder, self.site, self.clock = folder, site, Machine()
        self.records, self.written, self.east_lost = [], [], False
        self.orders, self.after = {}, {}
        """By the count of cycles run: what to order next, and what to do."""

    @property
    def database(self):
        return self.folder / "stormgate.db"

    def run(self, cycles, *, stop=False, **options):
        """One process's life, and then the wait until the next cycle is due."""
        site_file, first = load_site(self.site), len(self.records)
        controller = Controller(site_file.site, design_from_site(site_file.site))
        self.clock.new_process()
        options.setdefault("take_orders", lambda: self.orders.get(len(self.records), ()))
        listeners = [*options.pop("listeners", ()), self._heard]

        def should_stop():
            return stop and len(self.records) >= first + cycles

        with open_journal(self.folder, site_file, controller.design, self.clock) as journal:
            serve(
                controller, self, self.clock, should_stop, cycles,
                journal=journal, listeners=listeners, **options,
            )  # fmt: skip
        self.clock.sleep(site_file.site.period_s)
        return self.records[first:]

    def rows(self, query):
        with closing(sqlite3.connect(self.database, isolation_level=None)) as db:
            return db.execute(query).fetchall()

    def read(self):
        swing = 0.3 * math.sin(self.clock.mark().uptime_s / 5000)
        depths = [Reading(feet * FOOT) for feet in (0.5 + swing, 4.4 + swing, 3.4 - swing)]
        if self.east_lost:
            depths[1] = Reading(None, Quality.MISSING)
        rain = Reading(0.0254 / 36_000)
        return Snapshot(self.clock.monotonic(), tuple(depths), (GateReport(),) * 2, rain)

    def write(self, openings):
        self.written.append(list(openings))

    def refresh(self):
        pass

    def lose_east(self, lost=True):
        self.east_lost = lost

    def plan_trouble(self, patch):
        """An override, a lost sensor, and a failed cycle: the 31st."""
        self.orders[3] = [Order("override", 1, 0.3, 1800)]
        self.after = {
            8: self.lose_east,
            16: lambda: self.lose_east(False),
            30: lambda: patch.setattr(loop, "run_cycle", None),
            31: patch.undo,
        }

    def _heard(self, record):
        self.records.append(record)
        self.after.get(len(self.records), lambda: None)()


def codes(alarms):
    return {alarm.code.value for alarm in alarms}


def keeping(cycles):
    """The lines of a site file that keep about that many cycles."""
    return f"[state]\nkeep_days = {(cycles - 0.5) / 480}"
