"""Real forecasts in closed loop."""

import numpy as np
import pytest

from controller.site.load import load_site
from hal.errors import InputError
from readers.forecast_archive import read_archive
from readers.rain.read import read_rain
from sim.forecast.feed import ArchiveFeed, make_feed
from sim.forecast.skill import skill
from tests.support.archives import at, write_archive
from tests.support.command import stormgate_json
from tests.support.dry_pond import Outcome, pond, showers
from tests.support.sites import LIMITED, edited

pytestmark = pytest.mark.long

DRY, WET = [(0, 0, 0)] * 2, [(25, 10, 0), (15, 20, 0)]


def archive(folder, runs):
    return read_archive(write_archive(folder / "members.csv", runs))


@pytest.mark.parametrize("site", ["wet", "dry"])
def test_no_forecast_changes_a_decision_before_it_is_issued(tmp_path, site):
    site_file, rain = (
        load_site(LIMITED) if site == "wet" else pond(tmp_path),
        showers(14, (1, 3, 1)),
    )
    before = {0: [(20, 0, 5), (30, 0, 0)]}
    # Its first step began before it was issued.
    late = write_archive(tmp_path / "late.csv", before | {6: WET})
    late.write_text(late.read_text().replace(f"\n{at(6)},", f"\n{at(8.02)},"))
    runs = [
        Outcome(site_file, rain, "mpc", forecast=each)
        for each in (archive(tmp_path, before), read_archive(late))
    ]
    differs = (runs[0].openings != runs[1].openings).any(axis=1)
    # A row is stamped with the end of the period that its decision began.
    assert runs[0].hours[differs][0] == pytest.approx(8.1)


def test_members_make_room_for_a_burst_that_their_mean_does_not_show(tmp_path):
    rain, told = showers(16, (10, 2, 1.9)), archive(tmp_path, {0: DRY, 6: WET})
    blind, warned = (Outcome(load_site(LIMITED), rain, "mpc", forecast=f) for f in ("none", told))
    assert sum(warned.metrics.overflow.values()) < 0.8 * sum(blind.metrics.overflow.values())


def test_a_false_alarm_leaves_min_depth(tmp_path):
    site = edited(tmp_path, ("depth = 3.0", "depth = 3.0\nmin_depth = 2.0"), base=LIMITED)
    told = archive(tmp_path, {0: [(70, 30, 0), (90, 20, 0)]})
    run = Outcome(load_site(site), showers(10, (9, 1, 0.001)), "mpc", forecast=told)
    assert 1.9 < run.depths[:, 2].min() < 2.2


def test_dates_that_miss_the_rain_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"from 2024-04-05 to 2024-04-05.* from 2024-04-01 to"):
        ArchiveFeed(archive(tmp_path, {100: DRY}), showers(24, (1, 1, 1)).record, 43_200)


def test_the_command_scores_the_forecast_and_says_what_the_guarantee_covered(tmp_path):
    rain = tmp_path / "rain.csv"
    rain.write_text(
        "time,rain_mm\n" + "".join(f"{at(h)},{20 * (h in (8, 9))}\n" for h in range(24))
    )
    members = write_archive(tmp_path / "members.csv", {0: [(0, 20, 0, 0), (0, 20, 0, 0)]})
    options = "--rain", rain, "--stamp", "start", "--forecast", members, "--out", tmp_path
    result = stormgate_json("simulate", LIMITED, "--law", "hold,mpc", *options)
    scores, (hold, mpc) = result["forecast"], result["laws"].values()
    assert (scores["covered_pct"], scores["beyond_members_pct"]) == (50, 100)
    assert scores["bias"] == pytest.approx(0.5, abs=0.03)
    assert any("only 50% of the run" in warning for warning in result["warnings"])
    assert set(hold["guarantee"].values()) == {0}
    cycles, error = mpc["guarantee"].values()
    assert cycles == pytest.approx(100 - mpc["ledger"]["forced_cycles"] / 4.8)
    assert error < cycles / 2
    assert "How good the forecast was" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_noisy_errs_as_real_forecasts_do(public_data):
    folder = public_data / "forecast" / "falling_creek"
    rain = read_rain(folder / "rain.csv", default_unit="mm")
    real = skill(ArchiveFeed(read_archive(folder / "mean.csv"), rain, 43_200), rain)
    ours = [skill(make_feed("noisy", rain, seed, 86_400), rain)[1:5] for seed in range(3)]
    assert np.mean(ours, axis=0) == pytest.approx(real[1:5], abs=0.06)


def test_a_shower_does_not_let_a_doubtful_storm_drain_a_holding_pond(tmp_path):
    model = [("POND   100    7   0 ", "POND   100    7   2 ")]
    site_file = pond(tmp_path, model, [("target_depth = 0.0", "target_depth = 2.0")])
    told = archive(tmp_path, {0: [(0, 0, 0, 110), (0, 0, 0, 0), (0, 0, 0, 0)]})
    run = Outcome(site_file, showers(11, (3, 1, 0.1)), "mpc", forecast=told)
    assert run.depths.min() > 1.8
