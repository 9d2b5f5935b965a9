"""Valid but odd sites, through a storm with forecasts, orders and missing readings."""

import math
from random import Random

import pytest

from controller.cycle import run_cycle
from controller.design.design import design_from_site
from controller.estimation.estimator import Observation, first_estimate, link_flows
from controller.laws.controller import Controller
from controller.site.checks import problems
from controller.site.convert import to_site
from controller.site.schema import SiteTable
from controller.supervision.orders import Order
from hal.port import Forecast, GateReport, Reading, Snapshot
from tests.support.cycles import NO_READING
from tests.support.sites import site_of

CYCLES = 30
# Nearly singular programs, φ that rounds above zero, and targets that would drown a feeder.
HARD_SEEDS = (28, 33, 39, 40, 59, 101, 151, 190, 216, 265, 266, 275, 293)


def odd_basin(random, i):
    full, area = random.choice([0.5, 2.0, 6.0]), 10 ** random.uniform(1, 6)
    share = random.choice([None, 0.0, 0.0, 0.1, 0.5, 0.5, 0.97])
    return {
        "name": f"B{i}",
        "floor": i * random.choice([0.0, 0.5, 4.0]),
        "full_depth": full,
        "target_depth": None if share is None else share * full,
        "area": [[0.0, area * random.choice([0.0, 0.5, 1.0])], [full, area]],
        "catchment": area * random.choice([0, 5, 50]),
    }


def odd_link(random, name, basins, i):
    basin = basins[i]
    full, area = basin["full_depth"], basin["area"][1][1]
    size = math.sqrt(area * 10 ** random.uniform(-5, -3))
    link = {
        "name": name,
        "from": basin["name"],
        "offset": full * random.choice([0, 0, 0, 0.3, 0.9]),
        "mount": random.choice(["side", "side", "bottom"]),
        "shape": random.choice(["rectangular", "circular"]),
        "height": size,
        "width": size,
        "flap": random.random() < 0.3,
    }
    if i and random.random() < 0.7:
        return link | {"to": f"B{random.randrange(i)}", "free_fall": random.random() < 0.2}
    if random.random() < 0.3:
        return link | {"tailwater": basin["floor"] + full * random.choice([-1, 0.2, 0.7])}
    return link


def falls_uphill(site):
    """The site file lets a free fall end above its own basin's rim, but no design exists."""
    return any(above <= below for above, below in map(site.brimming_heads, site.gates))


def odd_site(random):
    while True:
        basins = [odd_basin(random, i) for i in range(random.randint(1, 4))]
        gates, outlets = (
            [odd_link(random, f"{kind}{j}", basins, random.randrange(len(basins))) for j in count]
            for kind, count in (
                ("G", range(random.randint(1, 4))),
                ("O", range(random.randrange(3))),
            )
        )
        limits = []
        for _ in range(random.randrange(3)):
            some = random.sample(gates, random.randint(1, len(gates)))
            most = random.uniform(0.1, 2) * sum(gate["height"] ** 2 for gate in some)
            names = [gate["name"] for gate in some]
            limits.append({"gates": names, "max_flow": most, "strict": random.random() < 0.6})
        table = SiteTable.model_validate(
            {"name": "odd", "units": "si", "period_s": random.choice([10, 180, 180, 3600])}
            | {"basins": basins, "gates": gates, "outlets": outlets, "limits": limits}
        )
        if not any(problems(table)) and not falls_uphill(site := to_site(table)):
            return site


def odd_order(random, site):
    j, i = random.randrange(len(site.gates)), random.choice(site.tracked)
    return random.choice(
        [
            Order("override", j, random.choice([0.0, 0.4, 1.0]), 3 * site.period_s),
            Order("target", i, random.choice([0.0, 0.5, 0.99]) * site.basins[i].high_depth),
            Order("site_target", i),
            Order("law", law=random.choice(["mpc", "pgc", "static", None])),
        ]
    )


def odd_cycles(seed):
    """The site, and each cycle's state and decision, with a plain water balance as the truth."""
    random = Random(seed)
    site = odd_site(random)
    controller, state, now_s = Controller(site, design_from_site(site)), None, 0.0
    depths = [random.choice([0, b.aim, random.random() * b.full_depth]) for b in site.basins]
    rain, reports = random.choice([0, 0.005, 0.05]) / 3600, (GateReport(),) * len(site.gates)
    for k in range(CYCLES):
        readings = tuple(NO_READING if random.random() < 0.05 else Reading(d) for d in depths)
        forecast = Forecast([3600, 14_400], [0, random.choice([0, 0.02, 0.3])], 7200)
        snapshot = Snapshot(now_s, readings, reports, forecast=None if k % 12 else forecast)
        orders = [odd_order(random, site)] if random.random() < 0.15 else []
        state, decision = run_cycle(controller, state, snapshot, orders)
        yield site, state, decision
        dt = 2.0 if random.random() < 0.1 else site.period_s
        openings = [opening or 0.0 for opening in decision.openings]
        net = link_flows(site, state.perception.estimate.situation, openings, dt).net
        for i, basin in enumerate(site.basins):
            volume = basin.storage.volume(depths[i])
            volume += (net[i] + rain * basin.catchment * (k > CYCLES / 3)) * dt
            depths[i] = basin.storage.depth(min(max(volume, 0.0), basin.full_volume))
        now_s += dt


@pytest.mark.parametrize("seed", [*range(20), *HARD_SEEDS])
def test_an_odd_site_is_controlled_within_its_bounds(seed):
    for site, state, decision in odd_cycles(seed):
        assert decision.proposal.failure is None
        assert decision.proposal.solver in ("daqp", "piqp", None)
        assert all(opening is None or 0 <= opening <= 1 for opening in decision.openings)
        assert math.isfinite(sum(state.ledger))
        for limit in site.limits:
            flow = sum(decision.flows[j] for j in limit.gates)
            assert not limit.strict or flow <= 1.001 * limit.max_flow


def test_an_action_that_the_gates_cannot_take_runs_up_no_debt():
    *_, (_, state, _) = odd_cycles(15)
    assert state.ledger.balance <= 0


def backed_up(area):
    """A basin of that area, open to one of 50,000 m² that stands 5 cm higher."""
    basins = [
        {"name": name, "floor": 0.0, "full_depth": 4.0, "area": [[0.0, each]]}
        for name, each in (("UP", area), ("DOWN", 50_000.0))
    ]
    gates = [
        {"name": "G", "from": "UP", "to": "DOWN", "shape": "circular", "height": 1.0},
        {"name": "OUT", "from": "DOWN", "shape": "circular", "height": 1.0},
    ]
    site = site_of({"name": "level", "units": "si", "basins": basins, "gates": gates})
    then = first_estimate(site, Observation([2.0, 2.05], [None, None], None)).situation
    return site.gates[0].structure.flow(1.0, *then.heads[0]), link_flows(site, then, [1, 0], 180)


def test_a_backflow_goes_no_further_than_levels_two_basins():
    """Or a chamber's estimate swings ever wider, and the flood guard with it."""
    _, flows = backed_up(10.0)
    assert 2.0 + 180 * flows.net[0] / 10 == pytest.approx(2.05 + 180 * flows.net[1] / 50_000)
    rated, flows = backed_up(50_000.0)
    assert flows.links[0] == rated < 0
