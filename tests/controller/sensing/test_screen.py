import math
import random

import pytest

from controller.sensing.screen import TrustedLevel, awaiting_thaw, screen_level
from hal.port import Quality
from sim.example.demo import DRY_POND
from tests.support.levels import pond, verdicts
from tests.support.sites import document, site_of

WET = pond(2.0, 800.0, target_depth=1.0)
DRY = pond(2.0, 800.0)
CALM = [1.0] * 10
GAP = [None] * 20


def believed(basin, depths, **given):
    return [quality is Quality.GOOD for quality in verdicts(basin, depths, **given)]


def noisy(depth, sigma, count):
    gauss = random.Random(1).gauss
    return [gauss(depth, sigma) for _ in range(count)]


@pytest.mark.parametrize("depth", [-0.3, 3.1, 65535.0, math.nan, math.inf])
def test_an_impossible_depth_is_out_of_range(depth):
    assert verdicts(WET, [depth, 1.0, depth])[::2] == [Quality.OUT_OF_RANGE] * 2


def test_the_named_no_echo_value_is_never_believed():
    basin = pond(2.0, 800.0, no_echo_depth=0.3)
    assert set(verdicts(basin, [0.3] * 50)) == {Quality.NO_ECHO}


@pytest.mark.parametrize("gap", [[], GAP], ids=["at once", "after a gap"])
@pytest.mark.parametrize(
    "lie",
    [
        [1.2],
        [0.8],
        [1.9, 1.9],
        [1.9, 1.4, 0.2, 2.6, 1.5, 0.5, 1.8],
        [1.9] * 500,
        noisy(1.9, 0.01, 100),
        [0.3] * 500,
        [0.0] * 500,
        noisy(0.0, 0.015, 100),
    ],
    ids=["up", "down", "two", "burst", "high", "noisy high", "no echo", "zero", "noisy zero"],
)
def test_a_lie_is_rejected_and_the_truth_believed_at_once(lie, gap):
    found = believed(WET, CALM + gap + lie + CALM)[len(CALM + gap) :]
    assert found == [False] * len(lie) + [True] * len(CALM)


def test_a_spillway_does_not_explain_a_fall_that_is_under_its_crest():
    basin = site_of(document(DRY_POND)).basins[0]
    assert believed(basin, [1.4] * 10 + [1.0] * 20) == [True] * 10 + [False] * 20


def test_a_dry_pond_is_no_fault_and_its_sensor_can_still_stick():
    assert believed(DRY, [0.0] * 50 + [1.9] * 50 + [0.0]) == [True] * 50 + [False] * 50 + [True]


@pytest.mark.parametrize(("basin", "depth"), [(WET, 1.0), (DRY, 0.0)])
def test_a_burst_that_got_through_does_not_lock_out_the_truth(basin, depth):
    assert all(believed(basin, [depth] * 10 + [depth + 0.3] * 6 + [depth] * 10)[-9:])


@pytest.mark.parametrize("rise", [0.02, 0.1, 0.3, 0.5, 1.0, 2.0])
@pytest.mark.parametrize(("basin", "depth"), [(WET, 1.0), (DRY, 0.0)])
def test_a_real_rise_to_the_rim_gets_through(basin, depth, rise):
    found = believed(basin, [depth] * 10 + [min(depth + rise * k, 2.0) for k in range(1, 120)])
    assert found.count(False) <= (1 if rise <= 0.3 else 2)


def test_a_level_that_moved_in_a_gap_is_believed_once_it_moves_on():
    assert all(believed(WET, CALM + GAP + [1.8 - 0.025 * k for k in range(10)])[-7:])


@pytest.mark.parametrize("lie", [[1.9], [0.0], [0.0] * 30, [1.9, 1.9]])
def test_a_first_reading_may_be_the_lie(lie):
    assert all(believed(WET, lie + CALM)[-9:])


@pytest.mark.parametrize("depth", [0.5, 1.5])
def test_a_remounted_sensor_is_believed_after_half_an_hour(depth):
    assert believed(WET, CALM + noisy(depth, 0.002, 20))[10:] == [False] * 10 + [True] * 10


@pytest.mark.parametrize(("basin", "in_the_end"), [(DRY, True), (WET, False)])
def test_only_a_dry_pond_can_drain_to_meet_a_zero(basin, in_the_end):
    track = TrustedLevel(1.0, 0.0, proof=3)
    for k in range(1, 30):
        predicted = max(1.0 - 0.05 * k, 0.0)
        track, quality = screen_level(
            basin.gauge, track, 0.0, time_s=180 * k, dt=180, predicted=predicted
        )
    assert (quality is Quality.GOOD) == in_the_end


@pytest.mark.parametrize(
    ("predicted", "frozen", "flicker", "in_the_end"),
    [
        (0.1, False, 1e-4, True),
        (0.45, False, 1e-4, True),
        (0.6, False, 1e-4, False),
        (1.0, True, 1e-4, True),
        (1.0, True, 0, False),
        (0.1, False, 0, False),
    ],
)
def test_a_live_zero_outweighs_a_low_or_frozen_level(predicted, frozen, flicker, in_the_end):
    track = TrustedLevel(1.0, 0.0, proof=3)
    track = awaiting_thaw(track) if frozen else track
    for k in range(1, 30):
        track, quality = screen_level(
            WET.gauge,
            track,
            0.03 + flicker * (k % 2),
            time_s=180 * k,
            dt=180,
            predicted=max(1.0 - 0.05 * k, predicted),
        )
        assert k > 10 or quality is Quality.DROPPED_TO_ZERO
    assert (quality is Quality.GOOD) == in_the_end


def test_known_noise_is_not_taken_for_spikes():
    assert all(believed(WET, noisy(1.0, 0.04, 2000), noise=0.04))
