"""Why a gate is where it is, in one sentence for the operator."""

from controller.cycle import Decision
from controller.goals.allowance import least_flows
from controller.goals.schedule import Phase
from controller.planning.plan import Plan
from controller.safety.resolver import Cause
from controller.service.display.holds import HoldStatus
from controller.site.model import Basin, Site
from controller.state import State
from controller.supervision.events import Condition, Event, Mode

# Shares of a basin's full depth.
_AT_TARGET_WITHIN = 0.02
_EMPTY_BELOW = 0.005
_AT_A_LIMIT = 0.05

_ISOLATED = {
    Event.GATE_LOCAL: "Under local control, so setpoints do not move it.",
    Event.GATE_WATCHDOG: "Setpoints are not reaching it, so it is taken to be at fail-safe.",
    Event.GATE_UNREACHABLE: "Setpoints are not reaching it, so it is taken to be where it was.",
    Event.GATE_FAULT: "Its actuator reports a fault, so it is taken to be where it was.",
    Event.GATE_JAMMED: "Jammed: it is not moving to its setpoint.",
    Event.OUTLET_BLOCKED: "It seems blocked: little water passes when it is open.",
}
_BOUNDED = {
    Cause.LIMIT: "Held back to keep within the flow limit.",
    Cause.REVERSE_HEAD: "Shut, because the water below it reads higher than {}.",
    Cause.MIN_DEPTH: "Held back, to keep {} from falling under its minimum depth.",
    Cause.DRY_RUN: "Held back, because there is too little water in {} to pump.",
    Cause.PROBE: "Open for a short while, to see that the level of {} answers.",
    Cause.EXERCISE: "Being exercised, since it has stood for long and {} is quiet.",
    Cause.BATTERY: "Left as it is for now, because the battery is low.",
    Cause.UNSEEN: "Held back until the next reading of {}, since its inflow may have stopped.",
    Cause.TARGET: "Held back, to keep {} at target while another gate is overridden or faulty.",
}
_PURPOSES = {
    "high water": "to keep {} under its high level",
    "room for a storm": "to keep room for a storm in {}",
    "deadline": "so that {} drains in time",
}
_PUMP_WORDS = (
    ("Shut", "Off"),
    ("Open", "On"),
    ("Kept open", "Kept on"),
    ("Releasing", "Pumping"),
    ("Jammed: it is not moving to", "Failed: it is not following"),
)


def gate_reason(
    site: Site, state: State, decision: Decision | None, j: int, hold: HoldStatus | None = None
) -> str:
    """`site` has the targets in force. `decision` is None after a failed cycle."""
    if decision is None:
        if state.orders.overrides[j]:
            return "Overridden by an operator, while the control cycle is failing."
        return "At its fail-safe opening, because the control cycle failed."
    i, plan = site.gates[j].source, state.plan if decision.proposal.law == "mpc" else None
    making_room = plan is not None and _is_making_room(site.basins[i], plan, i, decision.depths[i])
    is_scheduled = any(schedule.basin == i for schedule in decision.schedules)
    making_room = hold.phase is Phase.MAKING_ROOM if hold and is_scheduled else making_room
    reason = _imposed(site, decision, j, making_room)
    if reason in (None, _BOUNDED[Cause.LIMIT]):
        reason = _in_a_watershed(site, state, decision, j) or reason
    if reason in (None, _BOUNDED[Cause.LIMIT]):
        reason = _eased(site, decision, j, plan) or reason
    reason = reason or _for_a_place(site, decision, i, plan)
    reason = reason or (hold.sentence if hold and is_scheduled else None)
    if reason is None:
        reason = _chosen(site, decision, j, making_room, dict(plan.binding if plan else ()))
        if decision.causes[j] is Cause.ACTUATOR:
            reason += f" Its next move waits, to spare the {site.gates[j].noun}."
    if site.gates[j].noun == "pump":
        return next(
            (new + reason[len(old) :] for old, new in _PUMP_WORDS if reason.startswith(old)), reason
        )
    return reason


def _in_a_watershed(site: Site, state: State, decision: Decision, j: int) -> str | None:
    allowance, now_s = state.allowance, state.perception.time_s if state.perception else 0.0
    for n, limit in enumerate(site.limits):
        if not (limit.is_a_share and j in limit.gates):
            continue
        flow = sum(decision.flows[k] for k in limit.gates)
        most = decision.allowed[n] if decision.allowed else limit.max_flow
        is_pressed = any(
            s.last_resort for s in decision.schedules if s.basin == site.gates[j].source
        )
        if is_pressed and flow > (1 + _AT_A_LIMIT) * most:
            basin = site.basins[site.gates[j].source].name
            return f"Passing more than its share of {limit.name}, to keep {basin} from overflowing."
        is_at_it = abs(flow - most) <= _AT_A_LIMIT * most and flow > 0
        if allowance and decision.flows[j] and least_flows(allowance, now_s)[j]:
            return f"Releasing as the coordinator plans, for the sake of {limit.name}."
        if is_at_it or (decision.causes[j] is Cause.LIMIT and flow <= most):
            if allowance:
                return f"Held to what the coordinator allows, for the sake of {limit.name}."
            return f"Held to its standing share of {limit.name}, since no allowance is in force."
    return None


def _eased(site: Site, decision: Decision, j: int, plan: Plan | None) -> str | None:
    if not (plan and decision.flows[j]):
        return None
    for limit, allowed in zip(site.limits, plan.limits, strict=False):
        flow = sum(decision.flows[k] for k in limit.gates)
        is_eased = min(flow, allowed) > limit.max_flow and not (
            limit.is_a_share and decision.allowed
        )
        if j in limit.gates and is_eased:
            return "Passing more than its limit, so that a backlog goes slowly and not in a rush."
    return None


