"""The screen's thresholds, each from both sides, on a gauge of round numbers."""

from dataclasses import replace

import pytest

from controller.sensing.screen import (
    Suspect,
    TrustedLevel,
    awaiting_thaw,
    repeats_a_lie,
    screen_level,
)
from controller.site.gauge import Gauge, LevelSensor
from hal.port import Quality

GOOD, SPIKE, FAST, ZERO = Quality.GOOD, Quality.SPIKE, Quality.TOO_FAST, Quality.DROPPED_TO_ZERO
# In the 128 s between readings, the water can rise by 8 and fall by 4. The slack is 1.
SENSOR = LevelSensor(True, 0.0, 1.0, 1 / 16, 1 / 32, None, 9000.0)
WET = Gauge(SENSOR, -10.0, 150.0, 40.0, 80.0, (99.0, 105.0), 0.25, True)
DRY = WET._replace(aim=3.0)
COARSE = WET._replace(aim=6.0, sensor=replace(SENSOR, jump=2.0))
NOW_S = 20_000.0
STEADY = TrustedLevel(50.0, NOW_S - 128, proof=3)


def screened(depth, trusted=STEADY, gauge=WET, **given):
    return screen_level(gauge, trusted, depth, time_s=NOW_S, dt=128.0, **given)


def verdict(depth, gauge=WET, given=None, **trusted):
    return screened(depth, STEADY._replace(**trusted), gauge, **given or {})[1]


def test_the_level_may_fall_at_any_speed_to_a_spillways_crest_but_no_further():
    spilling = WET._replace(sensor=replace(SENSOR, crest=30.0))
    assert [verdict(depth, spilling) for depth in (25.0, 24.9)] == [SPIKE, FAST]
    low = STEADY._replace(depth=20.0)
    assert [screened(each, low, spilling)[1] for each in (15.0, 14.9)] == [SPIKE, FAST]


def test_the_range_and_the_no_echo_value_leave_the_trusted_level_alone():
    deaf = WET._replace(sensor=replace(SENSOR, no_echo=50.5))
    assert [screened(depth, None)[1] for depth in (-10, 150)] == [GOOD, GOOD]
    assert screened(150.1) == screened(-10.1) == (STEADY, Quality.OUT_OF_RANGE)
    assert screened(50.25, gauge=deaf) == (STEADY, Quality.NO_ECHO)
    assert verdict(50.24, deaf) is GOOD


@pytest.mark.parametrize(
    ("gauge", "depth", "proof"),
    [(WET, 1.1, 1), (WET, 1, 0), (DRY, 0, 1), (DRY._replace(aim=3.1), 0, 0)],
)
def test_zero_proves_nothing_in_a_pond_that_should_hold_water(gauge, depth, proof):
    assert screened(depth, None, gauge) == (TrustedLevel(depth, NOW_S, proof=proof), GOOD)
    assert screened(depth, TrustedLevel(depth, 0, proof=2), gauge)[0].proof == 2 + proof


@pytest.mark.parametrize(("gap_s", "step"), [(512, 0.25), (128, 1), (32, 1)])
def test_a_believed_reading_keeps_the_step_per_reading_and_drops_the_suspect(gap_s, step):
    trusted = TrustedLevel(50, NOW_S - gap_s, 0, 3, Suspect(SPIKE, 0, 55, 55), 30, 700)
    assert screened(51, trusted) == (TrustedLevel(51, NOW_S, step, 3, None, 30, 700, NOW_S), GOOD)


@pytest.mark.parametrize(
    ("step", "given", "low", "high"),
    [
        (0, {}, 49, 51),
        (1.5, {}, 49, 54),
        (-1.5, {}, 46, 51),
        (1.5, {"predicted": 47}, 46, 54),
        (0, {"noise": 0.25}, 48.5, 51.5),
        (0, {"stride": 2}, 48, 52),
        (0, {"stride": 9}, 47, 53),
    ],
)
def test_a_reading_is_believed_near_the_last_the_trend_or_the_model(step, given, low, high):
    found = [verdict(depth, given=given, step=step) for depth in (low - 0.1, low, high, high + 0.1)]
    assert found == [SPIKE, GOOD, GOOD, SPIKE]


def test_a_change_that_the_basin_is_not_capable_of_is_too_fast_once_the_level_is_proven():
    assert [verdict(depth) for depth in (44.9, 45, 59, 59.1)] == [FAST, SPIKE, SPIKE, FAST]
    assert verdict(70, proof=2) is SPIKE
    assert screened(70)[0] == STEADY._replace(suspect=Suspect(FAST, NOW_S, 70, 70))


