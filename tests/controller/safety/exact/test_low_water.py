import pytest

from controller.safety.resolver import Cause
from controller.safety.rules.low_water import (
    min_depth,
    targets_while_degraded,
    until_the_next_reading,
)
from tests.support.rules import BLIND, bounds, scene, started, stuck


def kept(depths=(1, 1), goals=None, i=1, **others):
    """At its target, the basin has 100 m³ to spare: 0.5 m³/s for a period."""
    inputs = scene(depths, basins={i: {"min_depth": 0.95}}, **others)
    return bounds(min_depth, Cause.MIN_DEPTH, inputs, goals)


def test_no_more_leaves_than_stands_over_the_minimum():
    assert [kept(), kept(goals={1: 0.9})] == [{1: (0, 0.5)}] * 2
    assert kept((1, 0.9)) == {1: (0, 0)}
    assert kept((1, 1.2)) == {}


def test_inflow_counts_for_a_quarter_of_an_hour():
    assert kept(inflows=(0, 0.2)) == {1: (0, 0.7 / 1.01)}
    found = kept(inflows=(0, 0.2), actuator={"starts_per_hour": 4})
    assert found == {1: (0, (100 + 0.2 * 900) / 1200 / 1.01)}


@pytest.mark.parametrize(
    ("count", "inflow", "counted"), [(19, 0.2, 0.2), (20, 0.2, 0), (20, -0.1, -0.1)]
)
def test_the_last_start_counts_on_no_inflow(count, inflow, counted):
    found = kept(inflows=(0, inflow), starts={1: started(count, 3000)})
    assert found == {1: (0, (100 / 600 + counted) / (1 + inflow / 20))}


@pytest.mark.parametrize(("last_sent", "goal"), [(0.2, 0.9), (0.9, 0.2)])
def test_a_gate_upstream_counts_for_what_it_passes_and_will_go_on_passing(last_sent, goal):
    assert kept(goals={0: goal}, last_sent={0: last_sent}) == {1: (0, 0.7)}


def test_a_gate_upstream_counts_for_nothing_until_a_slow_sensor_has_shown_its_water():
    fed = {"goals": {0: 0.2}, "last_sent": {0: 0.2}}
    unseen = {1: {"blind_s": 250.0, "late_s": 150.0}}
    assert kept(beliefs=unseen, **fed) == {1: (0, (100 - 0.2 * 400) / 200)}
    assert kept(beliefs=unseen, measured={1: False}, **fed) == {1: (0, 0.7)}


def test_a_slow_gate_passes_water_as_it_closes():
    slow = {"actuator": {"travel_s": 800}}
    assert kept(**slow) == {1: (0, 0.5)}
    assert kept(goals={1: 0.5}, **slow) == {1: (0, 100 / 400)}
    assert kept(last_sent={1: 0.5}, **slow) == {1: (0, 0.995 * 100 / 400)}


def test_a_gate_need_not_move_for_the_last_20_cubic_metres():
    assert kept(last_sent={1: 0.599}) == {1: (0, 0.599)}
    assert kept(last_sent={1: 0.601}) == {1: (0, 0.995 * 0.5)}


def test_a_basins_gates_share_the_water_and_the_leeway():
    assert kept(i=0) == {0: (0, 0.25), 2: (0, 0.25)}
    assert kept(i=0, last_sent={0: 0.29, 2: 0.29}) == {0: (0, 0.29), 2: (0, 0.29)}
    assert kept(i=0, last_sent={0: 0.31, 2: 0.31})[0] == (0, 0.995 * 0.25)


def degraded(**others):
    return bounds(targets_while_degraded, Cause.TARGET, scene(**others))


def test_while_a_gate_is_out_the_others_stop_at_their_targets():
    assert degraded(statuses={0: stuck(0.0)}) == {1: (0, 0), 2: (0, 0)}
    assert degraded(statuses={1: BLIND}) == {0: (0, 0), 2: (0, 0)}
    assert degraded(statuses={0: BLIND, 2: BLIND}, depths=(1, 1.025)) == {1: (0, 0.25 / 1.025)}


def test_not_when_all_is_well_nor_before_a_storm_nor_in_a_dry_pond():
    assert degraded() == degraded(statuses={0: BLIND}, making_room=True) == {}
    dry = {1: {"target_depth": 0.0}}
    assert degraded(statuses={0: BLIND, 2: BLIND}, basins=dry, depths=(1, 0.01)) == {}


def test_what_a_gate_passes_now_does_not_count_as_inflow():
    assert kept(goals={1: 0.3}, last_sent={1: 0.3}) == {1: (0, 0.5)}


def test_a_gate_with_no_head_to_speak_of_is_not_opened_under_the_minimum():
    assert kept((1, 0), goals={1: 1}, last_sent={1: 0}) == {1: (0, 0)}


def unseen(depths=(1, 1), blind_s=400.0, **others):
    inputs = scene(depths, beliefs={1: {"blind_s": blind_s}}, **others)
    return bounds(until_the_next_reading, Cause.UNSEEN, inputs)


def test_between_slow_readings_a_pool_is_drawn_down_by_three_percent_of_its_depth():
    """That is 120 m³, under the target or under where it stands."""
    assert unseen() == {1: (0, 0.6)}
    assert unseen((1, 1.02)) == {1: (0, 0.8 / 1.02)}
    assert unseen((1, 0.8)) == {1: (0, 0.6 / 0.8)}


def test_not_with_fresh_readings_nor_before_a_storm_nor_in_a_dry_or_blind_pond():
    assert unseen(blind_s=300.0) == unseen(making_room=True) == unseen(measured={1: False}) == {}
    assert unseen(basins={1: {"target_depth": 0.0}}) == unseen(statuses={1: stuck(0.5)}) == {}
