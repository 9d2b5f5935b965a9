"""Actuators that go to fail-safe by themselves when their setpoints stop."""

import pytest

from controller.site.failsafe import failsafe_openings
from controller.supervision.events import Event, Mode
from hal.port import GateReport, Reading
from tests.support.bench import OK, Asking, Bench, events
from tests.support.sites import CFS, FOOT, LIMITED

BLIND = (None, None, None)


def unheard(seconds, **others):
    return [OK, GateReport(reachable=False, unheard_s=seconds, **others)]


def holding(**keys):
    bench = Bench(Asking(0, 0), **({"watchdog_s": 300} | keys))
    bench.run(cycles=3)
    return bench


def test_the_estimate_follows_a_gate_that_has_opened_by_itself():
    opening, staying = holding(), holding(watchdog_s=None)
    for k in range(1, 11):
        fell, kept = (bench.run(BLIND, gates=unheard(180 * k)) for bench in (opening, staying))
        assert (Event.GATE_WATCHDOG in events(fell)) == (k > 1)
        assert Event.GATE_WATCHDOG not in events(kept)
    assert (fell.modes[1], fell.openings[1]) == (Mode.FAILSAFE, 1)
    # About 6 ft³/s for 27 minutes, from 8,500 ft².
    assert fell.depths[2] / FOOT == pytest.approx(1.8, abs=0.15)
    assert kept.depths[2] / FOOT == pytest.approx(2.99, abs=0.01)


@pytest.mark.parametrize(
    "gates",
    [unheard(60), unheard(900, remote=False), unheard(900, fault=True)],
    ids=["a write gets through now and then", "in local", "at fault"],
)
def test_a_gate_is_not_taken_to_open_when_it_would_not(gates):
    decision = holding().run(cycles=10, gates=gates)
    assert (decision.modes[1], decision.flows[1]) == (Mode.OPTIMAL, 0)


def test_a_measured_position_outranks_the_site_file():
    decision = holding().run(gates=unheard(900, position=Reading(0.0)))
    assert (decision.modes[1], decision.openings[1], decision.flows[1]) == (Mode.OPTIMAL, 0, 0)


@pytest.mark.parametrize("trouble", [{"remote": False}, {"fault": True}, {}], ids=str)
def test_a_dead_bus_does_not_free_a_gate_that_could_not_move(trouble):
    bench = holding()
    bench.run(cycles=3, gates=[OK, GateReport(Reading(0.45), **trouble)])
    assert Event.GATE_WATCHDOG not in events(bench.run(cycles=3, gates=unheard(900)))
    assert bench.state.perception.gates[1].opening == 0.45


@pytest.mark.parametrize(
    ("west", "gates"), [(None, [OK, OK]), (3.5, unheard(10))], ids=["waiting", "unreachable"]
)
def test_a_shared_limit_leaves_room_for_a_move_that_a_watchdog_is_about_to_make(west, gates):
    limits = [{"gates": ["V1", "V2"], "max_flow": 4.0, "strict": True}]
    bench = Bench(Asking(9, 0), site={"limits": limits}, watchdog_s=120)
    upper = bench.run((0, 6, west), gates=gates).openings[0]
    assert sum(bench.flows((0, 6, 3.5), [upper, failsafe_openings(bench.site)[1]])) <= 4.001


def test_a_gate_in_local_is_not_taken_to_have_opened_in_a_break():
    bench = holding(max_step=0.1)
    bench.cycle += 5
    assert bench.run(gates=[OK, GateReport(remote=False)]).openings[1] == 0


def test_water_is_taken_to_leave_only_once_the_watchdog_has_run_out():
    bench = holding(watchdog_s=900)
    bench.cycle += 7
    # Nine minutes of about 6.5 ft³/s, from 8,800 ft².
    bench.run((0, 3.99, 2.59))
    assert abs(bench.state.perception.estimate.situation.inflows[2]) < 0.5 * CFS


def test_the_fail_safe_is_within_a_strict_limit():
    bench = holding(base=LIMITED)
    bench.run(gates=unheard(900))
    taken_to_be = [gate.opening for gate in bench.state.perception.gates]
    assert bench.flows((0, 4, 6), taken_to_be)[1] == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize(
    ("missed", "position", "opening"),
    [(1, None, 0), (5, None, 0.9), (5, Reading(1.0), 0.9), (5, Reading(0.0), 0)],
    ids=["too short", "no feedback", "found open", "found shut"],
)
def test_after_a_break_a_gate_slews_from_where_its_watchdog_left_it(missed, position, opening):
    bench = holding(max_step=0.1)
    bench.cycle += missed
    assert bench.run(gates=[OK, GateReport(position)]).openings[1] == pytest.approx(opening)
    # The first setpoint, and then the actuator's own move and the one back.
    assert len(bench.state.actuators[1].starts_s) == (3 if opening else 1)
