import pytest
from pytest import approx

from controller.safety.setpoints import wished_setting
from controller.sensing.tailwater import Tailwater
from tests.support.rules import BLIND, FAILSAFE, WAITING, manual, scene, soft, stuck


def wish(flow, depth=1.25, **others):
    """The inflow keeps the level steady."""
    return wished_setting(scene((1, depth), (0, flow), wished={1: flow}, **others), 1)


@pytest.mark.parametrize(
    ("flow", "last_sent", "setting"),
    [(0, 0.5, 0), (1e-4, None, 0), (0.5, None, 0.4), (0.5, 0.4007, 0.4007), (0.5, 0.4009, 0.4)],
)
def test_the_wish_is_the_setting_that_passes_the_flow(flow, last_sent, setting):
    assert wish(flow, last_sent={1: last_sent}) == approx(setting)


def test_all_that_a_gate_can_pass_is_fully_open_even_as_the_level_rises():
    assert wish(1.0) == approx(0.8)
    inputs = scene((1, 1.25), (0, 5), wished={1: 1.25 - 1e-7})
    assert wished_setting(inputs, 1) == 1


@pytest.mark.parametrize("status", [manual(0.0), WAITING, FAILSAFE])
def test_a_gate_that_a_rule_sets_wishes_to_be_open(status):
    assert wish(0, statuses={1: status}) == 1


DRY = {"basins": {1: {"target_depth": 0.0}}}


def test_an_empty_dry_pond_waits_open_within_its_limits():
    assert wish(0, 0.009, **DRY) == 1
    assert wish(0, 0.009, limits=[soft(1, 1)], **DRY) == 0.5
    assert wish(0, 0.009, rivers={1: Tailwater(True, 5.0)}, **DRY) == 1


@pytest.mark.parametrize(
    ("depth", "others"),
    [
        (0.011, DRY),
        (0, {}),
        (0, DRY | {"statuses": {1: BLIND}}),
        (0, DRY | {"rivers": {1: Tailwater(True, 5.1)}}),
        (0, DRY | {"rivers": {1: Tailwater(True, None, lost=True)}}),
    ],
)
def test_not_with_water_on_either_side_or_a_target_or_a_doubt(depth, others):
    assert wish(0, depth, **others) == 0


LEVEL = {"basins": {1: {"floor": 9.5}}}


@pytest.mark.parametrize(
    ("others", "heads"),
    [
        ({"wished": {0: 0.4}}, (0.98, 0.52)),
        ({"wished": {0: 0.4}, "limits": [soft(0.2, 0)]}, (0.99, 0.51)),
        ({"wished": {0: 0.4}, "statuses": {0: stuck(0.4)}}, (0.99, 0.51)),
        ({"inflows": (100, 0)}, (1.5, 0.5)),
        ({"inflows": (100, 0), "depths": (2.1, 1)}, (2.1, 0.5)),
        ({"inflows": (0, 10)}, (1, 0.5)),
    ],
)
def test_a_gate_is_set_by_the_heads_at_mid_period_unless_those_meet(others, heads):
    assert scene(**LEVEL, **others).heads[0] == approx(heads)


def test_a_river_is_taken_to_stand_still():
    assert scene(wished={1: 0.4}).heads[1] == approx((0.98, -1))
