"""Actuators that go to fail-safe by themselves when their setpoints stop."""

import pytest

from controller.supervision.events import Event, Mode
from hal.port import GateReport, Reading
from tests.support.bench import OK, Asking, Bench, events
from tests.support.sites import FOOT, LIMITED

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
    assert holding().run(gates=unheard(900, position=Reading(0.0))).flows[1] == 0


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
    assert len(bench.state.wears[1].starts_s) == (3 if opening else 1)
