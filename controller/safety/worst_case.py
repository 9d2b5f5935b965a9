"""The most that a gate may pass in the coming period, which is what a limit must allow for."""

import math
from collections.abc import Sequence

from controller.safety.inputs import Heads, RuleInputs
from controller.sensing.gates import present_position
from controller.site.failsafe import failsafe_opening
from controller.supervision.events import Mode
from controller.supervision.supervisor import FREE

_DOUBT_SIGMAS = 3.0
# Of the drop across a gate. Flow goes with its root, so this much more adds 4%.
_HARMLESS_SURGE = 0.08


def strongest_heads(
    inputs: RuleInputs, j: int, rises: Sequence[float], strict: bool = True
) -> Heads:
    """`rises` are those that the period is expected to bring.

    Over a few lost readings a soft limit goes by the estimate, or each would cost two moves.
    """
    gate, situation = inputs.site.gates[j], inputs.situation
    (upstream, downstream), source, sink = situation.heads[j], gate.source, gate.sink
    drop = upstream - gate.structure.sill(downstream)
    belief = inputs.beliefs[source]
    if not strict and belief.blind_s and inputs.statuses[j] is FREE and not belief.span_s:
        return upstream + max(rises[source], 0.0), downstream
    surge = max(_surge(inputs, source) - _HARMLESS_SURGE * drop, 0.0)
    surge += belief.noise * strict / 2  # A rise that is lost in the noise may have begun.
    room = max(inputs.site.basins[source].full_depth - situation.depths[source], 0.0)
    upstream += min(max(rises[source], 0.0) + surge + _doubt(inputs, source), room)
    if sink is None:
        downstream -= inputs.tailwaters[j].may_fall
    else:
        downstream += max(
            min(rises[sink], 0.0) - _may_be_lower(inputs, sink), -situation.depths[sink]
        )
    return upstream, downstream


def still_open(inputs: RuleInputs, j: int, after_s: float) -> float:
    """The least opening that the gate can reach in that time."""
    actuator, last = inputs.site.gates[j].actuator, inputs.actuators[j]
    if after_s >= actuator.travel_s:
        return 0.0
    position = present_position(inputs.reports[j], inputs.site.period_s)
    if position is None and last.setpoint is None and actuator.watchdog_s:
        position = failsafe_opening(inputs.site, j)
    elif position is None:
        position = max(last.setpoint or 0.0, last.still_open)
    return max(position - after_s / actuator.travel_s, 0.0)


def widest_unasked(inputs: RuleInputs, j: int) -> float:
    """It may not have begun to close when another has opened, or be left to its watchdog."""
    site, last = inputs.site, inputs.actuators[j]
    closing = still_open(inputs, j, 0.0 if last.setpoint is None else site.period_s)
    widest = max(last.setpoint or 0.0, last.still_open, closing)
    never_sent = inputs.statuses[j].mode is Mode.WAITING and inputs.last_sent[j] is None
    if site.gates[j].actuator.watchdog_s and (never_sent or not inputs.reports[j].reachable):
        widest = max(widest, failsafe_opening(site, j))
    return max(widest, inputs.statuses[j].stuck_at or 0.0)


def _surge(inputs: RuleInputs, i: int) -> float:
    """The further rise if the inflow doubles within the period, as it can when a storm breaks.

    It may have gone on doubling since the last reading, while its estimate stood still.
    After a start the inflow is not known at all, so the basin may be rising as fast as it can.
    """
    basin, belief, period_s = inputs.site.basins[i], inputs.beliefs[i], inputs.site.period_s
    periods = 1 + inputs.unseen_s(i) / period_s
    if belief.readings_owed:
        return basin.sensor.max_rise * periods * period_s
    area = basin.storage.area(inputs.situation.depths[i])
    return periods**3 * inputs.situation.inflows[i] * period_s / area


def _may_be_lower(inputs: RuleInputs, i: int) -> float:
    """Since it was measured, its inflow may have stopped and all its ways out have run full."""
    site, situation, belief = inputs.site, inputs.situation, inputs.beliefs[i]
    if not (inputs.measured[i] and inputs.is_long_unseen(i)) or belief.readings_owed:
        return _doubt(inputs, i)
    flows = (*situation.capacities, *situation.outlet_flows)
    outflow = sum(
        max(q, 0.0) for link, q in zip(site.links, flows, strict=True) if link.source == i
    )
    # What a gate above was reckoned to bring may not have come either.
    gained = max(belief.presumed, sum(volume for _, volume in belief.steps))
    least = max(belief.volume - gained - outflow * inputs.unseen_s(i), 0.0)
    lowest = site.basins[i].storage.depth(least) - _DOUBT_SIGMAS * belief.noise
    return max(situation.depths[i] - lowest, 0.0)


def _doubt(inputs: RuleInputs, i: int) -> float:
    """How far from its estimate a basin's depth may be. After a gap, it may be anywhere."""
    basin, belief = inputs.site.basins[i], inputs.beliefs[i]
    if inputs.is_long_unseen(i):
        return basin.full_depth
    return _DOUBT_SIGMAS * math.sqrt(belief.volume_variance) / basin.mean_area
