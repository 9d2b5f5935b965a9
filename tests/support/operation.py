"""The service on SWMM at full speed, and a report's totals worked out again from `export`."""

import csv
import io
from collections import Counter
from contextlib import closing
from datetime import datetime
from itertools import pairwise

import numpy as np
from pytest import approx

from controller.design.design import design_from_site
from controller.laws.controller import Controller
from controller.service.loop import serve
from controller.service.storage.journal import open_journal
from hal.clock import SimulatedClock
from hal.port import Reading
from hal.swmm.port import SwmmPort
from sim.model.scenario import open_engine


class GaugedPort(SwmmPort):
    def __init__(self, engine, clock, rain):
        super().__init__(engine, clock)
        self._rain, self._last = rain, (-1.0, 0.0)

    def read(self):
        snapshot, (last_s, before) = super().read(), self._last
        fallen = float(np.interp(snapshot.time_s, self._rain.times_s, self._rain.cumulative))
        self._last = snapshot.time_s, fallen
        return snapshot._replace(rain=Reading((fallen - before) / (snapshot.time_s - last_s)))


def operate(folder, site_file, rain, hours, *, gauged=False, **options):
    site, clock = site_file.site, SimulatedClock()
    controller = Controller(site, design_from_site(site))
    engine = open_engine(site_file, rain, endless=True)
    port = GaugedPort(engine, clock, rain) if gauged else SwmmPort(engine, clock)
    with closing(port), open_journal(folder, site_file, controller.design, clock) as journal:
        cycles = round(hours * 3600 / site.period_s)
        serve(controller, port, clock, lambda: False, cycles, journal=journal, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_agrees(report, cycles_csv, alarms_csv, period_s=180):
    """For a site in US units. The export has six digits."""
    rows = list(csv.DictReader(io.StringIO(cycles_csv)))
    times = [datetime.fromisoformat(row["time"]).timestamp() for row in rows]
    steps = [after - before for before, after in pairwise(times)]
    stood = [step if 0 <= step <= 1.5 * period_s else period_s for step in steps] + [0]

    def column(name):
        return [float(row[name]) for row in rows if row[name]]

    assert report["cycles"] == len(rows)
    assert report["failed_cycles"] == sum(row["conditions"] == "cycle_failed" for row in rows)
    assert report["recorded_h"] == approx(sum(stood) / 3600)
    assert report["gap_h"] == approx((times[-1] - times[0] - sum(stood)) / 3600)
    rain = column("rain (in)")
    assert report["rain"] == (approx(sum(rain), rel=1e-5) if rain else None)
    assert set(report["gates"]) == {key[5:] for key in rows[0] if key.startswith("mode ")}
    for name, gate in report["gates"].items():
        flow, modes = f"flow {name} (ft³/s)", Counter()
        volume = sum(float(row[flow] or 0) * s for row, s in zip(rows, stood, strict=True))
        assert gate["volume"] == approx(volume, rel=1e-5)
        assert gate["peak_flow"] == approx(max(column(flow)), rel=1e-5)
        assert gate["moves"] == sum(
            abs(a - b) > 0.005 for a, b in pairwise(column(f"setpoint {name}"))
        )
        for row, seconds in zip(rows[:-1], stood, strict=False):
            if row[f"setpoint {name}"] or row[f"mode {name}"]:
                modes[row[f"mode {name}"] or "cycle_failed"] += seconds / 3600
        assert gate["mode_h"] == approx(dict(modes))
    for name, basin in report["basins"].items():
        depths = column(f"estimate {name} (ft)")
        assert basin["peak_depth"] == approx(max(depths), rel=1e-5)
        assert basin["lowest_depth"] == approx(min(depths), rel=1e-5)
        assert basin["bad_readings"] == len(depths) - len(column(f"depth {name} (ft)"))
        if name in {spill["basin"] for spill in report["spills"] if not spill["volume"]}:
            at_rim = [f"overflow {name}" in row["conditions"].split("; ") for row in rows]
            seconds = sum(s for s, is_at_rim in zip(stood, at_rim, strict=True) if is_at_rim)
            assert basin["spill_h"] == approx(seconds / 3600)
    alarms = csv.DictReader(io.StringIO(alarms_csv))
    assert sorted((a["start"], a["end"] or "", a["code"]) for a in report["alarms"]) == sorted(
        (a["start"], a["end"], a["code"]) for a in alarms
    )