def test_a_drop_to_zero_is_known_as_one():
    assert [verdict(1), verdict(1.1), verdict(0, WET._replace(has_floor=False))] == [
        ZERO,
        FAST,
        FAST,
    ]
    assert [verdict(0, proof=2), verdict(0, proof=1)] == [ZERO, SPIKE]
    levels = [STEADY._replace(depth=depth) for depth in (6, 6.1)]
    assert [screened(0, level, noise=1 / 3)[1] for level in levels] == [SPIKE, ZERO]


@pytest.mark.parametrize(
    ("depth", "ago_s", "quality"), [(21, 1800, SPIKE), (21, 1801, FAST), (21.1, 0, FAST)]
)
def test_a_return_to_the_level_before_a_recent_clearing_is_easily_believed(depth, ago_s, quality):
    assert verdict(depth, former_depth=20, former_s=NOW_S - ago_s) is quality


def after(suspect, depth, gauge=WET, predicted=None, **trusted):
    return screened(depth, STEADY._replace(suspect=suspect, **trusted), gauge, predicted=predicted)


def test_one_reading_that_agrees_clears_a_spike():
    cleared = TrustedLevel(57, NOW_S, 2, 3, None, 50, NOW_S)
    assert after(Suspect(SPIKE, 0, 55, 55), 57) == (cleared, GOOD)


@pytest.mark.parametrize(
    ("suspect", "low", "high"),
    [
        (Suspect(SPIKE, 0, 30, 30), 25, 31),
        (Suspect(SPIKE, 0, 56, 56), 55, 65),
        (Suspect(SPIKE, 0, 70, 70), 69, 91),
        (Suspect(FAST, 0, 62, 70, readings=2), 65, 83),
    ],
)
def test_a_reading_agrees_if_water_could_have_gone_there_from_the_suspect(suspect, low, high):
    found = [after(suspect, depth)[1] is GOOD for depth in (low - 0.1, low, high, high + 0.1)]
    assert found == [False, True, True, False]


def test_a_leap_takes_three_readings_that_move_on_or_stand_at_the_rim():
    first = Suspect(FAST, NOW_S - 128, 70, 70)
    second = after(first, 73)[0].suspect
    assert second == first._replace(last=73, readings=2, flickered=True)
    assert [after(second, depth)[1] for depth in (71, 71.1)] == [FAST, GOOD]
    assert after(first, 70)[0].suspect.flickered is False
    assert after(second._replace(last=70), 70)[0].suspect.flickered is True
    assert after(Suspect(FAST, NOW_S, 100, 100, 2), 100)[1] is GOOD


def test_a_model_that_drifts_towards_a_stuck_sensor_does_not_clear_it():
    assert after(Suspect(FAST, NOW_S, 70, 70, 5), 70, predicted=70)[1] is FAST


@pytest.mark.parametrize(
    ("depth", "stood_s", "unseen_s", "flickered", "quality"),
    [
        (79, 1800, 0, True, GOOD),
        (79, 1799, 0, True, FAST),
        (79, 1800, 0, False, FAST),
        (80, 1800, 9000, True, FAST),
        (80, 1800, 9001, True, GOOD),
    ],
)
def test_a_live_signal_is_believed_in_the_end(depth, stood_s, unseen_s, flickered, quality):
    suspect = Suspect(FAST, NOW_S - stood_s, depth, depth, 9, flickered)
    assert after(suspect, depth, time_s=suspect.since_s - unseen_s)[1] is quality


@pytest.mark.parametrize(
    ("gauge", "depth", "flickered", "most_predicted"),
    [
        (DRY, 0.5, False, 1.5),
        (DRY, -0.5, False, 1),
        (DRY, 0.5, True, 30),
        (COARSE, 0.5, False, 2.5),
        (COARSE._replace(high_depth=8), 0.5, True, 6.5),
        (WET, 0.5, True, 20),
    ],
)
def test_a_long_zero_is_believed_once_the_model_is_near_it(gauge, depth, flickered, most_predicted):
    suspect = Suspect(ZERO, 0, depth, depth, 9, flickered)
    predictions = most_predicted, most_predicted + 0.1, None
    assert [after(suspect, depth, gauge, p)[1] for p in predictions] == [GOOD, ZERO, ZERO]


def test_a_dead_zero_is_never_believed_in_a_wet_pond_but_a_live_one_outweighs_a_frozen_level():
    dead = Suspect(ZERO, 0, 0, 0, 9)
    assert after(dead, 0, predicted=0, proof=2)[1] is ZERO
    assert after(dead._replace(flickered=True), 0, predicted=50, proof=2)[1] is GOOD


