"""A decision stands while nothing changes, and no longer."""

import numpy as np
import pytest

from controller import standing
from controller.cycle import run_cycle
from controller.design.design import design_from_site
from controller.service.storage.codec import decode, encode
from controller.site.load import load_site
from controller.state import State
from controller.supervision.events import Event
from controller.supervision.orders import Order
from hal.port import Forecast, GateReport, Reading
from sim.example.demo import DRY_POND
from sim.study.closed_loop import Experiment, simulate
from tests.support.bench import CALM, Bench, events
from tests.support.cycles import snapshot, true_flows
from tests.support.sites import FOOT, LIMITED, PLAIN, document
from tests.support.storms import storm


def counting(law):
    bench, asked = Bench(law), []
    propose = bench.controller.law.propose
    bench.controller.law.propose = lambda inputs: (
        asked.append(inputs.outlook.now_s) or propose(inputs)
    )
    return bench, asked


@pytest.mark.parametrize(("law", "decisions"), [("pgc", 4), ("mpc", 3)])
def test_a_still_pond_is_decided_now_and_then_and_booked_each_cycle(law, decisions):
    """Each quarter hour while it wishes for a trickle, and twice a day while for nothing."""
    bench, asked = counting(law)
    bench.run(cycles=5)
    asked.clear()
    for _ in range(500):
        before = bench.state.ledger.balance
        decision = bench.run()
        x = bench.controller.coordinates(bench.state.perception.estimate.situation)
        design = bench.controller.design
        phi = design.phi(design.guarantee.at(x), decision.flows)
        assert bench.state.ledger.balance == pytest.approx(max(before + phi, -design.most_credit))
        assert bench.state.ledger.balance <= 0
    assert len(asked) == decisions


@pytest.mark.parametrize(
    "news",
    [
        {"depths": (0, 3.99, 3.02)},
        {"orders": [Order("override", 0, 0.5, 600)]},
        {"forecast": Forecast((0, 3600), (0, 0.05), 7200)},
        {"gates": [GateReport(remote=False), GateReport()]},
        {"gates": [GateReport(), GateReport(tailwater=Reading(99 * FOOT))]},
    ],
    ids=lambda news: next(iter(news)),
)
def test_any_news_is_decided_at_once(news):
    bench, asked = counting("mpc")
    bench.run(cycles=6)
    asked.clear()
    bench.run()
    assert not asked
    bench.run(**news)
    assert asked


def test_a_ledger_without_credit_lets_nothing_stand_that_costs(monkeypatch):
    bench, asked = counting("pgc")
    bench.run(cycles=6)
    assert bench.state.standing
    asked.clear()
    monkeypatch.setattr(type(bench.controller.design), "phi", lambda *_: 1e9)
    run_cycle(bench.controller, bench.state, snapshot(6 * 180, CALM))
    assert asked


def draining(bench, feet, cycles):
    """V2's setting in each of those cycles, with WEST falling by what it passes."""
    storage, settings = bench.site.basins[2].storage, []
    for cycle in cycles:
        depths = (0, 3.9, feet)
        settings.append(bench.run(depths, **cycle).openings[1])
        passed = 180 * true_flows(bench.site, depths, (0, settings[-1]))[1]
        feet = storage.depth(storage.volume(feet * FOOT) - passed) / FOOT
    return settings


def test_a_pump_restarts_when_its_rest_is_over():
    pump = {"name": "V2", "kind": "pump", "from": "WEST", "tailwater": 104.0, "min_rest_s": 600}
    gates = [document()["gates"][0], pump | {"curve": [[0, 4.0], [20, 3.0]]}]
    stop = {"orders": [Order("override", 1, 0.0, 180)]}
    settings = draining(Bench("pgc", site={"gates": gates}), 4.7, [{}] * 3 + [stop] + [{}] * 4)
    assert settings[2:] == [1, 0, 0, 0, 0, 1]


def test_a_gate_reopens_as_soon_as_the_river_is_believed_again():
    rivers = [(feet + 0.001 * (k % 2)) * FOOT for k, feet in enumerate([96] * 4 + [106] * 4 + [96])]
    cycles = [{"gates": [GateReport(), GateReport(tailwater=Reading(each))]} for each in rivers]
    settings = draining(Bench("pgc"), 4.9, cycles)
    assert settings[-2] == 0 < settings[-1]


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


def test_whole_cycles_still_run_every_four_hours(bench):
    first, second = (n for n in range(160) if not rests(bench))
    assert second - first == 80


def test_an_idle_site_plans_within_four_hours_of_rain_coming_within_its_horizon():
    bench, asked = counting("mpc")
    bench.run(cycles=46)
    given_s = bench.state.perception.time_s + 180
    bench.run(forecast=Forecast((0, 30 * 3600, 31 * 3600), (0, 0, 0.05), 48 * 3600))
    bench.run(cycles=200)
    assert any(6 * 3600 < now_s - given_s <= 10 * 3600 for now_s in asked)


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
def test_any_news_is_estimated_at_once(bench, news):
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
    monkeypatch.setattr(standing, "standing_of", lambda *_: None)
    for one, other in zip(rested, story(script), strict=True):
        assert one.openings == pytest.approx(other.openings, abs=0.01)
        assert [each.quality for each in one.readings] == [each.quality for each in other.readings]
        assert events(one) == events(other)


def test_frozen_sensors_do_not_rest_through_gauged_rain(bench):
    for k in range(bench.cycle, bench.cycle + 30):
        seen = snapshot(180 * k, CALM, rain=Reading(5e-6))
        bench.state, decision = run_cycle(bench.controller, bench.state, seen)
        assert not (bench.state.standing and bench.state.standing.still)
    assert Event.LEVEL_FROZEN in events(decision)


def test_a_ledger_without_credit_ends_a_rest(bench):
    last = bench.state.standing
    bench.state = bench.state._replace(standing=last._replace(still=last.still._replace(phi=1e9)))
    assert not rests(bench)


@pytest.mark.parametrize(("path", "law"), [(PLAIN, "pgc"), (LIMITED, "mpc"), (DRY_POND, "mpc")])
def test_swmm_finds_the_same_with_no_decision_left_standing(path, law, monkeypatch):
    """Within 0.5% of a basin's depth on average, and 2% of the water that leaves."""
    site_file = load_site(path)
    rain = storm(1.5, 5, after_hours=10, days=3)
    experiment = Experiment(site_file, design_from_site(site_file.site), rain)
    skipping = simulate(experiment, law).trace
    monkeypatch.setattr(standing, "standing_of", lambda *_: None)
    whole = simulate(experiment, law).trace
    depths = [basin.full_depth for basin in site_file.site.basins]
    assert (np.abs(skipping.depths - whole.depths).mean(axis=0) / depths).max() < 0.005
    assert skipping.flows.sum(axis=0) == pytest.approx(whole.flows.sum(axis=0), rel=0.02)
    assert (skipping.openings != whole.openings).any()
