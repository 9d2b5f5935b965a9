from random import Random

import numpy as np
import pytest

from controller.site.load import load_site
from hal.errors import InputError
from sim.campaign.storms import RecordedStorms
from sim.campaign.trial import draw_trial
from sim.example.demo import MCITY
from sim.rain.nsrp import Nsrp
from tests.support.storms import storm

STORMS = RecordedStorms(Nsrp().generate(730, 0))


def test_every_run_begins_dry_has_half_an_inch_and_ends_dry():
    runs = [STORMS(Random(seed)) for seed in range(200)]
    for rain in runs:
        early, late = np.interp([4 * 3600, 36 * 3600], rain.times_s, rain.cumulative)
        assert (early, late, rain.duration_s) == (0, rain.total, 48 * 3600)
        assert rain.total >= 0.0127 - 1e-9
    assert max(rain.total for rain in runs) > 0.04


def test_a_recorded_storm_keeps_its_depth_and_its_intensity():
    rain = RecordedStorms(storm(2, 4, after_hours=5, days=37 / 24).record)(Random(0))
    assert (rain.total, rain.depths(900).max()) == pytest.approx((0.0508, 0.0508 / 16))


@pytest.mark.parametrize("record", [storm(0.4, after_hours=9, days=5), storm(after_hours=9)])
def test_a_record_that_is_too_dry_or_too_short_is_refused(record):
    with pytest.raises(InputError, match="Give a longer one"):
        RecordedStorms(record.record)


def test_a_seed_meets_the_same_faults_in_every_campaign():
    base = load_site(MCITY)
    hard, usual = draw_trial(base, 7), draw_trial(base, 7, STORMS, watchdogs=True)
    assert (hard.equipment, hard.traits) == (usual.equipment, usual.traits)
    assert hard.site_file.site.limits == usual.site_file.site.limits
