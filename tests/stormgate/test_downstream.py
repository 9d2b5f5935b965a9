"""A limit at a bridge, and a tide, from the command line and by SWMM's figures."""

import csv
import io
import shutil

import numpy as np
import pytest
from pytest import approx

from benchmarks import creek
from controller.design.design import design_from_site
from controller.site.load import load_site
from readers.swmm.outfalls import gate_stages
from sim.example.demo import CREEK
from sim.model.scenario import open_engine
from sim.study.closed_loop import Experiment
from tests.support.command import stormgate, stormgate_json
from tests.support.dry_pond import showers
from tests.support.models import tidal_pond

pytestmark = pytest.mark.long


def test_init_finds_the_travel_times_and_the_land(tmp_path):
    model, out = CREEK.with_suffix(".inp"), tmp_path / "site.toml"
    stormgate("init", model, "--limit", "under_bridge=40", "--limit", "REACH2=20", "--out", out)
    bridge, reach = load_site(out).table.limits
    assert bridge.catchment == approx(75 * 43_560 * 0.64)
    assert list(bridge.travel_h.values()) == approx([2.2, 1.8, 1.45, 1.1, 0.7, 0.35], abs=0.1)
    assert (list(reach.travel_h), reach.catchment) == (["ASH", "BIRCH"], bridge.catchment / 3)
    refused = stormgate(
        "init", model, "--limit", "BRIGDE=4", "--out", tmp_path / "b.toml", expect=2
    )
    assert "no link 'BRIGDE'" in refused.stderr


def test_the_plan_keeps_a_limit_that_open_valves_pass():
    site_file = creek.site_file()
    rain = showers(30, (12, 4, 1.9))
    experiment = Experiment(site_file, design_from_site(site_file.site), rain, forecast="perfect")
    opened, planned = (creek.measure(experiment, law) for law in ("open", "mpc"))
    assert opened["peak"] > 55
    assert planned["peak"] < 44
    assert planned["over_limit"] < opened["over_limit"] / 10
    assert opened["miscount_pct"] < 3


def test_another_law_keeps_to_its_share_and_the_report_names_the_unavoidable(tmp_path):
    shutil.copy(CREEK.with_suffix(".inp"), tmp_path)
    site, rain = tmp_path / "creek.toml", tmp_path / "rain.csv"
    text = CREEK.read_text(encoding="utf-8").replace("hold_h = 24\ndrain_within_h = 72\n", "")
    site.write_text(text.replace("max_flow = 40.0", "max_flow = 15.0") + "[gauges.bridge]\n")
    hours = (f"2024-04-01 {hour:02}:00,{0.6 * (hour in (2, 3))}" for hour in range(20))
    rain.write_text("\n".join(["time,rain (in)", *hours]))
    found = stormgate_json(
        "simulate", site, "--law", "open,hold", "--rain", rain, "--out", tmp_path
    )
    opened, shared = (law["limits"]["bridge"] for law in found["laws"].values())
    least = found["unavoidable"]["bridge"]
    assert 15 < least["peak_flow"] < shared["peak_flow"] < least["peak_flow"] + 16
    assert shared["peak_flow"] < opened["peak_flow"] - 10
    assert found["laws"]["hold"]["over_limit_volume"] == shared["over_volume"] > 0
    assert "no control could have avoided" in (tmp_path / "report.html").read_text("utf-8")


def test_the_service_gives_the_limit_a_row(tmp_path):
    rain = tmp_path / "rain.csv"
    rain.write_text("time,rain (in)\n" + "".join(f"2024-04-{n:02},8\n" for n in range(1, 30)))
    options = "--sim", "--rain", rain, "--speed", "1e4", "--cycles", 60, "--state", tmp_path
    stormgate("run", CREEK, *options)
    row = stormgate("status", "--state", tmp_path, expect=1).stdout.split("Limits")[1].split()
    assert (row[0], row[2:5]) == ("bridge", ["of", "40.00", "ft³/s"])
    exported = csv.DictReader(io.StringIO(stormgate("export", "--state", tmp_path).stdout))
    peak = max(float(each["limit bridge (ft³/s)"]) for each in exported)
    report = stormgate_json("report", "--state", tmp_path)
    assert report["limits"]["bridge"]["peak_flow"] == approx(peak, rel=1e-4)
    assert peak > 10


def imported(folder, append="", **model):
    (folder / "tidal.inp").write_text(tidal_pond(**model))
    site = folder / "tidal.toml"
    told = stormgate("init", folder / "tidal.inp", "--gates", "VALVE", "--out", site, "--force")
    site.write_text(site.read_text("utf-8") + append, "utf-8")
    return site, " ".join(told.stdout.split())


@pytest.mark.parametrize("hour", [28, 33, 38])
def test_room_is_made_on_the_low_tide_before_a_storm(tmp_path, hour):
    def outcome(law, **model):
        site, told = imported(tmp_path, storm_h=hour, **model)
        assert "from the model's tidal curve" in told
        return stormgate_json("simulate", site, "--law", law, "--forecast", "perfect")["laws"][law]

    planned, kept_low = outcome("mpc"), outcome("hold", depth=1.05)
    assert planned["spill"]["SPILLWAY"] < kept_low["spill"]["SPILLWAY"] + 500
    assert planned["mean_error"] < 0.7
    assert planned["moves_per_gate_day"] < 12


def test_a_tide_with_no_flap_and_no_gauge_is_warned_of(tmp_path):
    site, told = imported(tmp_path, flap="NO")
    checked, simulated = stormgate("check", site), stormgate("simulate", site, "--law", "hold")
    assert all("will come in" in each for each in (told, checked.stderr, simulated.stdout))
    site, _ = imported(tmp_path, "[tailwaters.VALVE]\n", flap="NO")
    assert not stormgate_json("check", site)["warnings"]


def test_a_simulated_gauge_reads_the_outfall(tmp_path):
    site, _ = imported(tmp_path, "[tailwaters.VALVE]\n")
    stormgate("run", site, "--sim", "--speed", "1e6", "--cycles", 130, "--state", tmp_path / "s")
    exported = csv.DictReader(io.StringIO(stormgate("export", "--state", tmp_path / "s").stdout))
    levels = [float(row["tailwater VALVE (ft)"]) for row in exported]
    assert min(levels) < 99 < 104 < max(levels)


def test_the_prediction_is_swmms_own_tide_whatever_the_hour_of_the_start(tmp_path):
    site_file = load_site(imported(tmp_path, start="05:00")[0])
    with open_engine(site_file, None) as engine:
        stage = gate_stages(engine.model, site_file.site)[0]
        for _ in range(12):
            engine.advance(10_000)
            assert stage.at(np.array(engine.elapsed_s)) == approx(
                engine.tailwater("VALVE"), abs=0.01
            )
