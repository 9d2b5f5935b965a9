"""Pumps, weirs, on-off valves and in-line gates in closed loop, by SWMM's true state."""

import numpy as np
import pytest
from pytest import approx

from controller.site.load import load_site
from hal.errors import InputError
from tests.support.town import POND, PUMPED, compared, draining_to, limit, results, town_site

FOOT = 0.3048
LAWS = ("hold", "static", "pgc", "mpc")
FED = {"inflows": 'POND FLOW "" FLOW 1 1 2', "timeseries": "STORM 0 0"}
TWO = {
    "pumps": "PUMP POND CREEK LIFT OFF 4 2|LAG POND BROOK LIFT OFF 5 2",
    "outfalls": "CREEK 110 FREE|BROOK 110 FREE",
}
IN_LINE = (POND | draining_to("HEAD")) | {
    "storage": "",
    "junctions": "HEAD 103 12|ABOVE 100 15|BELOW 99.5 15",
    "conduits": "TRUNK HEAD ABOVE 3000 0.013 0 0|OUTLET BELOW CREEK 200 0.013 0 0",
    "orifices": "VALVE ABOVE BELOW SIDE 0 0.65 NO 0",
    "xsections": "TRUNK CIRCULAR 8 0 0 0|OUTLET CIRCULAR 4 0 0 0|VALVE RECT_CLOSED 3 3 0 0",
}


def with_keys(site_file, keys, after='from = "POND"'):
    site_file.path.write_text(site_file.path.read_text().replace(after, f"{after}\n{keys}"))
    return load_site(site_file.path)


def trace_of(site_file, law="mpc"):
    return compared(site_file, law).runs[law].trace


def spells_s(openings):
    """The lengths of the whole runs, and of the whole rests."""
    switches = np.flatnonzero(np.diff(openings > 0)) + 1
    lengths, was_on = 180 * np.diff(switches), openings[switches[:-1]] > 0
    return lengths[was_on], lengths[~was_on]


def test_a_pumped_pond_floods_less_than_as_built(tmp_path):
    built, *laws, _ = results(town_site(tmp_path, PUMPED), "as-built", *LAWS, forecast="perfect")
    assert built["flooding_total"] == approx(44_961, rel=0.01)
    for law in laws:
        assert law["flooding_total"] < 0.65 * built["flooding_total"]
        assert law["lowest_depth"]["POND"] > 1.95
        assert law["moves_per_gate_day"] < 10


@pytest.mark.parametrize("law", ["pgc", "mpc"])
def test_a_small_inflow_becomes_a_duty_cycle_within_the_pumps_times(tmp_path, law):
    model = PUMPED | FED | {"storage": "POND 100 6 3 FUNCTIONAL 2000 1 15000"}
    site_file = with_keys(town_site(tmp_path, model), "min_run_s = 900\nmin_rest_s = 1800")
    trace = trace_of(site_file, law)
    runs, rests = spells_s(trace.openings[:, 0])
    assert set(trace.openings[:, 0]) == {0, 1}
    assert len(runs) > 8
    assert runs.min() >= 900
    assert rests.min() >= 1800
    assert abs(trace.depths[:, 0] / FOOT - 3).max() < 0.35  # one least run moves it 0.25 ft


def test_lead_and_lag_take_turns(tmp_path):
    openings = trace_of(town_site(tmp_path, PUMPED | FED | TWO)).openings
    starts = np.argwhere(np.diff(openings, axis=0) > 0)[:, 1]
    assert len(starts) > 8
    assert all(np.diff(starts) != 0)
    assert openings.sum(axis=1).max() == 1


def test_a_strict_limit_that_fits_one_pump_runs_one(tmp_path):
    shared = '\n[[limits]]\ngates = ["PUMP", "LAG"]\nmax_flow = 8\nstrict = true\n'
    mpc, _ = results(town_site(tmp_path, PUMPED | TWO, shared), "mpc")
    assert mpc["over_limit_volume"] == 0
    assert mpc["flooding_total"] < 30_000


def test_a_pump_of_variable_speed_meters_the_flow(tmp_path):
    model = PUMPED | FED | {"storage": "POND 100 6 3 FUNCTIONAL 2000 1 15000"}
    trace = trace_of(with_keys(town_site(tmp_path, model), "min_speed = 0.2"))
    assert trace.openings[100:, 0] == approx(2 / 5.75, abs=0.1)


def test_an_on_off_valve_holds_a_pond_by_pulses(tmp_path):
    model = POND | FED | {"storage": "POND 100 8 3 FUNCTIONAL 2000 1 20000"}
    trace = trace_of(with_keys(town_site(tmp_path, model), "on_off = true"))
    assert set(trace.openings[:, 0]) == {0, 1}
    assert abs(trace.depths[:, 0] / FOOT - 3).max() < 0.25


def test_a_weir_holds_its_pond_and_then_rests(tmp_path):
    model = POND | {
        "storage": "POND 100 7 4 FUNCTIONAL 2000 1 20000",
        "orifices": "",
        "weirs": "CREST POND CREEK TRANSVERSE 2 3.33 NO",
        "xsections": "CREST RECT_OPEN 4 3 0 0",
    }
    for run in compared(town_site(tmp_path, model, gates=["CREST"]), "pgc", "mpc").runs.values():
        assert run.metrics.accounts.flooding_total == 0
        assert run.metrics.mean_error < 0.1 * FOOT
        assert np.count_nonzero(np.diff(run.trace.openings[240:, 0])) <= 4


def test_a_gate_between_manholes_stores_the_storm_in_its_trunk(tmp_path):
    site_file = town_site(tmp_path, IN_LINE, limit(15), gates=["VALVE"])
    assert site_file.site.basins[0].full_volume / FOOT**3 == approx(3000 * 50.27, rel=0.01)
    opened, mpc, _ = results(site_file, "open", "mpc")
    assert mpc["flooding_total"] == 0
    assert mpc["over_limit_volume"] < 0.02 * opened["over_limit_volume"]


def test_storage_that_fills_with_the_trunk_is_part_of_its_basin(tmp_path):
    model = IN_LINE | {
        "junctions": "ABOVE 100 15|BELOW 99.5 15",
        "storage": "HEAD 103 12 0 FUNCTIONAL 0 0 1000",
    }
    weir = {"orifices": "", "weirs": "VALVE ABOVE BELOW TRANSVERSE 0 3.3"}
    weir["xsections"] = model["xsections"].replace("RECT_CLOSED", "RECT_OPEN")
    (basin,) = town_site(tmp_path, model | weir, gates=["VALVE"]).site.basins
    assert (basin.name, basin.full_volume / FOOT**3) == ("ABOVE", approx(162_800, rel=0.02))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("failsafe_opening = 1", "would run dry"),
        ('stop_opening = "hold"', "would run dry"),
        ("cuts_out = true\nfailsafe_opening = 0.5", "no setting of 0.5"),
        ("height = 2", "height"),
    ],
)
def test_a_pumps_table_is_checked(tmp_path, keys, words):
    with pytest.raises(InputError, match=f"'PUMP'.*{words}"):
        with_keys(town_site(tmp_path, PUMPED), keys)


def test_an_unknown_kind_lists_the_known_ones(tmp_path):
    with pytest.raises(InputError, match='"orifice", "weir" or "pump"'):
        with_keys(town_site(tmp_path, POND), 'kind = "sluice"')
