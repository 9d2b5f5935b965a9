"""One cycle's inputs to the safety rules, on a site of round numbers, to check bounds by hand.

Gate 0 drains UP into DOWN, gate 1 DOWN into the river, gate 2 UP into the river. Each basin is 2 m
deep, with its target at 1 and its high level at 1.5. A flow of 1 m³/s moves it 0.1 m in a period.
A gate passes its setting times the drop across it.
"""

from dataclasses import replace
from functools import cache

import pytest

from controller.estimation.estimator import Estimate
from controller.estimation.kalman import Belief
from controller.estimation.perception import Findings, Gauges, Perception
from controller.estimation.situation import Situation
from controller.hydraulics.structure import Gravity
from controller.laws.decide import Choice
from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.ranks import RULES
from controller.safety.resolver import Bound, Cause
from controller.sensing.levels import LevelWatch
from controller.sensing.tailwater import Tailwater
from controller.site.model import Limit
from controller.state import initial_state
from controller.supervision.actuators import ActuatorState
from controller.supervision.events import Mode
from controller.supervision.supervisor import FREE, GateStatus, Supervision
from hal.port import GateReport, Snapshot
from tests.support.sites import site_of

NOW_S, PERIOD_S, AREA = 10_000.0, 200, 2000.0
BLIND, FAILSAFE = GateStatus(Mode.STATIC), GateStatus(Mode.FAILSAFE)
WAITING = GateStatus(Mode.WAITING, stuck_at=0.0)
_RANKS = {rule.bounds: rank for rank, rule in enumerate(RULES)}


class Valve(Gravity):
    settings, height, free_fall = ((0.0, 1.0),), 0.1, False

    def __init__(self, flap=False):
        self.flap = flap

    def flow(self, setting, upstream, downstream):
        flow = setting * (max(upstream, 0) - max(downstream, 0))
        return max(flow, 0) if self.flap else flow

    def idle_setting(self, upstream):
        return 0.0

    def setting_for(self, flow, upstream, downstream):
        most = self.flow(1, upstream, downstream)
        return flow / most if most > flow else float(flow > 0)


class OnOff(Valve):
    settings = ((0.0, 0.0), (1.0, 1.0))


def manual(opening):
    return GateStatus(Mode.MANUAL, opening)


def stuck(opening):
    return GateStatus(stuck_at=opening)


def soft(max_flow, *gates):
    return Limit(gates, max_flow, False)


def strict(max_flow, *gates):
    return Limit(gates, max_flow, True)


def started(count, first_ago_s=3000, last_ago_s=200):
    """The hour's starts. The budget is 21, so that a gate has one to spare in every period."""
    return (NOW_S - first_ago_s,) + (NOW_S - last_ago_s,) * (count - 1)


@cache
def _site():
    basin = {"full_depth": 2.0, "target_depth": 1.0, "high_depth": 1.5, "area": [[0.0, AREA]]}
    basin["max_rise_per_hour"] = 3.6
    gate = {"shape": "rectangular", "height": 0.1, "width": 0.1, "starts_per_hour": 21}
    source = {"name": "round", "units": "si", "period_s": PERIOD_S}
    source["basins"] = [
        basin | {"name": "UP", "floor": 10.0},
        basin | {"name": "DOWN", "floor": 5.0},
    ]
    source["gates"] = [
        gate | {"name": "A", "from": "UP", "to": "DOWN"},
        gate | {"name": "B", "from": "DOWN", "tailwater": 4.0},
        gate | {"name": "C", "from": "UP", "tailwater": 4.0},
    ]
    return site_of(source)


def _each(given, default, count=3):
    return [(given or {}).get(k, default) for k in range(count)]


def scene(
    depths=(1.0, 1.0),
    inflows=(0.0, 0.0),
    *,
    limits=(),
    actuator=None,
    dt=PERIOD_S,
    making_room=False,
    **by_index,
):
    """`actuator` changes every gate's. The other keywords map an index to what differs there."""

    def each(name, default, count=3):
        return _each(by_index.pop(name, None), default, count)

    site = _site()
    basins = [replace(b, **k) for b, k in zip(site.basins, each("basins", {}, 2), strict=True)]
    gates = [
        replace(
            gate,
            **{"structure": Valve()} | keys,
            actuator=replace(gate.actuator, **{"travel_s": 0.0} | (actuator or {}) | own),
        )
        for gate, keys, own in zip(
            site.gates, each("gates", {}), each("actuators", {}), strict=True
        )
    ]
    site = replace(site, basins=tuple(basins), gates=tuple(gates), limits=tuple(limits))
    levels = [basin.floor + depth for basin, depth in zip(basins, depths, strict=True)]
    rivers = each("rivers", Tailwater())
    heads = [gate.heads(levels, river.elevation) for gate, river in zip(gates, rivers, strict=True)]
    capacities = [gate.outflow(1.0, head) for gate, head in zip(gates, heads, strict=True)]
    volumes = [basin.storage.volume(depth) for basin, depth in zip(basins, depths, strict=True)]
    situation = Situation(depths, volumes, inflows, (), heads, capacities)
    beliefs = [Belief(0, 0, 0, 0, 0, 0)._replace(**keys) for keys in each("beliefs", {}, 2)]
    perception = Perception(
        NOW_S, Estimate(beliefs, each("runoff", 0.0, 2), False, situation), (), (), ()
    )
    states = each("last_sent", None), each("owed", 0.0), each("starts", ()), each("still_open", 0.0)
    inputs = RuleInputs(
        site,
        Findings(
            perception, Gauges(each("watches", LevelWatch(), 2), ()), dt, (), rivers, situation
        ),
        Supervision([], (), each("statuses", FREE), each("measured", True, 2)),
        initial_state(site)._replace(actuators=tuple(map(ActuatorState, *states))),
        Snapshot(NOW_S, (), each("reports", GateReport())),
        Choice(each("wished", 0.0), None, _ROOM if making_room else None),
    )
    assert not by_index
    return inputs


class _Plan:
    protective = expects_rain = True
    limits = ()


_ROOM = _Plan()


def stated_for(inputs, goals=None, earlier=()):
    """`goals` are the wishes, and `earlier` holds a (rank, gate, low, high) for each bound."""
    ranked = RankedBounds(inputs, _each(goals, 0.0))
    for rank, *bound in earlier:
        ranked.add(rank, Bound(*bound, Cause.GUARD))
    ranked.end_round()
    return ranked


def bounds(rule, cause, inputs, goals=None, earlier=()):
    """What the rule leaves each gate, if it bounds it at all. Every bound must have that cause."""
    found, ranked = {}, stated_for(inputs, goals, earlier)
    for bound in rule(inputs, ranked):
        ranked.add(_RANKS[rule], bound)
        gate, low, high, its_cause = bound
        assert its_cause is cause
        least, most = found.get(gate, (low, high))
        found[gate] = max(least, low), min(most, high)
    return {gate: pytest.approx(span, rel=1e-9, abs=1e-12) for gate, span in found.items()}
