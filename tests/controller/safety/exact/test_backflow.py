import pytest

from controller.safety.resolver import Cause
from controller.safety.rules.backflow import doubted_river, drowned_gates, reverse_head
from controller.sensing.frozen import Stillness
from controller.sensing.levels import LevelWatch
from controller.sensing.tailwater import Tailwater
from tests.support.rules import BLIND, FAILSAFE, WAITING, Valve, bounds, scene

SHUT = {1: (0, 0)}


def against(elevation, **others):
    """DOWN's water stands at 6, and its rim at 7."""
    inputs = scene(rivers={1: Tailwater(True, elevation)}, **others)
    return bounds(reverse_head, Cause.REVERSE_HEAD, inputs)


def test_a_river_over_the_pond_shuts_a_gate_that_has_no_flap():
    assert against(6.01) == SHUT
    assert against(6.0) == {}
    assert against(6.5, gates={1: {"structure": Valve(flap=True)}}) == {}


def test_an_open_gate_waits_for_three_sigmas_of_noise():
    noisy = {"beliefs": {1: {"noise": 0.1}}}
    assert against(6.29, last_sent={1: 0.5}, **noisy) == {}
    assert against(6.31, last_sent={1: 0.5}, **noisy) == SHUT
    assert against(6.01, last_sent={1: 0.0}, **noisy) == SHUT


@pytest.mark.parametrize("status", [FAILSAFE, WAITING])
def test_an_unknown_level_may_be_as_high_as_the_rim(status):
    assert against(6.99, statuses={1: status}, measured={1: False}) == {}
    assert against(7.01, statuses={1: status}, measured={1: False}) == SHUT
    assert against(6.01, statuses={1: status}) == SHUT


def test_no_river_is_let_in_to_run_over_a_spillway():
    blind = {"statuses": {1: FAILSAFE}, "measured": {1: False}}
    assert against(6.79, basins={1: {"overflow_depth": 1.8}}, **blind) == {}
    assert against(6.81, basins={1: {"overflow_depth": 1.8}}, **blind) == SHUT


def test_a_pond_that_is_seen_over_its_spillway_may_still_drain_to_a_lower_river():
    still = LevelWatch(stillness=Stillness(1.9, 0.0, is_probed=True), resolution=0.001)
    flooded = {"depths": (1.0, 1.9), "basins": {1: {"overflow_depth": 1.8}}, "watches": {1: still}}
    assert against(6.85, **flooded) == {}


def test_a_sensor_that_has_stopped_dead_is_probed_even_against_the_river():
    still = LevelWatch(stillness=Stillness(1.0, 0.0, is_probed=True), resolution=0.001)
    assert against(6.5, watches={1: still}) == {}
    assert against(7.01, watches={1: still}) == SHUT
    assert against(6.5, watches={1: still._replace(has_rested=True)}) == SHUT
    assert against(6.5, watches={1: still._replace(longest_still_s=3000.0)}) == SHUT
    assert against(6.5, watches={1: still._replace(resolution=0.0)}) == SHUT
    assert against(6.5, watches={1: still._replace(stillness=Stillness(1.0, 0.0))}) == SHUT


def test_a_recent_estimate_is_as_good_as_a_level():
    assert against(6.01, statuses={1: BLIND}, measured={1: False}) == SHUT


@pytest.mark.parametrize(("measured", "found"), [(True, {0: (0, 0)}), (False, {})])
def test_the_basin_below_shuts_a_gate_only_while_it_is_measured(measured, found):
    inputs = scene((0.5, 1.8), basins={1: {"floor": 9.0}}, measured={1: measured})
    assert bounds(reverse_head, Cause.REVERSE_HEAD, inputs) == found


@pytest.mark.parametrize(("doubted", "found"), [(6.1, SHUT), (5.9, {}), (None, {})])
def test_a_doubted_river_is_kept_out_too(doubted, found):
    inputs = scene(rivers={1: Tailwater(True, 4.0, doubted=doubted)})
    assert bounds(doubted_river, Cause.REVERSE_HEAD, inputs) == found


@pytest.mark.parametrize(("elevation", "drowned"), [(7.1, [1]), (7.0, []), (None, [])])
def test_a_gate_is_drowned_by_a_river_over_its_basins_rim(elevation, drowned):
    rivers = [Tailwater(), Tailwater(True, elevation), Tailwater(True, elevation)]
    assert drowned_gates(scene().site, rivers) == drowned
