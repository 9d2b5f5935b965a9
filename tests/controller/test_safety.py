"""Modes, gate care and gate faults, as the whole cycle shows them."""

import math

import pytest

from controller.safety.resolver import Cause
from controller.supervision.events import EFFECTS, Condition, Event, Mode
from controller.supervision.modes import ModeState, next_mode
from controller.supervision.orders import LONGEST_OVERRIDE_S, Order
from hal.port import GateReport, Quality, Reading
from tests.support.bench import OK, Asking, Bench, events
from tests.support.cycles import unmoved
from tests.support.sites import CFS, LIMITED, document

LONG_LOST = Reading(None, Quality.MISSING, 1000)
SUM = [{"gates": ["V1", "V2"], "max_flow": 6.0, "strict": True}]


@pytest.mark.parametrize("event", Event)
def test_every_event_gives_its_mode_at_once_and_the_gate_comes_back(event):
    standing = next_mode(ModeState(), [event])
    assert standing.mode is EFFECTS[event].mode
    assert next_mode(next_mode(standing, []), []).mode is Mode.OPTIMAL


def test_each_relapse_doubles_the_wait():
    standing, waits = ModeState(), []
    for _ in range(5):
        standing = next_mode(standing, [Event.LEVEL_LOST])
        waits.append(0)
        while standing.mode is not Mode.OPTIMAL:
            standing = next_mode(standing, [])
            waits[-1] += 1
    assert waits == [2, 4, 8, 16, 16]


def test_a_lost_level_degrades_only_its_own_gate_step_by_step():
    bench = Bench(failsafe_opening=0.4)
    bench.run(cycles=5)
    decisions = [bench.run((0, 3.99, None)) for _ in range(55)]
    assert {decision.modes[0] for decision in decisions} == {Mode.OPTIMAL}
    assert [decisions[k].modes[1] for k in (1, 11, 54)] == ["optimal", "static", "failsafe"]
    assert decisions[-1].openings[1] == 0.4
    assert Condition(Event.LEVEL_UNKNOWN, "WEST") in decisions[-1].conditions
    assert bench.run().modes[1] is Mode.FAILSAFE
    assert bench.run(cycles=6).modes[1] is Mode.OPTIMAL


def test_a_gate_waits_for_its_first_level_but_not_for_ever():
    bench = Bench()
    assert bench.run((0, 4, None)).openings[1] is None
    assert bench.run((0, 4, None), 11).openings[1] == 1


def test_a_waiting_gate_found_over_a_strict_limit_is_closed():
    bench = Bench(base=LIMITED)
    decision = bench.run((0, 4, None), gates=[OK, GateReport(Reading(1.0))])
    assert bench.flows((0, 4, 6), decision.openings)[1] <= 3


def test_a_long_break_is_a_fresh_start():
    bench = Bench()
    bench.run(cycles=5)
    bench.cycle += 40
    assert bench.run((0, 6.5, 1)).readings[1].quality is Quality.GOOD


@pytest.mark.parametrize(
    ("report", "event"),
    [
        (GateReport(remote=False), Event.GATE_LOCAL),
        (GateReport(fault=True), Event.GATE_FAULT),
        (GateReport(reachable=False), Event.GATE_UNREACHABLE),
        (GateReport(Reading(0.5)), Event.GATE_JAMMED),
        (GateReport(LONG_LOST), Event.POSITION_LOST),
        (GateReport(tailwater=LONG_LOST), Event.TAILWATER_LOST),
    ],
)
def test_a_gates_trouble_is_named_and_the_law_works_around_it(report, event):
    law = Asking(0, 0)
    bench = Bench(law)
    decision = bench.run(cycles=3, gates=[OK, report])
    assert decision.conditions == [Condition(event, "V2")]
    assert list(law.pinned) == ([1] if EFFECTS[event].isolates else [])
    assert not bench.run(gates=[OK, GateReport(Reading(decision.openings[1]))]).conditions


def test_high_water_overflow_and_a_lost_gauge_are_reported():
    assert events(Bench(base=LIMITED).run((0, 4, 6), rain=LONG_LOST)) == {
        Event.HIGH_WATER,
        Event.OVERFLOW,
        Event.RAIN_GAUGE_LOST,
    }


