"""How a gate with few starts an hour spends them."""

from itertools import pairwise

import pytest

from controller.supervision.events import Condition, Event
from controller.supervision.orders import Order
from tests.support.bench import Asking, Bench, events
from tests.support.sites import CFS, LIMITED, document


def asked_for_ever_more(rise_ft, **site):
    law = Asking(0, 0)
    bench = Bench(law, site=site, starts_per_hour=4)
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


def test_a_flood_that_is_only_foreseen_passes_no_limit():
    decision = asked_for_ever_more(0.15, limits=[{"gates": ["V2"], "max_flow": 3.0}])
    assert Event.STARTS_SPENT in events(decision)
    assert 2 < decision.flows[1] / CFS <= 3


def test_the_last_start_is_kept_while_the_basin_below_is_the_fuller():
    law = Asking(0, 0)
    bench, openings = Bench(law, starts_per_hour=4), {}
    for k in range(12):
        law.flows = (0.7 * k, 0)
        openings[round(4 + 0.2 * k, 1)] = bench.run((0, 4 + 0.2 * k, 4.9)).openings[0]
    assert openings[5.6] < 0.5
    assert openings[6.2] == 1


def test_a_gate_on_its_last_start_gives_up_a_shared_limit_to_a_flood():
    source = document()
    del source["gates"][0]["to"]
    source["gates"][0]["tailwater"] = 100
    source["limits"] = [{"gates": ["V1", "V2"], "max_flow": 4.0, "strict": True}]
    law = Asking()
    bench = Bench(law, site=source, starts_per_hour=6)
    for flow in (0, 2, 0, 2):
        law.flows = (flow, 0)
        bench.run((0, 5.5, 4.7))
    law.flows = (3.9, 0)
    bench.run((0, 5.65, 4.7), 4)
    assert len(bench.state.actuators[0].starts_s) == 5
    law.flows = (0.3, 3.7)
    for west_ft in (4.85, 5.0):
        decision = bench.run((0, 5.65, west_ft))
    flows = bench.flows((0, 5.65, 5.0), decision.openings)
    assert flows[1] > 2
    assert sum(flows) <= 4


@pytest.mark.parametrize("orders", [(), [Order("override", 1, 1.0, 86_400)]], ids=["law", "order"])
@pytest.mark.parametrize(("period_s", "starts"), [(60, 30), (180, 30), (180, 12), (180, 6)])
@pytest.mark.parametrize(("side_ft", "deadband"), [(3, 0.05), (0.9, 0.5)])
def test_a_limit_that_leaves_less_room_than_the_deadband_is_still_used(
    side_ft, deadband, period_s, starts, orders
):
    source = document(LIMITED) | {"period_s": period_s}
    source["gates"][1] |= {"height": side_ft, "width": side_ft}
    law = Asking(0, 0)
    bench = Bench(law, site=source, starts_per_hour=starts, deadband=deadband)
    assert bench.run((0, 4, 4)).openings[1] == 0
    law.flows = (0, 9)
    for k in range(1, 1200 // period_s):
        depths = (0, 4, 4 + k * period_s / 3600)
        decision = bench.run(depths, orders=orders if k == 1 else ())
    assert 2.4 < bench.flows(depths, decision.openings)[1] <= 3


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
    assert len(bench.state.actuators[1].starts_s) <= 3


def test_the_last_start_parks_the_gate_within_a_strict_limit():
    bench = Bench(Asking(0, 9), LIMITED, starts_per_hour=4)
    for k in range(21):
        decision = bench.run((0, 4, 2 + 0.15 * k))
    assert Condition(Event.STARTS_SPENT, "V2") in decision.conditions
    assert bench.flows((0, 4, 6), decision.openings)[1] == pytest.approx(3, rel=0.01)
