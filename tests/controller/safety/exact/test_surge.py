import pytest

from controller.safety.resolver import Cause
from controller.safety.rules.flood import (
    flood_guard,
    quick_dry_basin,
    room_for_a_surge,
    would_move_the_flood,
)
from tests.support.rules import bounds, scene


def surge(depths, inflows, **others):
    return bounds(room_for_a_surge, Cause.GUARD, scene(depths, inflows, **others))


def test_a_doubled_inflow_must_fit_in_the_room_and_the_gate():
    """From the target, the room takes 5 m³/s for two periods. At the rim the gate passes 2."""
    assert surge((1, 1), (0, 2.5)) == {}
    assert surge((1, 1), (0, 3)) == {1: (0.5, 1)}
    assert surge((1, 1), (0, 3), last_sent={1: 0.9}) == {1: (0.5, 1)}
    assert surge((1, 1), (0, 2.5), last_sent={0: 0.5}) == {1: (0.5, 1)}
    assert surge((1, 2.1), (0, 0.25)) == {1: (0.25, 1)}
    assert surge((1, 1), (0, 2), basins={1: {"overflow_depth": 1.6}}) == {1: (1 / 1.6, 1)}


def test_a_basins_gates_share_it_and_heed_the_water_below():
    assert surge((1, 1), (3, 0)) == {0: (0.25, 1), 2: (0.25, 1)}
    assert surge((1, 2), (3, 0))[0] == (0, 1)


@pytest.mark.parametrize(
    ("changes", "held_open"),
    [({"target_depth": 0.0}, {1: (1, 1)}), ({"target_depth": 0.0, "catchment": 5e5}, {}), ({}, {})],
)
def test_a_dry_basin_that_a_downpour_fills_in_two_periods_stays_open(changes, held_open):
    inputs = scene(basins={1: {"catchment": 6e5} | changes})
    assert bounds(quick_dry_basin, Cause.GUARD, inputs) == held_open


def guard(depths, basins):
    return bounds(flood_guard, Cause.GUARD, scene(depths, basins=basins))


def test_the_guard_is_fully_open_before_a_spillway_runs():
    assert guard((1, 1.53), {1: {"overflow_depth": 1.6}}) == {1: (0.5, 1)}


@pytest.mark.parametrize(
    ("basins", "least"),
    [
        ({}, 0),
        ({0: {"overflow_depth": 1.8}}, 0),
        ({0: {"overflow_depth": 1.8, "flood_depth": 1.8}}, 1),
        ({1: {"overflow_depth": 1.8}}, 1),
    ],
)
def test_no_street_floods_to_spare_a_basin_and_no_basin_to_spare_a_spillway(basins, least):
    assert guard((1.8, 2), basins)[0] == (least, 1)
    assert would_move_the_flood(scene((1.7, 2), basins=basins), 0) is not bool(least)
