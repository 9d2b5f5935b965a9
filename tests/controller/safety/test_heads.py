"""A strict limit holds at the level that the period may bring, not only at the last one read."""

import pytest

from tests.support.bench import Asking, Bench


def outfall_after(readings_ft, depth_ft):
    """The flow at that depth, through the opening that the readings led to. The limit is 2."""
    limits = [{"gates": ["V2"], "max_flow": 2.0, "strict": True}]
    bench = Bench(Asking(0, 9), site={"limits": limits})
    for reading in readings_ft:
        decision = bench.run((0, 3.99, reading))
    return bench.flows((0, 3.99, depth_ft), decision.openings)[1]


def test_a_strict_limit_holds_as_a_storm_breaks_on_a_shallow_pond():
    assert 1.7 < outfall_after((0.6, 0.6, 0.6, 0.63, 0.72, 0.9), 1.26) <= 2.1


def test_a_strict_limit_holds_when_the_level_drops_out_as_a_storm_breaks():
    assert 1.5 < outfall_after((0.6, 0.6, 0.6, 0.63, 0.72, None), 1.26) <= 2.1


@pytest.mark.parametrize("readings_ft", [[1.0], [1.0, 1.5], [1.0, None], [None, 1.5]])
def test_a_strict_limit_holds_when_the_service_starts_in_a_fast_rise(readings_ft):
    assert 1.4 < outfall_after(readings_ft, 1.0 + 0.5 * len(readings_ft)) <= 2.1


def test_the_room_left_at_a_start_is_given_back_once_the_inflow_is_known():
    assert outfall_after([1.0, 1.0], 1.0) == pytest.approx(2, rel=0.02)
