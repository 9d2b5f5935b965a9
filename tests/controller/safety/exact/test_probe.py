"""UP holds storms. A fall of four of its sensor's steps is 90 m³: 0.1 m³/s for 15 minutes."""

import pytest

from controller.safety.resolver import Cause
from controller.safety.rules.probe import probe
from controller.sensing.frozen import Stillness
from controller.sensing.levels import LevelWatch
from controller.site.model import Hold
from tests.support.rules import BLIND, OnOff, bounds, scene, soft, strict

HOLDS = {"hold": Hold(3600.0, 7200.0)}


def still(depth=1.0, outflow=0.0, is_probed=True):
    stillness = Stillness(depth, 0.0, outflow=outflow, is_probed=is_probed)
    return LevelWatch(stillness=stillness, resolution=0.01125)


def probed(watch=None, exercising=(), **others):
    inputs = scene(**{"basins": {0: HOLDS}, "watches": {0: watch or still()}} | others)
    inputs.exercising = dict.fromkeys(exercising, 0.5)
    return bounds(probe, Cause.PROBE, inputs)


def test_the_gates_share_enough_more_to_show_in_a_quarter_of_an_hour():
    assert probed() == {0: (0.05, 1), 2: (0.05, 1)}
    assert probed(still(outflow=0.3)) == {0: (0.2, 1), 2: (0.2, 1)}
    assert probed(statuses={0: BLIND}) == {2: (0.1, 1)}


def test_only_a_holding_basin_that_has_been_still_for_too_long_is_probed():
    assert probed(still(is_probed=False)) == probed(LevelWatch()) == probed(basins={}) == {}


def test_it_adds_no_more_than_the_limits_allow():
    limited = {"limits": [soft(0.03, 0), soft(0.01, 2)]}
    assert probed(still(outflow=0.04), **limited) == {0: (0.06, 1), 2: (0.02, 1)}


def test_a_gate_opens_by_its_least_step_or_stays_if_it_is_near_enough():
    assert probed(actuators={0: {"min_opening": 0.2}})[0] == (0.2, 1)
    assert probed(gates={0: {"structure": OnOff()}})[0] == (1, 1)
    assert probed(last_sent={2: 0.07})[2] == (0.07, 1)


def test_it_yields_to_a_flood_below_and_to_an_exercise():
    assert list(probed(depths=(1.0, 1.99))) == list(probed(exercising=[0])) == [2]


def test_an_empty_basins_gates_stand_as_wide_as_a_full_one_allows():
    found = probed(still(0.0), depths=(0.0, 1.0), limits=[strict(0.5, 2)])
    assert found == {0: (1, 1), 2: (0.25, 1)}


@pytest.mark.parametrize(
    ("above", "catchment", "is_probed"), [(HOLDS, 0, False), (HOLDS, 1e4, True), ({}, 0, True)]
)
def test_a_basin_that_only_a_holding_one_feeds_is_not_probed(above, catchment, is_probed):
    basins = {0: above, 1: HOLDS | {"catchment": catchment}}
    assert probed(basins=basins, watches={1: still()}) == ({1: (0.1, 1)} if is_probed else {})
