"""Faults of sensors and gates that once defeated the controller, judged by SWMM."""

from dataclasses import replace

import pytest

from controller.design.design import design_from_site
from controller.site.load import load_site
from readers.series.options import ReadOptions
from sim.faults.fault import parse_fault
from sim.rain.source import observed_rain
from sim.study.closed_loop import Experiment, simulate
from tests.support.command import stormgate_json
from tests.support.sites import FIXTURES, FOOT, MODBUS, PLAIN, edited
from tests.support.storms import storm

pytestmark = pytest.mark.long

STORM, LATE_STORM = (FIXTURES / "rain" / name for name in ("storm_1.5in.csv", "late_storm.csv"))
WEST, V2 = 2, 1
GAUGE = '[tailwaters.V2]\nbus = "plc"\ndevice = 1\nvalue = { table = "input", address = 3 }'
OF_THE_WATER = {"high_water", "overflow"}


def run(path, rain, *faults, law="mpc", **others):
    site_file = load_site(path)
    site = site_file.site
    source = rain if isinstance(rain, tuple) else observed_rain(rain, site, ReadOptions())
    parsed = [fault for text in faults for fault in parse_fault(text, site)]
    experiment = Experiment(site_file, design_from_site(site), source, faults=parsed)
    return simulate(replace(experiment, **others), law)


def with_model(path, old, new):
    model = path.with_name("three_basins.inp")
    assert old in model.read_text()
    model.write_text(model.read_text().replace(old, new))
    return path


def v2_between(result, first_h, last_h):
    hours = result.trace.time_s / 3600
    return result.trace.openings[(hours > first_h) & (hours <= last_h), V2]


@pytest.mark.parametrize(
    "fault", ["dropout:WEST:1:7", "stuck-sensor:WEST:1:7:0", "dropout:WEST:0:8"]
)
def test_a_dead_sensor_does_not_let_the_river_in(tmp_path, fault):
    path = with_model(edited(tmp_path, base=MODBUS, append=GAUGE), "96 FREE", "96 FIXED 104")
    result = run(path, storm(0, days=1 / 3), fault)
    assert "level_unknown" in result.metrics.alarms
    assert not v2_between(result, 0, 8).any()
    assert not any(result.metrics.overflow.values())


def test_an_unknown_level_may_be_over_a_river_that_is_under_the_rim(tmp_path):
    path = with_model(edited(tmp_path, base=MODBUS, append=GAUGE), "96 FREE", "96 FIXED 101")
    assert v2_between(run(path, storm(0, days=1 / 3), "dropout:WEST:1:7"), 4, 8).min() == 1


@pytest.mark.parametrize("shown_ft", [320, 125, 105, 0])
def test_a_river_gauge_that_leaps_does_not_shut_the_outfall(tmp_path, shown_ft):
    path = edited(tmp_path, base=MODBUS, append=GAUGE)
    result = run(path, STORM, f"stuck-tailwater:V2:2:30:{shown_ft}")
    assert result.metrics.alarms["tailwater_lost"] == 1
    assert not any(result.metrics.overflow.values())
    assert v2_between(result, 4, 8).max() > 0.5


def test_a_gate_that_will_not_close_is_reported_with_the_pond_that_it_drains():
    fault = ("--fault", "stuck-gate:V2:1:70:0.045")
    (mpc,) = stormgate_json("simulate", PLAIN, "--law", "mpc", *fault)["laws"].values()
    assert mpc["alarms"] == {"gate_jammed": 1, "low_water": 1}
    assert mpc["lowest_depth"]["WEST"] < 0.1
    assert mpc["lowest_depth"]["EAST"] > 3.5


@pytest.mark.parametrize("noise_ft", [0, 0.02])
def test_so_is_one_that_is_open_by_a_hair(noise_ft):
    result = run(PLAIN, storm(0), "stuck-gate:V2:1:70:0.01", noise=noise_ft * FOOT)
    assert result.metrics.alarms["gate_jammed"] == 1


@pytest.mark.parametrize("law", ["mpc", "pgc"])
@pytest.mark.parametrize(
    "keys",
    [
        "max_step = 0.05\nstarts_per_hour = 6",
        "starts_per_hour = 4",
        "max_step = 0.01",
        "travel_s = 1800",
    ],
)
def test_a_gate_opens_no_further_than_it_can_close_in_time(tmp_path, keys, law):
    least = ("target_depth = 3.0", "target_depth = 3.0\nmin_depth = 2.5")
    path = edited(tmp_path, least, ('name = "V2"', f'name = "V2"\n{keys}'))
    # With any fault, gates take their time.
    faults = ["noise:EAST:20:1:0"] * ("travel_s" in keys)
    result = run(path, STORM, *faults, law=law)
    assert result.trace.depths[result.trace.time_s > 5 * 3600, WEST].min() >= 2.3 * FOOT
    assert not any(result.metrics.overflow.values())


@pytest.mark.parametrize(
    "faults",
    [
        ("stuck-sensor:WEST:1:17:0", "power-outage:all:2:1.2"),
        ("stuck-sensor:WEST:1:17:0.8", "power-outage:all:2:1.2"),
        ("stuck-sensor:WEST:1:17:0", "power-outage:all:2:1.2", "dropout:WEST:3.2:0.2"),
        ("stuck-sensor:WEST:2.5:17:0", "power-outage:all:2:1.2"),
    ],
    ids=["zero", "a leap", "silent at first", "it dies in the break"],
)
def test_distrust_of_a_sensor_outlives_a_break(faults):
    assert not any(run(PLAIN, LATE_STORM, *faults).metrics.overflow.values())


def test_falling_back_does_not_shut_a_gate_on_a_storm():
    result = run(PLAIN, STORM, "dropout:WEST:4.5:2")
    assert v2_between(result, 5, 6.25).min() >= 0.2
    assert result.metrics.lowest_depth["WEST"] > 2.5 * FOOT


@pytest.mark.parametrize("noise_ft", [0, 0.02])
@pytest.mark.parametrize(
    ("basin", "points"),
    [
        ("WEST", "0 0 1 0 1.01 4 8 4 8.01 0"),
        ("WEST", "0 0 1 0 1.01 8.5 8 8.5 8.01 0"),
        ("WEST", "0 0 1 0 6 9 12 0"),
        ("EAST", "0 0 1 0 1.01 4 8 4 8.01 0"),
        ("INFILTRATION", "0 0 1 0 1.01 4 8 4 8.01 0"),
    ],
    ids=["a pump", "more than the gate passes", "a slow wave", "upstream", "behind a pipe"],
)
def test_an_inflow_that_is_not_rain_is_no_fault(tmp_path, basin, points, noise_ft):
    inflow = f"[INFLOWS]\n{basin} FLOW PUMP\n[TIMESERIES]\nPUMP {points} 99 0\n"
    path = with_model(edited(tmp_path), "[TIMESERIES]\n", inflow)
    result = run(path, storm(0), noise=noise_ft * FOOT)
    assert result.trace.flows[:, V2].max() > 0.02
    assert set(result.metrics.alarms) <= OF_THE_WATER


@pytest.mark.parametrize("noise_ft", [0, 0.01])
@pytest.mark.parametrize(("link", "inches"), [("V1", 0.3), ("V2", 0.3), ("V2", 0.6), ("PIPE", 2)])
def test_a_real_blockage_is_still_found(link, inches, noise_ft):
    result = run(PLAIN, storm(inches), f"blocked:{link}:1:20:0.95", noise=noise_ft * FOOT)
    assert "outlet_blocked" in result.metrics.alarms
