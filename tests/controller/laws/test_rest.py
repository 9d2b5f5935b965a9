"""The estimate stands while nothing moves, and what follows is as it would have been."""

import pytest

from controller import cycle
from controller.service.storage.codec import decode, encode
from controller.state import State
from controller.supervision.events import Event
from controller.supervision.orders import Order
from hal.port import Forecast, GateReport, Reading
from tests.support.bench import CALM, Bench, events
from tests.support.cycles import snapshot


def estimate(bench):
    return bench.state.perception.estimate


def rests(bench, **cycle):
    before = estimate(bench)
    bench.run(**cycle)
    return estimate(bench) is before


@pytest.fixture
def bench():
    bench = Bench("mpc")
    bench.run(cycles=46)
    assert rests(bench)
    return bench


def test_a_whole_cycle_still_runs_each_half_hour(bench):
    assert sum(not rests(bench) for _ in range(40)) == 4


@pytest.mark.parametrize(
    "news",
    [
        {"depths": (0, 3.99, 2.992)},
        {"depths": (0, None, 2.99)},
        {"orders": [Order("override", 0, 0.5, 600)]},
        {"forecast": Forecast((0, 3600), (0, 0.05), 7200)},
        {"gates": [GateReport(fault=True), GateReport()]},
        {"rain": Reading(1e-6)},
    ],
    ids=lambda news: next(iter(news)),
)
def test_any_news_ends_it(bench, news):
    assert not rests(bench, **news)


def test_a_creep_is_noticed_as_it_adds_up(bench):
    creep = [rests(bench, depths=(0, 3.99, 2.99 + 3e-4 * k)) for k in range(1, 4)]
    assert creep == [True, True, False]


def test_a_stored_state_rests_on(bench):
    bench.state = decode(State, encode(bench.state))
    assert rests(bench)


def story(script):
    bench = Bench("mpc")
    bench.run(cycles=49)
    return [bench.run(**each) for each in script]


@pytest.mark.parametrize(
    "script",
    [
        [{"depths": (0, 3.99 + 0.02 * k * k, 2.99)} for k in range(8)],
        [{"depths": (0, 3.99, 5.5)}] * 8,
        [{"depths": (0, 3.99, 0)}] * 8,
        [{"depths": (0, 3.99, None)}] * 15,
    ],
    ids=["storm", "leap", "zero", "silence"],
)
def test_what_follows_is_met_as_without_a_rest(script, monkeypatch):
    rested = story(script)
    monkeypatch.setattr(cycle, "rest_after", lambda *_: None)
    for one, other in zip(rested, story(script), strict=True):
        assert one.openings == pytest.approx(other.openings, abs=0.01)
        assert [each.quality for each in one.readings] == [each.quality for each in other.readings]
        assert events(one) == events(other)


def test_frozen_sensors_do_not_rest_through_gauged_rain(bench):
    for k in range(bench.cycle, bench.cycle + 30):
        seen = snapshot(180 * k, CALM, rain=Reading(5e-6))
        bench.state, decision = cycle.run_cycle(bench.controller, bench.state, seen)
        assert bench.state.rest is None
    assert Event.LEVEL_FROZEN in events(decision)


def test_a_ledger_without_credit_ends_it(bench):
    bench.state = bench.state._replace(rest=bench.state.rest._replace(phi=1e9))
    assert not rests(bench)
