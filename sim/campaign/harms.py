"""Harm that the controller could have avoided, or at least told of, by SWMM's true state."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from controller.site.model import Limit
from controller.supervision.events import Condition, Event
from sim.campaign import excuses, ratings
from sim.campaign.excuses import Excuse
from sim.campaign.history import History
from sim.faults.fault import OUTAGES, Kind

# A fast rise is believed a reading or two late.
_REACTION_PERIODS = 2
_ALARM_WITHIN_S = 900
_LIMIT_TOLERANCE = 1.05
_WORTH_OPENING = 1.25
_ARRIVED_WITHIN = 0.001
_SHUT = 0.02
# Shares of the band between the high level and the overflow level.
_NEAR_RIM = 0.75
_NO_ROOM = 0.85
# Shares of the full depth.
DEPTH_TOLERANCE = 0.03
_LIE = 0.02
_LIE_LINGERS_S = 900
# A spike or a dropout can be told from the truth, so neither excuses a flow over a limit.
_PLAUSIBLE_LIES = (Kind.NOISE, Kind.DRIFT, Kind.STUCK_SENSOR, Kind.SWING)
_BLIND = (Event.LEVEL_LOST, Event.LEVEL_FROZEN, Event.LEVEL_UNKNOWN)


class Harm(NamedTuple):
    time_s: int
    """The start of the period."""
    what: str
    excuse: Excuse | None


def avoidable_spills(history: History) -> Iterator[Harm]:
    """A basin spills, and a gate of its own has room to open."""
    site = history.site
    for time_s, i in spills(history):
        if _least_filled(history, i, time_s) < _NEAR_RIM:
            continue
        for j in site.gates_of[i]:
            if _has_room_to_open(history, j, time_s):
                excuse = _any_excuse(history, j, time_s) or excuses.no_start(history, j, time_s)
                excuse = excuse or _limit_is_held_up(history, j, time_s)
                excuse = excuse or excuses.hidden_by_a_swing(history, i, time_s)
                yield Harm(time_s, f"{site.gates[j].name} has room to open in a spill", excuse)


def avoidable_draining(history: History) -> Iterator[Harm]:
    """A pond goes on falling under its `min_depth`, through a gate that could have shut."""
    site = history.site
    for time_s in history.periods:
        before, after = history.truth(time_s), history.truth(time_s + site.period_s)
        for j, gate in enumerate(site.gates):
            basin, depth = site.basins[gate.source], after.depths[gate.source]
            low = depth < basin.min_depth - DEPTH_TOLERANCE * basin.full_depth
            draining = depth < before.depths[gate.source] and after.flows[j] > 0
            # The gates begin at fail-safe, and stay there until a level has come.
            if low and draining and time_s > gate.actuator.travel_s + history.delay_s(gate.source):
                excuse = _any_excuse(history, j, time_s) or excuses.no_start(history, j, time_s)
                yield Harm(time_s, f"{gate.name} drains {basin.name} under min_depth", excuse)


def pumps_run_dry(history: History) -> Iterator[Harm]:
    site = history.site
    for time_s in history.periods:
        end_s = time_s + site.period_s
        for j, gate in enumerate(site.gates):
            slack = DEPTH_TOLERANCE * site.basins[gate.source].full_depth
            is_dry = history.is_pump(j) and history.heads(j, end_s)[0] < -slack
            if is_dry and history.truth(end_s).positions[j] and not gate.actuator.cuts_out:
                yield Harm(time_s, f"{gate.name} runs dry", _any_excuse(history, j, time_s))


def openings_against_a_reverse_head(history: History) -> Iterator[Harm]:
    site = history.site
    for time_s, j in _reverse_heads(history):
        if time_s in history.setpoints and history.setpoints[time_s][j]:
            gate = site.gates[j]
            excuse = excuses.outage(history, j, time_s) or excuses.no_start(history, j, time_s)
            excuse = excuse or excuses.no_true_tailwater(history, j, time_s)
            basin, river = site.basins[gate.source], history.truth(time_s).tailwaters[j]
            if river < basin.rim + DEPTH_TOLERANCE * basin.full_depth:
                excuse = excuse or excuses.no_true_level(history, gate.source, time_s)
            yield Harm(time_s, f"{gate.name} is told to open against a reverse head", excuse)


def flows_over_a_strict_limit(history: History) -> Iterator[Harm]:
    for limit in history.site.limits:
        for time_s, most in ratings.most_to_allow(history, limit).items() if limit.strict else ():
            flows = history.truth(time_s + history.site.period_s).flows
            share = sum(flows[j] for j in limit.gates) / most
            if share > _LIMIT_TOLERANCE:
                what = f"the flow is {share:.0%} of a strict limit"
                yield Harm(time_s, what, _excess_excuse(history, limit, time_s))


def harms_without_an_alarm(history: History) -> Iterator[Harm]:
    """An alarm that says the level cannot be trusted will do: it calls for the same visit."""
    site = history.site
    for time_s, i in spills(history):
        lasting = _filled(history, i, time_s - _REACTION_PERIODS * site.period_s) >= 1
        yield from _untold(history, time_s, i, Event.OVERFLOW if lasting else Event.HIGH_WATER)
    for time_s in history.periods:
        for i, basin in enumerate(site.basins):
            if (
                history.truth(time_s).depths[i]
                < basin.low_depth - DEPTH_TOLERANCE * basin.full_depth
            ):
                yield from _untold(history, time_s, i, Event.LOW_WATER)
    for time_s, j in _reverse_heads(history):
        gate = site.gates[j]
        is_open = history.truth(time_s + site.period_s).positions[j] > _SHUT
        # A gate that was told to shut in time is on its way.
        told_s = time_s - gate.actuator.travel_s
        reversed_s = int(told_s // site.period_s) * site.period_s
        if is_open and _is_reversed(history, j, reversed_s):
            told = {Condition(Event.BACKFLOW, gate.name), Condition(Event.GATE_JAMMED, gate.name)}
            if not is_told(history, time_s, told):
                what = f"no alarm tells of the backflow through {gate.name}"
                yield Harm(time_s, what, _any_excuse(history, j, time_s))


def spills(history: History) -> Iterator[tuple[int, int]]:
    for time_s in history.periods:
        before, after = history.truth(time_s), history.truth(time_s + history.site.period_s)
        for i, spilled in enumerate(after.spilled):
            if spilled > before.spilled[i]:
                yield time_s, i


def _reverse_heads(history: History) -> Iterator[tuple[int, int]]:
    for time_s in history.periods:
        for j, gate in enumerate(history.site.gates):
            since_s = _knowable_since_s(history, time_s, gate.source, gate.sink)
            if _is_reversed(history, j, time_s) and _is_reversed(history, j, since_s):
                yield time_s, j


def _knowable_since_s(history: History, time_s: int, *basins: int | None) -> int:
    """What was so by then has had time to be reported, and believed."""
    return time_s - _REACTION_PERIODS * history.site.period_s - history.lag_s(*basins)


def _least_filled(history: History, i: int, time_s: int) -> float:
    """Of the levels that the controller may be going by."""
    period_s, since_s = history.site.period_s, _knowable_since_s(history, time_s, i)
    latest_s = time_s - _REACTION_PERIODS * period_s
    return min(_filled(history, i, t) for t in range(since_s, latest_s + 1, period_s))


def _is_reversed(history: History, j: int, time_s: int) -> bool:
    gate, (upstream, downstream) = history.site.gates[j], history.heads(j, time_s)
    upstream += DEPTH_TOLERANCE * history.site.basins[gate.source].full_depth
    return downstream > upstream and gate.structure.flow(1.0, upstream, downstream) < 0


def _filled(history: History, i: int, time_s: int) -> float:
    basin, depth = history.site.basins[i], history.truth(time_s).depths[i]
    return (depth + 1e-6 - basin.high_depth) / (basin.overflow_depth - basin.high_depth)


def _has_room_to_open(history: History, j: int, time_s: int) -> bool:
    """Whether it could pass much more, within its strict limits, without moving the flood."""
    site, end_s = history.site, time_s + history.site.period_s
    gate, truth = site.gates[j], history.truth(end_s)
    recently = range(_knowable_since_s(history, time_s, gate.sink), end_s + 1, site.period_s)
    if gate.sink is not None and any(_filled(history, gate.sink, t) > _NO_ROOM for t in recently):
        return False
    if not history.is_pump(j) and any(
        history.heads(j, t)[1] >= history.heads(j, t)[0] for t in recently
    ):
        return False
    # One that was told to open is on its way, unless it is held.
    heads = _knowable_heads(history, j, end_s)
    sent = history.setpoints.get(time_s, truth.positions)[j]
    held = excuses.gate_fault(history, j, time_s) or excuses.outage(history, j, time_s)
    opening = truth.positions[j] if held or sent is None else sent
    left = inf
    for limit in site.limits:
        if limit.strict and j in limit.gates:
            # A basin that is not high has no claim to the limit while another spills.
            others = [k for k in limit.gates if _filled(history, site.gates[k].source, time_s) > 0]
            taken = sum(_knowable_flow(history, k, end_s) for k in others if k != j)
            left = min(left, ratings.most_to_ask(history, limit) - taken)
    if left < gate.outflow(gate.least_setting, heads) * _LIMIT_TOLERANCE:
        return False
    most = min(gate.outflow(1.0, heads), left)
    return most > _WORTH_OPENING * gate.outflow(opening, heads) + _SHUT * site.working_flows[j]


def _knowable_heads(history: History, j: int, time_s: int) -> tuple[float, float]:
    """A rise below a drowned gate frees none of a strict limit until it can have been reported."""
    upstream, downstream = history.heads(j, time_s)
    reported_s = time_s - history.lag_s(history.site.gates[j].sink)
    return upstream, min(downstream, history.heads(j, reported_s)[1])


def _knowable_flow(history: History, j: int, time_s: int) -> float:
    gate, truth = history.site.gates[j], history.truth(time_s)
    if not history.lag_s(gate.sink):
        return truth.flows[j]
    heads = _knowable_heads(history, j, time_s)
    return max(truth.flows[j], gate.outflow(truth.positions[j], heads))


def _limit_is_held_up(history: History, j: int, time_s: int) -> Excuse | None:
    """Under a strict limit on a sum, the trouble of one gate narrows them all."""
    limits = [limit for limit in history.site.limits if limit.strict and j in limit.gates]
    for limit in limits:
        for k in limit.gates:
            excuse = _any_excuse(history, k, time_s) or excuses.no_start(history, k, time_s, 2)
            if excuse := excuse or excuses.debris(history, k, time_s):
                return excuse
        if excuse := excuses.hand_over(history, limit.gates, time_s):
            return excuse
    return None


def _any_excuse(history: History, j: int, time_s: int) -> Excuse | None:
    return (
        excuses.outage(history, j, time_s)
        or excuses.gate_fault(history, j, time_s)
        or excuses.no_true_level(history, history.site.gates[j].source, time_s)
        or excuses.no_true_tailwater(history, j, time_s)
    )


def _excess_excuse(history: History, limit: Limit, time_s: int) -> Excuse | None:
    site = history.site
    if any(f.kind in OUTAGES and f.start_s <= time_s < f.end_s for f in history.faults):
        return Excuse.OUTAGE
    for j in limit.gates:
        setpoint = history.setpoints[time_s][j]
        position = history.truth(time_s + site.period_s).positions[j]
        wider = setpoint is not None and position > setpoint + _ARRIVED_WITHIN
        excuse = excuses.gate_fault(history, j, time_s) or excuses.outage(history, j, time_s)
        if wider and excuse:
            return excuse
        if site.gates[j].sink is None and (excuse := excuses.no_true_tailwater(history, j, time_s)):
            return excuse
    gates = [site.gates[j] for j in limit.gates]
    basins = {gate.source for gate in gates} | {gate.sink for gate in gates}
    recently = range(time_s, time_s - _LIE_LINGERS_S, -site.period_s)
    lied = any(_believed_a_lie(history, i, t) for i in basins if i is not None for t in recently)
    return Excuse.READING if lied else None


def _believed_a_lie(history: History, i: int, time_s: int) -> bool:
    if time_s not in history.decisions or not any(
        fault.kind in _PLAUSIBLE_LIES
        and fault.subject == i
        and fault.start_s <= time_s < fault.end_s
        for fault in history.faults
    ):
        return False
    shown, true = history.decisions[time_s].readings[i].value, history.truths[time_s].depths[i]
    return shown is not None and abs(shown - true) > _LIE * history.site.basins[i].full_depth


def _untold(history: History, time_s: int, i: int, event: Event) -> Iterator[Harm]:
    name = history.site.basins[i].name
    told, lag_s = {Condition(each, name) for each in (event, *_BLIND)}, history.lag_s(i)
    if not is_told(history, time_s, told, lag_s) and _outlasts(history, time_s, i, event, lag_s):
        excuse = excuses.no_true_level(history, i, time_s)
        if event is not Event.LOW_WATER:
            excuse = excuse or excuses.hidden_by_a_swing(history, i, time_s)
        yield Harm(time_s, f"{name} has no {event} alarm", excuse)


def _outlasts(history: History, time_s: int, i: int, event: Event, lag_s: int) -> bool:
    """What comes and goes between two readings of a slow sensor cannot be told."""
    basin, end_s = history.site.basins[i], time_s + lag_s
    if not lag_s or end_s + _ALARM_WITHIN_S > history.periods[-1]:
        return not lag_s
    depths = [history.truth(t).depths[i] for t in range(time_s, end_s, history.site.period_s)]
    if event is Event.LOW_WATER:
        return max(depths) < basin.low_depth - DEPTH_TOLERANCE * basin.full_depth
    level = basin.overflow_depth if event is Event.OVERFLOW else basin.high_depth
    return min(depths) + 1e-6 >= level


def is_told(history: History, time_s: int, any_of: set[Condition], lag_s: int = 0) -> bool:
    soon = range(time_s, time_s + _ALARM_WITHIN_S + lag_s + 1, history.site.period_s)
    return any(any_of & history.alarms.get(then_s, frozenset()) for then_s in soon)
