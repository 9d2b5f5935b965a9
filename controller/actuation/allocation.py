"""The flow that each gate is to pass, once the guard and the limits have had their say."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.actuation.demands import Cause, Duty
from controller.actuation.guard import guard_flows, share_let_through
from controller.actuation.limits import apply_limits
from controller.estimation.kalman import Belief
from controller.estimation.situation import Situation, net_inflows
from controller.site.model import Site
from controller.supervision.events import Mode

_BLIND_MODES = (Mode.STATIC, Mode.FAILSAFE)


class Allocation(NamedTuple):
    flows: list[float]
    """What to ask of each gate."""
    expected: list[float]
    """The same, but for the gates that will not move."""
    causes: list[Cause]


def allocate(
    site: Site,
    situation: Situation,
    beliefs: Sequence[Belief],
    proposed: Sequence[float],
    duties: Sequence[Duty | None],
    *,
    making_room: bool,
) -> Allocation:
    """`making_room` is for a plan that needs room for forecast rain, whatever any gate does."""
    blind = [j for j, duty in enumerate(duties) if duty and duty.mode in _BLIND_MODES]
    floors = guard_flows(site, situation, blind)
    if any(duties) and not making_room:
        proposed = _keeping_targets(site, situation, proposed, duties)
    wanted, causes, stuck = [], [], {}
    for j, duty in enumerate(duties):
        flow = max(min(duty.flow if duty else proposed[j], situation.capacities[j]), 0.0)
        if duty and duty.mode in (Mode.MANUAL, Mode.WAITING):
            floors[j] = 0.0
        share = share_let_through(site, situation, j, beliefs) if j in blind else 1.0
        wanted.append(max(share * flow, floors[j]))
        unguarded = Cause.FLOOD_BELOW if wanted[j] < flow else Cause.MODE
        causes.append(Cause.GUARD if wanted[j] > flow else unguarded)
        if duty and duty.opening is not None:
            floors[j] = wanted[j]
        if duty and duty.stuck_flow is not None:
            stuck[j] = duty.stuck_flow

    flows = apply_limits(site.limits, wanted, floors, stuck) if site.limits else wanted
    for j in site.limited:
        if flows[j] < wanted[j]:
            causes[j] = Cause.LIMIT
    expected = [stuck.get(j, flow) for j, flow in enumerate(flows)] if stuck else flows
    return Allocation(flows, expected, causes)


def _keeping_targets(
    site: Site, situation: Situation, proposed: Sequence[float], duties: Sequence[Duty | None]
) -> list[float]:
    """Cut the law's flows so that no basin ends the period under its target.

    The law makes room for water that it expects a gate upstream to send. A gate that it does not
    command may never send it, and a pond cannot be refilled.
    """
    flows = [
        duty.expected_flow if duty else max(min(flow, capacity), 0.0)
        for flow, duty, capacity in zip(proposed, duties, situation.capacities, strict=True)
    ]
    for j in site.downhill_links:
        if j < len(flows) and not duties[j]:
            i = site.gates[j].source
            excess = situation.volumes[i] - site.basins[i].storage.volume(site.basins[i].aim)
            spare = excess / site.period_s + net_inflows(site, situation, flows)[i]
            flows[j] = max(flows[j] + min(spare, 0.0), 0.0)
    return flows
