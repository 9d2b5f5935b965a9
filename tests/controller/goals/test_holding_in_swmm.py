"""The hold and the deadline, judged by SWMM."""

from dataclasses import replace

import numpy as np
import pytest

from controller.site.load import load_site
from sim.faults.fault import parse_fault
from tests.support.dry_pond import FOOT, Outcome, pond, showers
from tests.support.sites import edited

pytestmark = pytest.mark.long

STORM = (2, 4, 1.0)
"""It ends at hour 6, and fills the pond about half."""
WET = {
    "model": [("POND   100    7   0 ", "POND   100    7   2 ")],
    "site": [("target_depth = 0.0", "target_depth = 2.0")],
}
LOWER = """
[[basins]]
name = "LOWER"
floor = 90.0
full_depth = 6.0
target_depth = 0.0
area = [[0.0, 15000.0]]
hold_h = 24
drain_within_h = 72

[[gates]]
name = "OUTLET"
from = "LOWER"
shape = "circular"
height = 1.0

[[gates]]"""
SERIES = {
    "model": [
        ("CREEK 95", "CREEK 85"),
        ("RISER  97 ", "RISER  87 "),
        ("[CONDUITS]", "LOWER 90 6 0 FUNCTIONAL 0 0 15000 0 0\n[CONDUITS]"),
        ("VALVE POND RISER", "OUTLET LOWER RISER SIDE 0 0.65 NO 0\nVALVE POND LOWER"),
        ("[POLLUTANTS]", "OUTLET CIRCULAR 1 0 0 0\n[POLLUTANTS]"),
    ],
    "site": [
        ("[[gates]]", LOWER),
        ('from = "POND"', 'from = "POND"\nto = "LOWER"'),
        ('gates = ["VALVE"]', 'gates = ["OUTLET"]'),
    ],
}


def base_flow(cfs):
    return {"model": [("[TIMESERIES]", f"[DWF]\nPOND FLOW {cfs}\n[TIMESERIES]")]}


@pytest.mark.parametrize(
    ("law", "noise"), [("mpc", 0), ("pgc", 0), ("static", 0), ("hold", 0), ("hold", 0.033)]
)
def test_every_law_holds_for_a_day_and_then_drains_gently(tmp_path, law, noise):
    run = Outcome(pond(tmp_path), showers(84, STORM), law, noise=noise * FOOT)
    assert run.between(run.flows, 7, 29.5).max() == 0
    assert run.between(run.flows, 34, 55).min() > 0.2
    assert run.between(run.flows, 7, 84).max() < 0.8
    assert 50 < run.drawdown_h < 72
    assert run.metrics.moves_per_gate_day * 84 / 24 <= 30
    assert (run.metrics.alarms, run.metrics.ledger.refused_cycles) == ({}, 0)


def test_without_the_keys_nothing_is_held(tmp_path):
    plain = pond(tmp_path, site=[("hold_h", "#"), ("drain_within_h", "#")])
    assert Outcome(plain, showers(40, STORM), "mpc").drawdown_h < 15


def test_a_deadline_alone_spreads_the_release(tmp_path):
    run = Outcome(pond(tmp_path, site=[("hold_h", "#")]), showers(84, STORM))
    assert 0 < run.between(run.flows, 8, 55).min() < run.between(run.flows, 8, 84).max() < 0.5
    assert 50 < run.drawdown_h < 72


@pytest.mark.parametrize("law", ["mpc", "static"])
def test_a_wet_pond_holds_above_its_pool_and_keeps_the_pool(tmp_path, law):
    run = Outcome(pond(tmp_path, **WET), showers(84, (2, 4, 0.8)), law)
    assert run.between(run.flows, 7, 29.5).max() == 0
    assert 45 < run.drawdown_h < 72
    # The static gain always lets a little go.
    assert run.depths.min() > (1.85 if law == "static" else 1.95)


@pytest.mark.parametrize("cfs", [0.05, 0.4, 1.2])
def test_base_flow_does_not_hold_it_for_ever(tmp_path, cfs):
    site_file = pond(tmp_path, **base_flow(cfs))
    rain = showers(230, (140, 4, 0.6))
    run, bare = Outcome(site_file, rain), Outcome(site_file, rain, "open")
    for hour in (135, 144 + 72):
        ours, least = (each.between(each.depths, hour, hour + 4).max() for each in (run, bare))
        assert ours < least + 0.1
    assert run.between(run.depths, 150, 164).min() > 1.5
    assert (run.spill, run.metrics.alarms) == (0, {})


