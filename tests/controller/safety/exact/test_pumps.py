"""Gate 1 is a pump of 1 m³/s, with its intake 0.5 m over the floor. So are 0 and 2, if asked."""

import pytest
from pytest import approx

from controller.hydraulics.pump import Pump
from controller.safety.duty import lead_first
from controller.safety.resolver import Cause
from controller.safety.rules import actuator, pumps
from controller.safety.setpoints import set_gates, wish
from controller.safety.sharing import fill
from controller.service.fallback import after_failure
from controller.state import initial_state
from controller.supervision.actuators import ActuatorState
from controller.supervision.orders import Order
from tests.support.rules import NOW_S, bounds, manual, scene, started, strict, stuck

PUMP = Pump((0.0,), (1.0,))
TIMES = {"min_run_s": 400, "min_rest_s": 600}


def pumped(depth=1.0, inflow=0.0, steady_s=None, keys=TIMES, **others):
    gates = {1: {"structure": PUMP, "crest": 5.5}}
    inputs = scene((1, depth), (0, inflow), gates=gates, actuators={1: keys}, **others)
    inputs.actuators = [each._replace(steady_s=steady_s) for each in inputs.actuators]
    return inputs


@pytest.mark.parametrize(
    ("depth", "others", "most"),
    [
        (0.5, {"inflow": 5}, 0),
        (0.55, {"last_sent": {1: 1.0}}, 0.5),
        (0.55, {}, 0.25),
        (0.55, {"inflow": 0.5}, 0.65),
        (0.55, {"inflow": -0.1}, 0.15),
        (0.55, {"inflow": -1}, 0),
        (0.55, {"last_sent": {0: 0.5}}, 0.25),
        (0.5, {"statuses": {1: manual(1)}}, 0),
        (0.5, {"measured": {1: False}}, 0),
        (1.0, {}, 1),
        (1.6, {"measured": {1: False}}, 0),
        (1.0, {"measured": {1: False}, "runoff": {1: 0.1}}, 1),
        (1.0, {"measured": {1: False}, "last_sent": {1: 1.0}}, 1),
    ],
)
def test_a_pump_takes_no_more_than_stands_over_its_intake(depth, others, most):
    assert bounds(pumps.dry_run, Cause.DRY_RUN, pumped(depth, **others)) == {1: (0, most)}


@pytest.mark.parametrize(
    "others",
    [
        {"depth": 1.6},
        {"depth": 0.1, "keys": {"cuts_out": True}},
        {"depth": 0.1, "statuses": {1: manual(1)}, "measured": {1: False}},
    ],
)
def test_but_not_in_a_flood_nor_with_its_own_switch_nor_on_a_guess_against_an_operator(others):
    assert bounds(pumps.dry_run, Cause.DRY_RUN, pumped(**others)) == {}


@pytest.mark.parametrize(
    ("last_sent", "steady_s", "rest", "run"),
    [
        (0.0, 399, {1: (0, 0)}, {}),
        (0.0, 400, {}, {}),
        (1.0, 199, {}, {1: (1, 1)}),
        (1.0, 200, {}, {}),
        (0.0, None, {}, {}),
    ],
)
def test_least_rest_and_least_run(last_sent, steady_s, rest, run):
    inputs = pumped(last_sent={1: last_sent}, steady_s=steady_s)
    assert bounds(pumps.least_rest, Cause.ACTUATOR, inputs) == rest
    assert bounds(pumps.least_run, Cause.ACTUATOR, inputs) == run


def test_stopping_needs_no_start_but_is_put_off_if_none_is_left_for_a_flood():
    def bounded(rule, last_sent, count):
        return bounds(
            rule, Cause.ACTUATOR, pumped(1.2, last_sent={1: last_sent}, starts={1: started(count)})
        )

    assert [bounded(actuator.out_of_starts, last_sent, 21) for last_sent in (0.0, 1.0)] == [
        {1: (0, 0)},
        {},
    ]
    kept = [bounded(actuator.last_start_for_a_flood, 1.0, count) for count in (20, 21)]
    assert kept == [{}, {1: (1, 1)}]


@pytest.mark.parametrize(
    ("last_sent", "owed", "expected"),
    [(0.0, 149, (0, 199)), (0.0, 150, (1, 200)), (1.0, -49, (1, -199)), (1.0, -60, (0, -200))],
)
def test_a_duty_cycle_switches_when_half_a_pulse_is_owed(last_sent, owed, expected):
    assert wish(pumped(wished={1: 0.25}, last_sent={1: last_sent}, owed={1: owed}), 1) == approx(
        expected
    )


