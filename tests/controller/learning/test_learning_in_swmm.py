"""The dry pond, whose valve's coefficient is 0.65, under site files that say otherwise."""

import pytest

from controller.site.lessons import Lessons, learned_keys
from tests.support.dry_pond import Outcome, pond, showers

VALVE = 'shape = "circular"\n'
STRICT = ("max_flow = 2.0", "strict = true\nmax_flow = 2.0")


def told(coefficient):
    return VALVE, f"{VALVE}discharge_coefficient = {coefficient}\n"


def learnt(folder, rain, *site, model=(), **others):
    site_file = pond(folder, model, site)
    outcome = Outcome(site_file, rain, **others)
    return outcome, learned_keys(site_file.site, outcome.metrics.lessons)


@pytest.mark.parametrize(("coefficient", "noise"), [(0.52, 0), (1.0, 0), (0.52, 0.01)])
def test_a_wrong_rating_is_learnt_in_one_drawdown(tmp_path, coefficient, noise):
    outcome, keys = learnt(tmp_path, showers(100, (4, 6, 1.5)), told(coefficient), noise=noise)
    assert keys["VALVE"]["discharge_coefficient"] == pytest.approx(0.65, abs=0.04)
    assert outcome.drawdown_h < 72
    assert not outcome.metrics.alarms


def test_a_true_file_is_left_as_it_is_through_drizzle_in_the_drawdown(tmp_path):
    outcome, _ = learnt(tmp_path, showers(100, (4, 6, 1.5), (42, 3, 0.03), (52, 6, 0.08)))
    assert outcome.metrics.lessons == Lessons()
    assert not outcome.metrics.alarms


def test_learning_can_be_turned_off(tmp_path):
    off = "[swmm]", "[control]\nlearning = false\n\n[swmm]"
    outcome, _ = learnt(tmp_path, showers(70, (4, 6, 1.5)), told(0.52), off)
    assert outcome.metrics.lessons == Lessons()


def test_a_strict_limit_holds_once_the_rating_is_learnt_and_someone_is_told(tmp_path):
    outcome, _ = learnt(tmp_path, showers(110, (4, 6, 2.6), (90, 6, 2.6)), told(0.52), STRICT)
    assert outcome.between(outcome.flows, 0, 20).max() > 2.4
    assert 1.9 < outcome.between(outcome.flows, 90, 110).max() < 2.06
    assert "model_mismatch" in outcome.metrics.alarms


def test_a_strict_limit_does_not_trust_a_weaker_rating(tmp_path):
    outcome, keys = learnt(tmp_path, showers(110, (4, 6, 2.0), (90, 6, 2.6)), told(1.0), STRICT)
    assert keys["VALVE"]["discharge_coefficient"] < 0.7
    assert outcome.flows.max() == pytest.approx(2 * 0.65, rel=0.05)


def test_a_rating_past_its_bounds_is_an_alarm(tmp_path):
    outcome, keys = learnt(tmp_path, showers(70, (4, 6, 1.5)), told(0.28))
    assert keys["VALVE"]["discharge_coefficient"] == pytest.approx(1.8 * 0.28)
    assert "model_mismatch" in outcome.metrics.alarms


def test_seepage_is_learnt_while_the_valve_is_shut(tmp_path):
    _, keys = learnt(tmp_path, showers(40, (4, 3, 1.5)), model=[("CONSTANT 0.10", "CONSTANT 3")])
    assert keys["POND"]["seepage"] == pytest.approx(3, rel=0.2)


@pytest.mark.long
def test_a_catchment_is_learnt_from_storms_that_were_well_forecast(tmp_path):
    storms = showers(8 * 90, *((4 + 90 * k, 5, 0.7 + 0.2 * (k % 3)) for k in range(8)))
    _, keys = learnt(tmp_path, storms, ("836352.0", "500000.0"), forecast="perfect")
    assert keys["POND"]["catchment"] == pytest.approx(836_352, rel=0.2)


def test_days_of_drizzle_through_a_full_pond_are_not_learnt_as_a_weak_valve(tmp_path):
    drizzle = [(10 + 5 * k, 5, 0.12 + 0.08 * (k % 3)) for k in range(12)]
    outcome, _ = learnt(tmp_path, showers(110, (4, 6, 1.5), *drizzle))
    assert outcome.metrics.lessons == Lessons()
    assert outcome.between(outcome.flows, 20, 110).max() < 2.1