@pytest.mark.parametrize(
    ("suspect", "edge"),
    [(Suspect(ZERO, 0, 0.5, 0), 1.5), (Suspect(ZERO, 0, -3, 0), 1), (Suspect(FAST, 0, 70, 0), 71)],
)
def test_a_lie_is_repeated_within_the_slack_of_where_it_began(suspect, edge):
    trusted = STEADY._replace(suspect=suspect)
    assert [repeats_a_lie(WET, trusted, depth) for depth in (edge, edge + 0.1)] == [True, False]


def test_a_spike_is_no_lie_to_repeat():
    assert not repeats_a_lie(WET, STEADY._replace(suspect=Suspect(SPIKE, 0, 55, 55)), 55)
    assert not repeats_a_lie(WET, STEADY, 50)


@pytest.mark.parametrize(("proof", "left"), [(3, 2), (1, 1)])
def test_a_frozen_level_is_no_longer_proven(proof, left):
    frozen = TrustedLevel(50, 7, 0.5, proof, Suspect(SPIKE, 0, 55, 55))
    assert awaiting_thaw(frozen) == TrustedLevel(50, 7, 0, left)


@pytest.mark.parametrize(("depth", "step", "quality"), [(100, 0, GOOD), (100, 0.1, ZERO)])
def test_a_live_zero_outweighs_a_level_that_stood_dead_still_at_the_rim(depth, step, quality):
    trusted = STEADY._replace(depth=depth, step=step, suspect=Suspect(ZERO, 0, 0, 0, 9, True))
    assert screened(0, trusted, predicted=90)[1] is quality


SLOW = WET._replace(sensor=replace(SENSOR, interval_s=128.0))


def test_a_slow_sensors_rise_is_taken_on_trust_if_the_water_could_have_made_it():
    """Three quarters of its interval went unwatched, which is time to rise by 6."""
    trusted, quality = screened(59.0, gauge=SLOW, stride=4.0)
    assert (quality, trusted.former_depth, trusted.former_s) == (GOOD, 50.0, NOW_S)
    assert trusted[:4] == (59.0, NOW_S, 9.0, 3)
    assert screened(59.1, gauge=SLOW, stride=4.0)[1] is not GOOD
    assert screened(53.0, gauge=SLOW, stride=4.0)[0].former_depth is None
    assert [verdict(d, given={"stride": 2.0}) for d in (48.0, 47.9)] == [GOOD, SPIKE]


def test_the_level_may_be_as_low_as_if_the_inflow_had_stopped():
    assert [verdict(d, given={"least": 45.0}) for d in (44.0, 43.9)] == [GOOD, SPIKE]


def test_a_reading_that_is_back_from_a_leap_taken_on_trust_is_believed():
    leapt = {"step": 9.0, "former_depth": 41.0, "former_s": STEADY.time_s}

    def is_believed(depth, **others):
        return verdict(depth, given={"least": 48.0}, **leapt | others) is GOOD

    assert [is_believed(depth) for depth in (37.9, 38.0, 42.0, 42.1)] == [False, True, True, False]
    assert not is_believed(41.0, former_s=STEADY.time_s - 128)
    assert not is_believed(41.0, former_depth=None)


def after_a_stray(depth=54.0, first=54.0, ago_s=600.0, gap_s=128.0, readings=1, gauge=WET):
    suspect = Suspect(SPIKE, NOW_S - 128, first, first, readings)
    trusted = TrustedLevel(50.0, suspect.since_s - gap_s, 0.0, 3, suspect, strayed_s=NOW_S - ago_s)
    return screened(depth, trusted, gauge)[1]


def test_a_sensor_that_has_strayed_must_show_a_leap_six_times_unless_it_goes_on():
    assert after_a_stray() is after_a_stray(readings=4) is after_a_stray(46, 46) is SPIKE
    assert after_a_stray(readings=5) is after_a_stray(52, 52) is GOOD
    assert [after_a_stray(depth) for depth in (54.9, 55.0)] == [SPIKE, GOOD]
    assert [after_a_stray(depth, 46.0) for depth in (45.1, 45.0)] == [SPIKE, GOOD]


def test_but_not_three_hours_later_nor_after_a_gap_nor_for_a_slow_sensors_rise():
    assert [after_a_stray(ago_s=s) for s in (10_800, 10_801)] == [SPIKE, GOOD]
    assert [after_a_stray(gap_s=s) for s in (600, 601)] == [SPIKE, GOOD]
    slower = WET._replace(sensor=replace(SENSOR, interval_s=200.0))
    assert after_a_stray(58, 58, gauge=slower) is GOOD
    found = [after_a_stray(46, 46, ago_s=s, gauge=slower) for s in (12_000, 12_001)]
    assert found == [SPIKE, GOOD]