@pytest.mark.parametrize("period_s", [5, 180])
def test_a_slow_gate_is_not_jammed_until_it_stops(period_s):
    bench = Bench(Asking(0, 0), site={"period_s": period_s}, travel_s=3600)
    for k in range(10):
        report = GateReport(Reading(1 - k * period_s / 3600))
        assert not bench.run(gates=[OK, report]).conditions
    assert Event.GATE_JAMMED in events(bench.run(cycles=2 + 180 // period_s, gates=[OK, report]))


def test_a_slow_gate_that_was_moved_away_is_not_jammed_on_its_way_back():
    bench = Bench(Asking(0, 0), travel_s=1800)
    bench.run(cycles=3, gates=[OK, GateReport(Reading(0.0))])
    for k in range(11):
        assert not bench.run(gates=[OK, GateReport(Reading(1 - k / 10))]).conditions


def test_a_blocked_outlet_is_found_and_cleared():
    bench = Bench()
    decision = bench.run((0, 3.99, 4.5), 20)
    assert Condition(Event.OUTLET_BLOCKED, "V2") in decision.conditions
    assert (decision.openings[1], decision.flows[1]) == (1, 0)
    for k in range(1, 8):
        decision = bench.run((0, 3.99, 4.5 - 0.14 * k))
    assert Event.OUTLET_BLOCKED not in events(decision)


def test_a_gate_into_a_spilling_basin_is_not_blocked():
    bench = Bench(Asking(9, 9), LIMITED)
    conditions = bench.run((5, 7, 6), 30).conditions
    assert Condition(Event.OUTLET_BLOCKED, "V1") not in conditions


def test_a_pond_is_not_drained_for_water_that_a_stuck_gate_holds_back():
    shut = GateReport(Reading(0.0), remote=False)
    assert Bench(Asking(0, 5)).run((0, 5, 3), gates=[shut, OK]).openings[1] == 0


@pytest.mark.parametrize(("blind", "mode"), [(0, "optimal"), (12, "static"), (55, "failsafe")])
def test_the_guard_acts_in_every_automatic_mode(blind, mode):
    bench = Bench(Asking(0, 0), failsafe_opening=0.0)
    bench.run((0, 3.99, 5.7), 3)
    # A gate that cannot move keeps the estimate high while the sensor is out.
    held = [OK, GateReport(Reading(0.0), remote=False)]
    bench.run((0, 3.99, None), blind or 1, held)
    freed = [OK, GateReport(Reading(0.0), remote=True)]
    decision = bench.run((0, 3.99, None if blind else 5.7), gates=freed)
    assert (decision.modes[1], decision.causes[1]) == (mode, Cause.GUARD)
    assert decision.openings[1] > 0.9


def test_the_guard_acts_earlier_on_a_level_that_is_a_guess():
    bench, held = Bench(Asking(0, 0)), [OK, GateReport(Reading(0.0), remote=False)]
    assert bench.run((0, 3.99, 4.7), 3).openings[1] == 0
    assert bench.run((0, 3.99, None), 12, held).openings[1] > 0.5


@pytest.mark.parametrize(("west_ft", "cause"), [(3, Cause.MODE), (5.7, Cause.FLOOD_BELOW)])
def test_a_blind_gate_holds_back_from_a_basin_that_is_known_to_be_near_its_rim(west_ft, cause):
    basins = [basin | {"failsafe_after_s": 600} for basin in document()["basins"]]
    bench = Bench(Asking(0, 0), site={"basins": basins})
    bench.run((0, 4, west_ft), 3)
    decision = bench.run((0, None, west_ft), 6)
    assert (decision.modes[0], decision.causes[0]) == (Mode.FAILSAFE, cause)
    assert decision.openings[0] == 1 if cause is Cause.MODE else decision.openings[0] < 0.5


@pytest.mark.parametrize(("asked_s", "given_s"), [(540, 540), (math.inf, LONGEST_OVERRIDE_S)])
def test_an_override_outranks_the_guard_and_expires(asked_s, given_s):
    bench, flood = Bench(), (0, 4, 5.7)
    assert bench.run(flood, orders=[Order("override", 1, 0.1, asked_s)]).openings[1] == 0.1
    assert bench.state.orders.overrides[1].until_s == given_s
    bench.cycle = round(given_s / 180) - 1
    assert bench.run(flood).modes[1] is Mode.MANUAL
    assert bench.run(flood).openings[1] == 1


@pytest.mark.parametrize(
    "order", [(-1, 1, 60), (2, 1, 60), (1, math.nan, 60), (1, 2, 60), (1, 1, math.nan)]
)
def test_a_senseless_order_changes_nothing(order):
    bench = Bench()
    bench.run(orders=[Order("override", 1, 0.3, 900)])
    assert bench.run(orders=[Order("override", *order)]).openings[1] == 0.3
    assert bench.run(orders=[Order("release", 1)]).modes[1] is Mode.OPTIMAL


def test_an_override_keeps_a_strict_limit_and_following_it_keeps_the_budget():
    bench, openings = Bench(base=LIMITED, starts_per_hour=4), []
    for k in range(20):
        depths = (0, 4, 3 + 0.15 * k)
        decision = bench.run(depths, orders=[] if k else [Order("override", 1, 1, 7200)])
        assert 2 < bench.flows(depths, decision.openings)[1] <= 3
        openings.append(decision.openings[1])
    assert len(set(openings)) <= 4


def test_a_deadband_never_carries_a_flow_over_a_limit():
    bench = Bench(Asking(0, 9), LIMITED, deadband=0.3, max_step=0.01)
    bench.run((0, 4, 2.9))
    bench.state = unmoved(bench.state)
    for k in range(25):
        depths = (0, 4, 3 + 0.1 * k)
        assert 2.7 < bench.flows(depths, bench.run(depths).openings)[1] <= 3


def test_the_free_gate_makes_up_for_a_stuck_one_under_a_shared_limit():
    bench = Bench(Asking(9, 9), site={"limits": SUM})
    stuck = [GateReport(Reading(0.6), remote=False), OK]
    for k in range(12):
        openings = [0.6, bench.run((0, 4 + 0.15 * k, 3.5), gates=stuck).openings[1]]
        if k > 2:
            assert 5.5 < sum(bench.flows((0, 4.15 + 0.15 * k, 3.5), openings)) <= 6.001


def test_a_jam_does_not_clear_because_a_limit_asks_the_gate_to_stay():
    bench, upper = Bench(site={"limits": [SUM[0] | {"max_flow": 4.0}]}), 0.0
    asked = []
    for k in range(12):
        depths = (0, 5.4 - 0.02 * k, 3.6 - 0.05 * k)
        decision = bench.run(depths, gates=[GateReport(Reading(upper)), GateReport(Reading(0.45))])
        upper, asked = decision.openings[0], [*asked, decision.openings[1]]
        if k > 2:
            assert Condition(Event.GATE_JAMMED, "V2") in decision.conditions
            assert sum(bench.flows(depths, [upper, 0.45])) <= 4.001
    assert len(bench.state.actuators[1].starts_s) == len(set(asked))
    obeying = [GateReport(Reading(opening)) for opening in decision.openings]
    assert Event.GATE_JAMMED not in events(bench.run(depths, gates=obeying))


def test_a_quick_gate_waits_for_a_slow_one_that_shares_its_limit():
    gates = [gate | {"travel_s": s} for gate, s in zip(document()["gates"], (360, 10), strict=True)]
    law, depths = Asking(9, 0), (0, 4.5, 3.5)
    bench = Bench(law, site={"limits": SUM, "gates": gates})
    upper = bench.run(depths).openings[0]
    law.flows = (0, 9)
    lower = bench.run(depths).openings[1]
    assert sum(bench.flows(depths, [upper - 10 / 360, lower])) <= 6.001


def test_a_stuck_gate_over_its_limit_is_reported():
    stuck = [OK, GateReport(Reading(1.0), remote=False)]
    assert Event.LIMIT_EXCEEDED in events(Bench(base=LIMITED).run(gates=stuck))


def test_a_gate_slews_but_not_against_a_flood():
    law = Asking(0, 0)
    bench, flooded = Bench(law, max_step=0.1), Bench(law, max_step=0.1)
    bench.run()
    flooded.run((0, 4, 4.7))
    assert flooded.run((0, 4, 5.7), 2).openings[1] == 1
    law.flows = (0, 9)
    assert [bench.run().openings[1] for _ in range(3)] == pytest.approx([0.1, 0.2, 0.3])


@pytest.mark.parametrize(("rise_ft", "opening"), [(0.01, 0.1), (0.15, 1)])
def test_a_gate_does_not_slew_while_its_basin_races_towards_the_high_level(rise_ft, opening):
    law = Asking(0, 0)
    bench = Bench(law, max_step=0.1)
    for k in range(5):
        bench.run((0, 3.99, 3 + rise_ft * k))
    law.flows = (0, 99)
    assert bench.run((0, 3.99, 3 + rise_ft * 5)).openings[1] == opening


@pytest.mark.parametrize("feedback", [True, False])
def test_a_slow_gate_closes_before_another_takes_its_share_of_a_limit(feedback):
    law, depths, positions = Asking(9, 0), (0, 4.5, 3.5), [1.0, 0.0]
    bench = Bench(law, site={"limits": SUM}, travel_s=900)
    assert bench.run(depths, 2).openings == pytest.approx(positions, abs=0.01)
    law.flows = (0, 9)
    for _ in range(8):
        reports = [GateReport(Reading(each)) if feedback else OK for each in positions]
        wanted = bench.run(depths, gates=reports).openings
        positions = [min(max(w, p - 0.2), p + 0.2) for w, p in zip(wanted, positions, strict=True)]
        # The opening gate is taken to arrive at once, which is the worst that it can do.
        assert sum(bench.flows(depths, [positions[0], wanted[1]])) <= 6.001
    assert bench.flows(depths, positions)[1] > 5.5


def test_a_gate_shuts_fully_from_within_its_deadband():
    law = Asking(0, 0.3)
    bench = Bench(law, deadband=0.2)
    assert 0 < bench.run().openings[1] < 0.2
    law.flows = (0, 0)
    assert bench.run().openings[1] == 0


def test_pulses_release_the_volume_that_was_asked_for():
    bench = Bench(Asking(0, 0.1), min_opening=0.1)
    decisions = [bench.run() for _ in range(480)]
    assert {decision.openings[1] for decision in decisions} == {0, 0.1}
    assert sum(d.flows[1] for d in decisions) / 480 / CFS == pytest.approx(0.1, rel=0.06)
