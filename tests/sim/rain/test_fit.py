from dataclasses import replace

import numpy as np
import pytest

from hal.errors import InputError
from readers.rain.read import read_rain
from readers.rain.record import Rain
from sim.rain.fit import fit_nsrp
from sim.rain.nsrp import Nsrp

FRONTAL = Nsrp(40 * 3600, 12, 5 * 3600, 2400, 0.8e-3 / 3600, 1.0)
CONVECTIVE = Nsrp(150 * 3600, 3, 3600, 900, 12e-3 / 3600, 0.8)


def gauged(rain, step_s):
    totals = np.append(0.0, np.cumsum(rain.depths(step_s)))
    return Rain(rain.start, np.arange(totals.size) * float(step_s), totals)


@pytest.mark.parametrize("step_s", [900, 3600])
@pytest.mark.parametrize("truth", [FRONTAL, CONVECTIVE])
def test_decades_of_known_rain_give_back_its_moments(truth, step_s):
    rain = gauged(truth.generate(60 * 365, 1), step_s)
    fit = fit_nsrp(rain)
    assert fit.nsrp.mean(rain.duration_s) == pytest.approx(rain.total, rel=1e-12)
    assert min(moment.step_s for moment in fit.moments) == step_s
    for level_s in (step_s, 2 * 3600, 86400):
        variance, correlation, wet = np.array(
            [
                (
                    model.autocovariance(level_s, 0),
                    model.autocovariance(level_s, 1) / model.autocovariance(level_s, 0),
                    1 - model.dry_share(level_s),
                )
                for model in (fit.nsrp, truth)
            ]
        ).T
        assert variance[0] / variance[1] == pytest.approx(1, abs=0.15)
        assert correlation[0] == pytest.approx(correlation[1], abs=0.03)
        assert wet[0] == pytest.approx(wet[1], rel=0.05)
    assert fit.nsrp.long_run_variance(180) / truth.long_run_variance(180) == pytest.approx(1, 0.15)


def test_the_observed_year_is_matched_at_every_level(public_data):
    rain = read_rain(public_data / "rain/pond_study_15min_2021.csv", default_unit="in")
    fit = fit_nsrp(rain)
    assert fit == fit_nsrp(rain)
    assert {moment.step_s / 3600 for moment in fit.moments} == {0.25, 1, 3, 6, 24}
    for name, _, observed, modelled in fit.moments:
        if name in ("mean", "variance"):
            assert modelled / observed == pytest.approx(1, abs=1e-9 if name == "mean" else 0.1)
        else:
            assert modelled == pytest.approx(observed, abs=0.08)


def test_records_that_cannot_be_fitted_say_why():
    year = Nsrp().generate(365, 1)
    for rain, reason in (
        (Nsrp().generate(20, 1), "too short.*20 days"),
        (replace(year, cumulative=0 * year.cumulative), "too dry"),
        (gauged(year, 86400), "too coarse.*24 hours"),
        (replace(gauged(year, 3600), cumulative=1e-4 * np.arange(365 * 24 + 1)), "never dry"),
    ):
        with pytest.raises(InputError, match=reason):
            fit_nsrp(rain)