def test_a_start_is_booked_and_timed_and_a_stop_is_only_timed():
    on = set_gates(pumped(wished={1: 1.0}, last_sent={1: 0.0}, steady_s=900))[0][1]
    off = set_gates(pumped(last_sent={1: 1.0}, steady_s=900))[0][1]
    still = set_gates(pumped(last_sent={1: 0.0}, steady_s=900))[0][1]
    assert [(a.setpoint, len(a.starts_s), a.steady_s) for a in (on, off, still)] == [
        (1, 1, 0),
        (0, 0, 0),
        (0, 0, 1100),
    ]


@pytest.mark.parametrize(
    ("last_sent", "steady_s", "statuses", "flows"),
    [
        ((0, 0), (100, 200), {}, [0.5, 1]),
        ((0, 0), (None, 200), {}, [1, 0.5]),
        ((1, 0), (100, 200), {}, [1, 0.5]),
        ((1, 1), (300, 200), {}, [0.5, 1]),
        ((0, 0), (100, 200), {2: stuck(0.0)}, [0.75, 0.75]),
    ],
)
def test_the_lead_is_the_pump_that_runs_or_has_rested_longest(last_sent, steady_s, statuses, flows):
    gates = {j: {"structure": PUMP, "sink": None} for j in (0, 2)}
    inputs = scene(gates=gates, statuses=statuses)
    first, second = (
        inputs.actuators[0]._replace(setpoint=on, steady_s=seconds)
        for on, seconds in zip(last_sent, steady_s, strict=True)
    )
    site, actuators = inputs.site, [first, inputs.actuators[1], second]
    assert (
        lead_first(site, inputs.situation, inputs.statuses, actuators, [0.75, 9, 0.75])[::2]
        == flows
    )


def test_a_limit_gives_a_pump_all_of_its_flow_or_none():
    assert fill(1.5, [{0: 1, 1: 1, 2: 1}], {1: 1, 0: 1}) == {0: 0, 1: 1, 2: 0.5}
    assert fill(1.0, [{0: 0.1}, {1: 1}], {0: 0.4}) == {0: 0.4, 1: 0.6}


def test_a_limit_of_just_one_pumps_flow_runs_one():
    gates = {j: {"structure": PUMP, "sink": None} for j in (0, 2)}
    inputs = scene((1.9, 1), gates=gates, limits=[strict(1, 0, 2)])
    assert sorted(each.setpoint for each in set_gates(inputs)[0][::2]) == [0, 1]


def test_a_pump_that_is_too_large_for_a_limit_is_not_the_lead():
    gates = {0: {"structure": Pump((0.0,), (2.0,)), "sink": None}, 2: {"structure": PUMP}}
    inputs = scene(gates=gates, limits=[strict(1.5, 0, 2)], wished={0: 0.25, 2: 0.25})
    assert inputs.wished_flows[::2] == [0, 0.5]


def test_pumps_to_different_places_share_one_basins_water():
    gates = {j: {"structure": PUMP, "crest": 10.9} for j in (0, 2)}
    inputs = scene(gates=gates, last_sent={0: 1.0, 2: 0.0})
    found = bounds(pumps.dry_run, Cause.DRY_RUN, inputs, {0: 1, 2: 1})
    assert found == {0: (0, 1), 2: (0, 0)}


def test_an_override_neither_adds_starts_nor_outlasts_a_failed_cycle():
    inputs = pumped(statuses={1: manual(1)}, last_sent={1: 0.0}, starts={1: started(21)})
    assert bounds(actuator.out_of_starts, Cause.ACTUATOR, inputs) == {1: (0, 0)}
    off_when_unwatched = pumped(keys=TIMES | {"failsafe": 0.0})
    site, order = off_when_unwatched.site, Order("override", 1, 1.0, 3600)
    assert after_failure(site, initial_state(site), None, [order], NOW_S)[1][1] == 0


def test_a_rest_counts_from_a_stop_between_cycles():
    stopped = ActuatorState(1.0).sent(pumped().site.gates[1], 0.0, NOW_S, 175)
    assert [stopped.is_within(300, dt) for dt in (474, 475)] == [True, False]