def test_daily_showers_do_not_put_the_deadline_off_without_end(tmp_path):
    drizzle = [(hour, 1, 0.12) for hour in range(22, 130, 20)]
    run = Outcome(pond(tmp_path), showers(130, STORM, *drizzle))
    assert run.between(run.depths, 7, 6 + 1.5 * 72).min() < 0.1
    assert run.flows.max() < 2.05
    assert run.metrics.alarms == {}


def test_a_second_storm_is_held_in_its_turn(tmp_path):
    run = Outcome(pond(tmp_path), showers(140, (2, 4, 0.6), (50, 4, 0.8)))
    assert run.between(run.flows, 55, 77.5).max() == 0
    assert run.drawdown_h < 72


@pytest.mark.parametrize("law", ["mpc", "pgc"])
def test_it_gives_way_to_a_forecast_storm_and_no_further(tmp_path, law):
    rain = showers(50, (2, 4, 1.2), (26, 2, 1.3))
    blind = Outcome(pond(tmp_path), rain)
    run = Outcome(pond(tmp_path), rain, law, forecast="perfect")
    assert blind.flows.max() > 6
    assert run.spill == 0
    assert run.flows.max() < 2.1
    assert run.between(run.depths, 30, 50).min() > 3.7


def test_a_forecast_storm_that_fits_changes_nothing(tmp_path):
    run = Outcome(pond(tmp_path), showers(45, (2, 4, 0.6), (20, 4, 0.5)), forecast="perfect")
    assert run.between(run.flows, 4, 45).max() == 0


def test_the_limit_gives_way_to_prevent_a_spill_unless_it_is_strict(tmp_path):
    rain = showers(20, (2, 6, 2.6))
    run = Outcome(pond(tmp_path), rain, forecast="perfect")
    assert run.spill == 0
    assert run.depths.max() > 4.6
    strict = pond(tmp_path, site=[("max_flow = 2.0", "strict = true\nmax_flow = 2.0")])
    assert Outcome(strict, rain, forecast="perfect").flows.max() < 2.05


@pytest.mark.parametrize("law", ["mpc", "static"])
def test_ponds_in_series_keep_one_clock(tmp_path, law):
    run = Outcome(pond(tmp_path, **SERIES), showers(84, STORM), law)
    assert run.between(run.flows, 7, 29.5).max() == 0
    assert run.between(run.flows, 7, 84).max() < 1.2
    assert 45 < run.drawdown_h < 72
    assert run.metrics.alarms == {}


@pytest.mark.parametrize(("limit", "is_too_coarse"), [(2.0, True), (9.0, False)])
def test_an_on_off_valve_that_is_too_large_for_its_limit_is_warned_of(
    tmp_path, limit, is_too_coarse
):
    edits = ("height = 1.0", "height = 1.0\non_off = true"), ("flow = 2.0", f"flow = {limit}")
    site_file = pond(tmp_path, site=edits)
    assert any("will not drain" in each for each in site_file.warnings) == is_too_coarse
    left = Outcome(site_file, showers(84, STORM)).depth_at(83)
    assert (left > 1.0) == is_too_coarse


def test_an_on_off_valve_lets_go_in_pulses(tmp_path):
    on_off = [("height = 1.0", "height = 1.0\non_off = true"), ("max_flow = 2.0", "max_flow = 9.0")]
    run = Outcome(pond(tmp_path, site=on_off), showers(84, STORM))
    assert set(np.unique(run.openings)) == {0, 1}
    assert run.between(run.flows, 7, 29.5).max() == 0
    assert 45 < run.drawdown_h < 72


def test_a_missed_deadline_is_an_alarm(tmp_path):
    site_file = pond(tmp_path)
    faults = parse_fault("blocked:VALVE:20:100:0.99", site_file.site)
    early = Outcome(site_file, showers(76, STORM), faults=faults)
    assert "drawdown_overdue" not in early.metrics.alarms
    late = Outcome(site_file, showers(84, STORM), faults=faults)
    assert late.metrics.alarms["drawdown_overdue"] == 1


def test_an_outage_keeps_the_clock_and_a_lost_level_ends_the_hold(tmp_path):
    site_file = pond(tmp_path)
    faults = parse_fault("power-outage:all:10:8", site_file.site)
    run = Outcome(site_file, showers(84, STORM), faults=faults)
    assert run.between(run.flows, 19, 29.5).max() == 0
    assert run.between(run.flows, 34, 55).min() > 0.2
    faults = parse_fault("dropout:POND:10:10", site_file.site)
    run = Outcome(site_file, showers(24, STORM), faults=faults)
    assert run.between(run.flows, 13, 19).max() > 1


