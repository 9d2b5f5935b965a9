"""A decision stands while nothing changes, and no longer."""

import pytest

from controller.cycle import run_cycle
from controller.supervision.orders import Order
from hal.port import Forecast, GateReport, Reading
from tests.support.bench import CALM, Bench
from tests.support.cycles import snapshot, true_flows
from tests.support.sites import FOOT, document


def counting(law):
    bench, asked = Bench(law), []
    propose = bench.controller.law.propose
    bench.controller.law.propose = lambda inputs: asked.append(inputs.now_s) or propose(inputs)
    return bench, asked


@pytest.mark.parametrize("law", ["pgc", "mpc"])
def test_a_still_pond_is_decided_each_half_hour_and_booked_each_cycle(law):
    bench, asked = counting(law)
    bench.run(cycles=5)
    asked.clear()
    for _ in range(40):
        before = bench.state.ledger.balance
        decision = bench.run()
        x = bench.controller.coordinates(bench.state.perception.estimate.situation)
        design = bench.controller.design
        phi = design.phi(design.guarantee.at(x), decision.flows)
        assert bench.state.ledger.balance == pytest.approx(max(before + phi, -design.most_credit))
        assert bench.state.ledger.balance <= 0
    assert len(asked) == 4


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
