import numpy as np
import pytest

from controller.design.design import design_from_site
from controller.site.load import load_site
from sim.forecast.feed import HourlyFeed, make_forecaster
from sim.model.scenario import model_rain
from sim.rain.nsrp import Nsrp
from sim.study.closed_loop import Experiment, simulate
from tests.support.sites import LIMITED
from tests.support.storms import storm

HOUR, DAY = 3600.0, 86_400.0


def issues(kind, rain, seed=0):
    feed = HourlyFeed(make_forecaster(kind, rain, seed), DAY)
    return {t: f for t in range(0, int(rain.duration_s), 180) if (f := feed.poll(t))}


def test_a_perfect_forecast_is_the_rain_that_falls():
    rain, leads = Nsrp().generate(20, 1), np.arange(0, 26.1 * HOUR, 900)
    for now, forecast in issues("perfect", rain).items():
        truth = np.interp(now + leads, rain.times_s, rain.cumulative)
        told = np.interp(leads, forecast.times_s, forecast.cumulative)
        assert told == pytest.approx(truth - truth[0], abs=1e-12)
        assert {type(x) for x in (*forecast.times_s, *forecast.cumulative)} == {float}


def test_wet_forecasts_are_hourly_and_dry_ones_rare_but_never_lapse():
    issued = issues("perfect", storm(after_hours=72, days=6).record)
    wet = [now / HOUR for now, forecast in issued.items() if forecast.cumulative[-1]]
    assert wet == list(range(47, 76))
    assert issued[76 * HOUR].cumulative == [0, 0]
    assert len(issued) - len(wet) == 12
    assert np.diff(list(issued)).max() < issued[0].expires_s


def test_noisy_forecasts_are_seeded_and_never_take_rain_back():
    rain = Nsrp().generate(20, 1)
    first = issues("noisy", rain, 1)
    assert first == issues("noisy", rain, 1) != issues("noisy", rain, 2)
    assert all(np.diff(forecast.cumulative).min() >= 0 for forecast in first.values())


def test_errors_have_the_documented_size_and_persist_between_issues():
    # So long a record that a false alarm seldom lands near its one storm.
    rain = storm(1.0, 1.0, after_hours=48, days=300).record
    forecasters = [make_forecaster("noisy", rain, seed) for seed in range(400)]

    def errors(lead_h):
        times = HOUR * np.arange(48 - lead_h, 72, 0.25)
        depths = np.diff([forecaster(times) for forecaster in forecasters])
        seen = depths.sum(axis=1) > 0
        totals = np.where(seen, depths.sum(axis=1), np.nan)
        return 1 - seen.mean(), totals / rain.total, depths @ times[1:] / totals / HOUR - 48.625

    for lead_h, missed, log_sigma, sigma_h in ((6, 0.125, 0.35, 2.5), (24, 0.2, 0.5, 4.0)):
        share, amounts, late_h = errors(lead_h)
        assert share == pytest.approx(missed, abs=0.05)
        assert np.nanmean(amounts) == pytest.approx(1, abs=0.1)
        assert np.nanstd(np.log(amounts)) == pytest.approx(log_sigma, rel=0.15)
        assert np.nanstd(late_h) == pytest.approx(sigma_h, rel=0.15)
    assert np.nanmedian(np.abs(errors(24)[2] - errors(23)[2])) < 0.4


def test_some_forecast_storms_never_come():
    rain = storm(after_hours=0.25, days=100).record
    days = [DAY * np.array([day, day + 1.0]) for day in range(2, 100)]
    forecasters = (make_forecaster("noisy", rain, seed) for seed in range(100))
    assert 35 < sum(any(np.ptp(foresee(day)) > 0 for day in days) for foresee in forecasters) < 65


@pytest.mark.long
def test_the_models_own_rain_is_forecast_too(tmp_path):
    model = load_site(LIMITED).swmm_model()
    text = model.read_text().replace("0:03 1.0 TIMESERIES RAIN", "4:00 1.0 TIMESERIES OWN")
    own = "[TIMESERIES]\nOWN 0:00 0\nOWN 4:00 0\nOWN 20:00 0.8\nOWN 24:00 0\n"
    (tmp_path / model.name).write_text(text.replace("[TIMESERIES]\n", own))
    (tmp_path / LIMITED.name).write_text(LIMITED.read_text())
    site_file = load_site(tmp_path / LIMITED.name)
    assert model_rain(site_file).depths(4 * HOUR)[5] == pytest.approx(3.2 * 0.0254, rel=0.03)
    blind, told = (
        simulate(Experiment(site_file, design_from_site(site_file.site), forecast=kind), "mpc")
        for kind in ("none", "perfect")
    )
    assert told.trace.depths[399].sum() < blind.trace.depths[399].sum() - 0.1