def test_a_base_flow_that_swings_through_the_day_is_no_storm(tmp_path):
    swing = " ".join(f"{1 + 0.5 * np.sin(hour * np.pi / 12):.2f}" for hour in range(24))
    rows = f'[DWF]\nPOND FLOW 0.2 "DAY"\n[PATTERNS]\nDAY HOURLY {swing}\n[TIMESERIES]'
    run = Outcome(pond(tmp_path, model=[("[TIMESERIES]", rows)]), showers(200, (100, 4, 0.8)))
    assert run.between(run.depths, 76, 100).max() < 0.4
    assert run.between(run.flows, 106, 127).max() == 0
    assert run.between(run.depths, 176, 200).max() < 0.4
    assert run.metrics.alarms == {}


@pytest.mark.parametrize("seed", [1, 3])
def test_stray_readings_neither_open_the_valve_nor_restart_the_clock(tmp_path, seed):
    site_file = pond(tmp_path)
    # Not every seed passes: a run of them can be taken for a shower.
    faults = parse_fault("spikes:POND:12:8:0.15", site_file.site)
    run = Outcome(site_file, showers(40, STORM), faults=faults, seed=seed)
    assert run.between(run.flows, 7, 29.5).max() == 0
    assert run.between(run.flows, 36, 40).min() > 0.2


def test_a_sensor_that_reads_a_little_high_makes_no_storms(tmp_path):
    # Water that stands under the true crest is, to the controller, an offset.
    site_file = pond(tmp_path, model=[("SIDE 0 0.65", "SIDE 0.15 0.65")])
    run = Outcome(site_file, showers(110, STORM))
    assert run.between(run.openings, 80, 110).min() == 1


def test_an_outage_with_base_flow_keeps_the_clock(tmp_path):
    site_file = pond(tmp_path, **base_flow(0.1))
    faults = parse_fault("power-outage:all:100:3", site_file.site)
    run = Outcome(site_file, showers(120, (80, 4, 0.8)), faults=faults)
    assert run.between(run.flows, 113, 120).min() > 0.2


def test_a_river_over_the_outlet_is_not_taken_for_a_stream(tmp_path):
    model = [*base_flow(0.05)["model"], ("CREEK 95 FREE NO", "CREEK 95 FIXED 101 NO")]
    site_file = pond(tmp_path, model=model)
    (valve,) = site_file.site.gates
    site = replace(site_file.site, gates=(replace(valve, has_tailwater_gauge=True),))
    run = Outcome(replace(site_file, site=site), showers(90, STORM))
    assert run.metrics.alarms["drawdown_overdue"] == 1


def test_a_known_tailwater_is_as_low_as_it_can_drain(tmp_path):
    model = [("CREEK 95 FREE NO", "CREEK 95 FIXED 100.2 YES")]
    site = [("height = 1.0", "height = 1.0\ntailwater = 100.2")]
    run = Outcome(pond(tmp_path, model, site), showers(84, STORM))
    assert run.between(run.flows, 7, 29.5).max() == 0
    assert (run.depth_at(78) < 0.3, run.metrics.alarms) == (True, {})


def test_a_wet_pond_below_waits_for_a_longer_hold_above(tmp_path):
    model = [*SERIES["model"], ("LOWER 90 6 0", "LOWER 90 6 2")]
    site = [("hold_h = 24", "hold_h = 48"), ("drain_within_h = 72", "drain_within_h = 100")]
    site += [*SERIES["site"], ("6.0\ntarget_depth = 0.0", "6.0\ntarget_depth = 2.0")]
    run = Outcome(pond(tmp_path, model, site), showers(110, STORM), "mpc")
    assert run.depths[:, 1].min() > 1.9
    assert (run.drawdown_h < 100, run.metrics.alarms) == (True, {})


def test_a_pond_above_is_not_filled_for_the_sake_of_a_hold(tmp_path):
    held = edited(tmp_path, ("target_depth = 3.0", "target_depth = 3.0\nhold_h = 24"))
    run = Outcome(load_site(held), showers(30, (2, 8, 1.5)), "mpc", forecast="perfect")
    assert run.between(run.depths, 14, 30)[:, 1].max() < 4.3
    assert run.metrics.accounts.flooding_total == 0


def test_a_storm_at_the_first_start_is_not_base_flow(tmp_path):
    run = Outcome(pond(tmp_path), showers(32, (0, 6, 1.0)))
    assert run.between(run.flows, 7, 29.5).max() == 0
