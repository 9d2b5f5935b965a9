"""One gate's move: where its flow would put it, and how far care lets it go."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.actuation.allocation import Allocation
from controller.actuation.care import (
    Need,
    Wear,
    is_trifling,
    may_start,
    refund_in_s,
    slewed,
    starts_left,
    worthwhile_opening,
)
from controller.actuation.demands import Cause, Duty, flow_at
from controller.actuation.guard import is_fuller
from controller.actuation.heads import Heads
from controller.estimation.situation import Situation, net_inflows
from controller.site.failsafe import unattended_opening
from controller.site.model import Site
from controller.supervision.events import Mode
from hal.port import GateReport

ROUNDING = 1e-6
# Closing a little further than a limit needs saves a move in every cycle of a rising basin.
LIMIT_MARGIN = 0.995
# Of a basin's full volume: what may be owed before a gate must move.
_OWED_SHARE = 0.005
_OWED_SHARE_IN_FLOOD = 0.001
_SHUT_BELOW = 1e-4
_SAME_FLOW_SHARE = 0.002
_EMPTY_SHARE = 0.005
_FLOOD_WARNING_S = 3600.0


class Moment(NamedTuple):
    """What every gate's move in one cycle depends on."""

    site: Site
    situation: Situation
    allocation: Allocation
    duties: Sequence[Duty | None]
    heads: Sequence[Heads]
    now_s: float
    dt: float
    reports: Sequence[GateReport]

    def is_high(self, i: int) -> bool:
        return self.situation.depths[i] > self.site.basins[i].high_depth


class Move(NamedTuple):
    opening: float | None
    cause: Cause
    owed: float = 0.0
    by_operator: bool = False
    """The operator answers for such a move, so it needs no start and spends none."""


def plan_move(moment: Moment, j: int, wear: Wear) -> Move:
    duty, cause, held = moment.duties[j], moment.allocation.causes[j], wear.setpoint
    if duty and duty.mode is Mode.WAITING:
        return Move(held, cause)
    gate = moment.site.gates[j]
    named = duty.opening if duty and cause is Cause.MODE else None
    wanted = _opening_for_flow(moment, j, held) if named is None else named
    if wanted == held:
        return Move(held, cause)
    if duty and duty.mode is Mode.MANUAL:
        return _operators_move(moment, j, wear, wanted, named is not None)

    owed = 0.0
    if held is None:
        opening = wanted if wanted >= gate.actuator.min_opening or named is not None else 0.0
    else:
        shortfall = moment.allocation.flows[j] - flow_at(gate, held, moment.heads[j])
        basin = moment.site.basins[gate.source]
        # Under a limit, flow that is held back in a flood can never be made up.
        hurried = j in moment.site.limited and moment.is_high(gate.source)
        most = (_OWED_SHARE_IN_FLOOD if hurried else _OWED_SHARE) * basin.full_volume
        owed = min(max(wear.owed + shortfall * moment.dt, -most), most)
        goal = (
            worthwhile_opening(gate.actuator, held, wanted, owed / most) if named is None else named
        )
        opening = _afforded(moment, j, wear, held, goal, named is not None)
    if opening == wanted:
        return Move(opening, cause)
    return Move(opening, Cause.CARE if cause is Cause.MODE else cause, owed)


def _opening_for_flow(moment: Moment, j: int, held: float | None) -> float:
    site, flow, heads = moment.site, moment.allocation.flows[j], moment.heads[j]
    gate, duty = site.gates[j], moment.duties[j]
    if not duty and _is_drained(moment, j):
        # Shutting on nothing would cost a start now, and time when the next storm comes.
        return unattended_opening(site, j, 1.0, strict_only=False)
    if flow <= 0:
        return 0.0
    if flow >= (1 - ROUNDING) * moment.situation.capacities[j] and j not in site.limited:
        return 1.0
    # Water that only trickles over the sill passes alike through many openings.
    if held and abs(flow_at(gate, held, heads) - flow) < _SAME_FLOW_SHARE * flow:
        return held
    opening = gate.structure.setting_for(flow, *heads)
    return opening if opening >= _SHUT_BELOW else 0.0


def _is_drained(moment: Moment, j: int) -> bool:
    """Whether the gate is known to have no water against it, and none to hold for a target."""
    if (river := moment.reports[j].tailwater) and river.value is None:
        return False
    gate, (upstream, downstream) = moment.site.gates[j], moment.situation.heads[j]
    basin = moment.site.basins[gate.source]
    dry = upstream < _EMPTY_SHARE * basin.full_depth and downstream <= 0
    return dry and gate.crest >= basin.floor + basin.aim


def _operators_move(moment: Moment, j: int, wear: Wear, wanted: float, as_ordered: bool) -> Move:
    """An override that a strict limit has cut follows that limit, and pays for its moves."""
    care, cause, held = moment.site.gates[j].actuator, moment.allocation.causes[j], wear.setpoint
    if as_ordered:
        # With no start in hand, nothing could close the gate again for a limit.
        spent = starts_left(care, wear) <= 0
        return Move(
            unattended_opening(moment.site, j, wanted) if spent else wanted, cause, 0.0, True
        )
    if held is None or (
        not is_trifling(care, held, wanted) and may_start(care, wear, Need.ROUTINE, moment.now_s)
    ):
        return Move(wanted, cause)
    return Move(held, cause)


def _afforded(moment: Moment, j: int, wear: Wear, held: float, goal: float, named: bool) -> float:
    """How far towards `goal` the starts and the slew limit let the gate go."""
    if goal == held:
        return held
    now_s, gate = moment.now_s, moment.site.gates[j]
    care, flooding = gate.actuator, moment.is_high(gate.source)
    widening = goal > held and not is_trifling(care, held, goal)
    if widening and not may_start(care, wear, Need.ROUTINE, now_s):
        flooding = flooding or _floods_within(moment, j, held, refund_in_s(wear, now_s))
    urgent = goal > held and (flooding or named)
    need = Need.SAFETY if urgent or named or goal == 0 else Need.ROUTINE
    if may_start(care, wear, need, now_s):
        slowed = goal > held + care.max_step
        hurried = urgent or (slowed and _floods_within(moment, j, held, _FLOOD_WARNING_S))
        return goal if hurried else slewed(care, held, goal)
    if urgent and may_start(care, wear, Need.LAST_RESORT, now_s):
        # The last start is wasted on a parking place that is no wider.
        return max(_last_opening(moment, j, goal if named else None), held)
    return held


def _last_opening(moment: Moment, j: int, named: float | None) -> float:
    """Where to spend the last start. It is kept while that would only move the flood downstream."""
    site, gate = moment.site, moment.site.gates[j]
    high = moment.is_high(gate.source)
    if named is not None and not high:
        return unattended_opening(site, j, named)
    if gate.sink is not None and is_fuller(site, moment.situation, gate.sink, gate.source):
        return unattended_opening(site, j, named or 0.0)
    # A flood that is only foreseen is no reason to pass a limit.
    return unattended_opening(site, j, 1.0, strict_only=high)


def _floods_within(moment: Moment, j: int, held: float, seconds: float) -> bool:
    """Whether the gate's basin will by then be over its high level, if the gate stays put."""
    site, situation, gate = moment.site, moment.situation, moment.site.gates[j]
    flows = list(moment.allocation.expected)
    flows[j] = flow_at(gate, held, situation.heads[j])
    gain = max(net_inflows(site, situation, flows)[gate.source], 0.0) * seconds
    basin = site.basins[gate.source]
    return situation.volumes[gate.source] + gain > basin.storage.volume(basin.high_depth)
