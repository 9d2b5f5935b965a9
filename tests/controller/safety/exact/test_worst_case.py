import pytest
from pytest import approx

from controller.safety.worst_case import still_open, strongest_heads, widest_unasked
from controller.sensing.tailwater import Tailwater
from hal.port import GateReport, Reading
from tests.support.rules import AREA, WAITING, scene, stuck

LEVEL = {"basins": {1: {"floor": 9.5}}}
"""With both at their targets, gate 0 has 1 m of water above it and 0.5 m below."""


def unsure(sigma):
    return {"volume_variance": (sigma * AREA) ** 2}


@pytest.mark.parametrize(
    ("rises", "others", "heads"),
    [
        ((0.1, -0.2), {}, (1.1, 0.3)),
        ((-0.1, 0.2), {}, (1, 0.5)),
        ((5, -5), {}, (2, -0.5)),
        ((0.1, 0), {"depths": (2.1, 1)}, (2.1, 0.5)),
        ((0, 0), {"beliefs": {0: unsure(0.01), 1: unsure(0.02)}}, (1.03, 0.44)),
        ((0, 0), {"beliefs": {0: {"blind_s": 300}}}, (1, 0.5)),
        ((0, 0), {"beliefs": {0: {"blind_s": 301}, 1: {"blind_s": 301}}}, (2, -0.5)),
        ((0, 0), {"beliefs": {0: {"noise": 0.02}}}, (1.01, 0.5)),
        # The inflow may double. The first 8% of the drop is harmless.
        ((0, 0), {"inflows": (1, 0)}, (1 + 0.1 - 0.04, 0.5)),
        ((0, 0), {"inflows": (1, 0), "depths": (1, 0.2)}, (1 + 0.1 - 0.08, -0.3)),
        ((0, 0), {"inflows": (1, 0), "beliefs": {0: {"blind_s": 200}}}, (1 + 0.8 - 0.04, 0.5)),
        ((0, 0), {"beliefs": {0: {"readings_owed": 1, "blind_s": 200}}}, (1 + 0.4 - 0.04, 0.5)),
    ],
)
def test_the_strongest_heads_allow_for_the_rise_a_surge_and_doubt(rises, others, heads):
    assert strongest_heads(scene(**LEVEL, **others), 0, rises) == approx(heads)


def test_a_river_is_taken_to_be_as_low_as_it_may_fall():
    inputs = scene(rivers={1: Tailwater(True, 5.5, may_fall=0.2)})
    assert strongest_heads(inputs, 1, (0, 0)) == approx((1, 0.3))


SLOW = {"travel_s": 1000, "failsafe": 0.7}
WATCHED = SLOW | {"watchdog_s": 600}


@pytest.mark.parametrize(
    ("others", "least"),
    [
        ({"actuator": SLOW}, 0),
        ({"actuator": WATCHED}, 0.5),
        ({"actuator": WATCHED, "last_sent": {1: 0.6}}, 0.4),
        ({"actuator": SLOW, "last_sent": {1: 0.6}, "still_open": {1: 0.9}}, 0.7),
        ({"actuator": WATCHED, "reports": {1: GateReport(Reading(0.3))}}, 0.1),
        ({"actuator": {"travel_s": 200}, "reports": {1: GateReport(Reading(1.02))}}, 0),
    ],
)
def test_a_gate_closes_at_its_own_pace_from_the_widest_that_it_may_be(others, least):
    assert still_open(scene(**others), 1, 200) == approx(least)


@pytest.mark.parametrize(
    ("others", "widest"),
    [
        ({}, 0),
        ({"statuses": {1: stuck(0.3)}}, 0.3),
        ({"last_sent": {1: 0.6}}, 0.6),
        ({"last_sent": {1: 0.1}, "still_open": {1: 0.6}}, 0.6),
        ({"actuator": SLOW, "last_sent": {1: 0.1}, "reports": {1: GateReport(Reading(0.9))}}, 0.7),
        ({"actuator": SLOW, "reports": {1: GateReport(Reading(0.9))}}, 0.9),
        ({"actuator": WATCHED, "statuses": {1: WAITING}}, 0.7),
        ({"actuator": WATCHED, "statuses": {1: WAITING}, "last_sent": {1: 0.0}}, 0),
        ({"actuator": WATCHED, "last_sent": {1: 0.0}}, 0),
        ({"actuator": WATCHED, "reports": {1: GateReport(Reading(0.1))}}, 0.1),
        (
            {"actuator": WATCHED, "reports": {1: GateReport(Reading(0))}, "statuses": {1: WAITING}},
            0.7,
        ),
        (
            {
                "actuator": WATCHED,
                "last_sent": {1: 0.0},
                "reports": {1: GateReport(reachable=False)},
            },
            0.7,
        ),
        ({"actuator": SLOW, "reports": {1: GateReport(reachable=False)}}, 0),
    ],
)
def test_a_gate_may_be_open_without_being_asked(others, widest):
    assert widest_unasked(scene(**others), 1) == approx(widest)
