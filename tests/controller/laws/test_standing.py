"""A decision stands while nothing changes, and no longer."""

import pytest

from controller.cycle import run_cycle
from controller.supervision.orders import Order
from hal.port import Forecast, GateReport, Reading
from tests.support.bench import CALM, Bench
from tests.support.cycles import snapshot
from tests.support.sites import FOOT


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