def _for_a_place(site: Site, decision: Decision, i: int, plan: Plan | None) -> str | None:
    if plan is None or any(decision.flows[j] for j in site.gates_of[i]):
        return None
    if _side(site.basins[i], decision.depths[i]) > 0:
        for route, peak in zip(site.network.routes, plan.peaks, strict=False):
            if i in route.above and peak > route.place.max_flow:
                return f"Shut, until the peak at {route.place.name} has passed."
    return None


def _imposed(site: Site, decision: Decision, j: int, making_room: bool) -> str | None:
    """What came before the law, if anything did."""
    gate, mode, cause = site.gates[j], decision.modes[j], decision.causes[j]
    source = site.basins[gate.source].name
    for event, sentence in _ISOLATED.items():
        if Condition(event, gate.name) in decision.conditions:
            return sentence
    if mode is Mode.MANUAL:
        if cause is Cause.LIMIT:
            return "Overridden by an operator, and held back by a strict flow limit."
        if cause is Cause.DRY_RUN:
            return f"Overridden by an operator, but there is too little water in {source} to pump."
        if cause is Cause.ACTUATOR and gate.stops_freely:
            return "Overridden by an operator, but resting before it may start."
        return "Overridden by an operator."
    if Condition(Event.STARTS_SPENT, gate.name) in decision.conditions:
        return "Resting, because it has used its starts for this hour."
    # A plan that makes room runs at the limit, which is then not the news.
    if cause in _BOUNDED and not (cause is Cause.LIMIT and making_room and decision.flows[j] > 0):
        return _BOUNDED[cause].format(source)
    if cause is Cause.FLOOD_BELOW and gate.sink is not None:
        below = site.basins[gate.sink].name
        return f"Held back, because {below} is near its rim and the level of {source} is a guess."
    if (
        cause is Cause.GUARD
        and mode is Mode.OPTIMAL
        and Condition(Event.HIGH_WATER, source) not in decision.conditions
    ):
        return f"Kept open, because {source} could fill before the gate can move again."
    if cause is Cause.GUARD:
        state = "is above" if mode is Mode.OPTIMAL else "may be near"
        return f"Under the flood guard, because {source} {state} its high level."
    is_flat = Condition(Event.BATTERY_CRITICAL) in decision.conditions
    return {
        Mode.WAITING: f"Left where it was found, until the level of {source} has been read.",
        Mode.FAILSAFE: "At fail-safe, because the battery is nearly flat."
        if is_flat
        else f"At fail-safe, until it and the level of {source} can be trusted again.",
        Mode.STATIC: f"On a fixed rule, until the level of {source} can be trusted again.",
    }.get(mode)


def _chosen(
    site: Site, decision: Decision, j: int, making_room: bool, binding: dict[int, str]
) -> str:
    """`binding` has the goal that each basin's plan meets the edge of."""
    gate, proposal = site.gates[j], decision.proposal
    basin, depth = site.basins[gate.source], decision.depths[gate.source]
    name = basin.name
    if proposal.failure:
        return "On a simpler rule for now, because the control program failed."
    if decision.openings[j] and decision.flows[j] <= 0:
        return f"Open, but {name} is too low for water to flow through it."
    if not decision.openings[j]:
        return _shut(site, decision, j, binding)
    if making_room:
        return f"Releasing water from {name} ahead of forecast rain."
    if gate.sink is not None and _side(site.basins[gate.sink], decision.depths[gate.sink]) < 0:
        return f"Passing water from {name} to {site.basins[gate.sink].name}, which is below target."
    return _releasing(basin, _side(basin, depth), binding.get(gate.source, ""))


def _releasing(basin: Basin, side: int, goal: str) -> str:
    name = basin.name
    if goal in _PURPOSES:
        return f"Releasing water, {_PURPOSES[goal].format(name)}."
    if basin.target_depth is None:
        return f"Draining {name}."
    if side > 0:
        return f"Releasing water to bring {name} down to its target."
    if side < 0:
        return f"Releasing water from {name}, below its target, to leave room for inflow."
    return f"Passing just enough to keep {name} at its target."


def _shut(site: Site, decision: Decision, j: int, binding: dict[int, str]) -> str:
    gate = site.gates[j]
    basin, depth = site.basins[gate.source], decision.depths[gate.source]
    side = _side(basin, depth)
    if side < 0:
        return f"Shut, to let {basin.name} rise to its target."
    if side == 0:
        state = "empty" if basin.target_depth is None else "at its target"
        return f"Shut, because {basin.name} is {state}."
    if gate.sink is not None:
        network = site.network
        below = (
            k for k in network.downhill if k in binding and gate.sink in network.tributaries[k]
        )
        k = next(below, gate.sink)
        purpose = _PURPOSES.get(binding.get(k, ""))
        sake = f"Shut, holding water in {basin.name} for the sake of {site.basins[k].name} below it"
        return f"{sake}: {purpose.format('it')}." if purpose else f"{sake}."
    return f"Shut, holding water in {basin.name} for now."


def _side(basin: Basin, depth: float) -> int:
    """1 above its aim, -1 below it and 0 near it."""
    share = _EMPTY_BELOW if basin.target_depth is None else _AT_TARGET_WITHIN
    margin = share * basin.full_depth
    return int(depth > basin.aim + margin) - int(depth < basin.aim - margin)


def _is_making_room(basin: Basin, plan: Plan, i: int, depth: float) -> bool:
    """Whether rain is forecast, and the plan takes the basin below its target for it."""
    if not plan.expects_rain or basin.target_depth is None:
        return False
    lowest = basin.storage.volume(max(basin.aim - _AT_TARGET_WITHIN * basin.full_depth, 0.0))
    return min(plan.volumes[i]) < min(lowest, basin.storage.volume(depth))
