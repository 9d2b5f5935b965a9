import pytest

from controller.safety.resolver import Cause
from controller.safety.rules.limits import soft_limits, strict_limits, strict_limits_without_starts
from controller.sensing.battery import Charge
from tests.support.rules import bounds, manual, scene, soft, started, strict


def limited(rule, limits, goals=None, earlier=(), **others):
    return bounds(rule, Cause.LIMIT, scene(limits=limits, **others), goals, earlier)


def test_each_kind_of_limit_has_its_own_rule():
    limits = [strict(0.5, 1), soft(0.25, 2), soft(1.0, 0)]
    assert limited(strict_limits, limits) == {1: (0, 0.5)}
    assert limited(soft_limits, limits) == {2: (0, 0.25)}
    assert limited(soft_limits, limits[:1]) == {}


def test_a_gate_over_its_limit_closes_a_little_further_than_it_must():
    assert limited(soft_limits, [soft(0.5, 1)], last_sent={1: 0.6}) == {1: (0, 0.995 * 0.5)}


@pytest.mark.parametrize(
    ("rule", "limit", "per_hour", "depth", "head"),
    [
        (strict_limits, strict, 21, 1.0, 1.05),
        (strict_limits, strict, 7, 1.0, 1.15),
        (strict_limits, strict, 7, 1.9, 2.0),
        (soft_limits, soft, 7, 1.0, 1.05),
    ],
)
def test_a_strict_limit_holds_until_the_gate_can_move_again(rule, limit, per_hour, depth, head):
    rising = {"depths": (1, depth), "actuator": {"starts_per_hour": per_hour}}
    assert limited(rule, [limit(0.5, 1)], {0: 0.5}, **rising) == {1: (0, 0.5 / head)}


def test_a_falling_level_is_not_counted_on():
    found = limited(strict_limits, [strict(0.5, 1)], {1: 0.5}, actuator={"starts_per_hour": 7})
    assert found == {1: (0, 0.5)}


def test_a_gate_claims_no_more_of_a_shared_limit_than_its_own_allows():
    floods = [(7, 1, 1.0, 1.0), (7, 2, 1.0, 1.0)]
    found = limited(strict_limits, [strict(0.6, 1, 2), strict(0.2, 1)], earlier=floods)
    assert found == {1: (0, 0.1), 2: (0, 0.5)}


@pytest.mark.parametrize(
    ("rule", "limit", "widest"), [(strict_limits, strict, 0.2), (soft_limits, soft, 0.8)]
)
def test_under_a_strict_limit_a_gate_waits_for_one_that_is_still_closing(rule, limit, widest):
    closing = {"last_sent": {1: 0.6}}
    found = limited(rule, [limit(0.8, 1, 2)], earlier=[(7, 2, 1.0, 1.0)], **closing)
    assert found == {1: (0, 0), 2: (0, widest)}


def test_what_is_left_while_one_closes_goes_to_the_gate_that_needs_it():
    closing = {"last_sent": {0: 0.6}}
    earlier = [(3, 0, 0.3, 0.3), (7, 2, 0.2, 1.0)]
    found = limited(strict_limits, [strict(0.8, 0, 2)], earlier=earlier, **closing)
    assert found[2] == (0, 0.2)


def without_starts(count, last_sent, goal=0.9, earlier=(), **others):
    others |= {"last_sent": {1: last_sent}, "starts": {1: started(count)}}
    return limited(strict_limits_without_starts, [strict(1, 1)], {1: goal}, earlier, **others)


def test_the_last_start_goes_no_wider_than_a_brimming_basin_allows():
    assert without_starts(19, 0.2) == without_starts(20, None) == {}
    assert without_starts(20, 0.2) == {1: (0, 0.5)}
    assert without_starts(20, 0.7, earlier=[(1, 1, 0, 0.7)]) == {1: (0, 0.7)}
    assert without_starts(20, 0.7, earlier=[(1, 1, 0, 0.69)]) == {1: (0, 0.5)}


def test_an_operators_move_leaves_the_last_start_in_hand():
    assert without_starts(20, 0.2, statuses={1: manual(0.9)}) == {}
    assert without_starts(21, 0.2, statuses={1: manual(0.9)}) == {1: (0, 0.5)}


def test_on_a_dying_battery_any_setpoint_may_be_the_last():
    inputs = scene(limits=[strict(1, 1)], last_sent={1: 0.7})
    inputs.charge = Charge.CRITICAL
    assert bounds(strict_limits_without_starts, Cause.LIMIT, inputs, {1: 0.9}) == {1: (0, 0.5)}
