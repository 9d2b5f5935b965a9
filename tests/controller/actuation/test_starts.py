"""How a gate with few starts an hour spends them."""

from itertools import pairwise

import pytest

from controller.supervision.events import Condition, Event
from tests.support.bench import Asking, Bench, events
from tests.support.sites import LIMITED


def asked_for_ever_more(rise_ft):
    law = Asking(0, 0)
    bench = Bench(law, starts_per_hour=4)
    for k in range(6):
        law.flows = (0, 0.5 * k)
        decision = bench.run((0, 3.99, 3 + rise_ft * k))
    return decision


def test_a_flood_that_can_wait_for_the_next_start_spends_no_reserved_one():
    decision = asked_for_ever_more(rise_ft=0.02)
    assert Event.STARTS_SPENT not in events(decision)
    assert decision.openings[1] < 0.1


def test_a_flood_that_would_come_before_the_next_start_gets_the_reserved_ones():
    assert asked_for_ever_more(rise_ft=0.15).openings[1] == 1


@pytest.mark.parametrize(("west_ft", "wide"), [(3, True), (4.9, False)])
def test_the_last_start_does_not_park_a_gate_wide_open_above_a_high_basin(west_ft, wide):
    law = Asking(0, 0)
    bench = Bench(law, starts_per_hour=4)
    for k in range(6):
        law.flows = (0.7 * k, 0)
        decision = bench.run((0, 4 + 0.2 * k, west_ft))
    assert Condition(Event.STARTS_SPENT, "V1") in decision.conditions
    assert (decision.openings[0] == 1) is wide


def test_a_restless_law_keeps_to_the_budget_and_leaves_a_start_for_a_flood():
    law, openings = Asking(), [None]
    bench = Bench(law, starts_per_hour=6)
    for k in range(60):
        law.flows = (0, k % 2)
        openings.append(bench.run((0, 3.99, 3.5)).openings[1])
    moved = [before != after for before, after in pairwise(openings)]
    assert 4 <= max(sum(moved[k : k + 20]) for k in range(60)) <= 5
    law.flows = (0, 99)
    rising = [bench.run((0, 3.99, 3.5 + 0.2 * k)).openings[1] for k in range(7)]
    assert rising[-1] == 1


def test_starts_last_through_an_hour_of_following_a_strict_limit():
    bench = Bench(Asking(0, 9), LIMITED, starts_per_hour=4)
    for k in range(16):
        depths = (0, 4, 3 + 0.12 * k)
        decision = bench.run(depths)
        assert 2.5 < bench.flows(depths, decision.openings)[1] <= 3
    assert len(bench.state.wears[1].starts_s) <= 3


def test_the_last_start_parks_the_gate_within_a_strict_limit():
    bench = Bench(Asking(0, 9), LIMITED, starts_per_hour=4)
    for k in range(21):
        decision = bench.run((0, 4, 3 + 0.12 * k))
    assert Condition(Event.STARTS_SPENT, "V2") in decision.conditions
    assert bench.flows((0, 4, 6), decision.openings)[1] == pytest.approx(3, rel=0.01)
