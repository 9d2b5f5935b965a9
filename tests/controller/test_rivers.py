"""Water below a gate, through gaps, failed cycles and hand-overs. WEST's floor is at 97 ft."""

import pytest

from controller.safety.resolver import Cause
from controller.service.fallback import after_failure, at_a_stop
from controller.supervision.events import Event, Mode
from controller.supervision.orders import Order
from hal.port import GateReport, Quality, Reading
from tests.support.bench import OK, Asking, Bench, events
from tests.support.cycles import snapshot
from tests.support.sites import FOOT, LIMITED


def river(elevation_ft, **report):
    return [OK, GateReport(tailwater=Reading(elevation_ft * FOOT), **report)]


def unread(age_s=180):
    return [OK, GateReport(tailwater=Reading(None, Quality.MISSING, age_s))]


def drowned():
    bench = Bench(Asking(0, 9))
    assert bench.run(cycles=6, gates=river(104)).openings[1] == 0
    return bench


@pytest.mark.parametrize("seen", [None, snapshot(1080, (0, 4, 3), unread()), snapshot(0, (), 1)])
def test_failed_cycles_remember_the_river_for_as_long_as_good_ones(seen):
    bench, sent = drowned(), []
    for k in range(6):
        bench.state, openings = after_failure(bench.site, bench.state, seen, (), 1080 + 180 * k)
        sent.append(openings[1])
    assert sent == [0] * 5 + [1]


def test_so_do_the_stop_and_the_cycle_that_follow_one():
    bench = drowned()
    bench.state, _ = after_failure(bench.site, bench.state, None, (), 1080)
    assert at_a_stop(bench.site, bench.state, None)[1] == 0
    assert bench.run(gates=unread()).openings[1] == 0


def test_a_gap_does_not_make_a_wild_river_believable():
    bench = Bench(Asking(0, 9))
    bench.run((0, 4, 5.8), 6, river(96))
    bench.run((0, 4, 5.8), 40, unread())
    decision = bench.run((0, 4, 5.8), 40, river(125))
    assert decision.openings[1] == 1
    assert Event.TAILWATER_LOST in events(decision)


def test_a_doubted_river_is_forgotten_once_its_gauge_is_silent():
    bench = Bench(Asking(0, 9))
    bench.run(cycles=6, gates=river(96))
    bench.run(cycles=2, gates=river(110))
    assert [bench.run(gates=unread(age_s)).openings[1] for age_s in (900, 1080)] == [0, 1]


def test_fail_safe_uses_a_level_that_is_measured():
    bench = Bench(Asking(0, 9), watchdog_s=600)
    bench.run(cycles=6, gates=river(102))
    decision = bench.run(gates=river(102, reachable=False, unheard_s=720))
    assert (decision.modes[1], decision.openings[1]) == (Mode.FAILSAFE, 0)
    assert decision.causes[1] is Cause.REVERSE_HEAD


@pytest.mark.parametrize("gap", [0, 4])
def test_a_strict_limit_holds_as_the_river_falls(gap):
    bench = Bench(Asking(0, 9), LIMITED)
    for k in range(16):
        elevation = 101.8 - 0.2 * max(k - 3, 0)
        gates = unread() if 5 <= k < 5 + gap else river(elevation)
        opening = bench.run((0, 4, 5), gates=gates).openings[1]
        flow = bench.site.gates[1].outflow(opening, (5 * FOOT, (elevation - 0.2 - 97) * FOOT))
        assert k < 4 or flow <= 1.01 * bench.site.limits[0].max_flow


def test_an_override_below_does_not_make_a_guessed_flood_look_measured():
    bench = Bench(Asking(0, 0))
    bench.run((0, 6.9, 5.9), 5, orders=[Order("override", 1, 0.0, 86_400)])
    assert bench.run((0, 6.9, None), 12).openings[0] == 1


def test_a_gate_opens_into_a_shared_strict_limit_only_once_the_other_has_closed():
    law = Asking(4.9, 0)
    bench = Bench(law, site={"limits": [{"gates": ["V1", "V2"], "max_flow": 5, "strict": True}]})
    before = bench.run((0, 5, 3), 6).openings
    law.flows = (0, 4.9)
    for _ in range(3):
        after = bench.run((0, 5, 3)).openings
        assert sum(bench.flows((0, 5, 3), list(map(max, before, after)))) <= 5
        before = after
    assert bench.flows((0, 5, 3), after)[1] > 4.5
