"""From allocated flows to setpoints that spare the actuators and keep the limits."""

from collections.abc import Iterator, Sequence

from controller.actuation.care import Need, Wear, starts_left
from controller.actuation.demands import Cause, Duty, flow_at
from controller.actuation.lag import still_open, widest_unasked
from controller.actuation.moves import LIMIT_MARGIN, ROUNDING, Moment, Move, plan_move
from controller.actuation.thrift import made_to_last
from controller.sensing.gates import ARRIVED_WITHIN
from controller.site.failsafe import unattended_opening
from controller.site.model import Limit
from controller.supervision.events import Mode

_TELLING_MOVE = 1.5 * ARRIVED_WITHIN


def settle(moment: Moment, wears: Sequence[Wear]) -> tuple[tuple[Wear, ...], list[Cause]]:
    """Each gate's wear with its new setpoint, and what decided that setpoint."""
    moves = [plan_move(moment, j, wear) for j, wear in enumerate(wears)]
    for limit in moment.site.limits:
        _enforce(moment, limit, wears, moves)
    settled = []
    for j, wear in enumerate(wears):
        opening, _, owed, by_operator = moves[j] = made_to_last(moment, j, wear, moves[j])
        starts_s = wear.starts_s
        if opening != wear.setpoint and not by_operator:
            opening = _telling(moment.duties[j], opening)
            if opening != wear.setpoint:
                starts_s = (*starts_s, moment.now_s)
        lag = still_open(moment, j, wear, moment.site.period_s)
        settled.append(Wear(opening, owed, starts_s, lag if lag > (opening or 0.0) else 0.0))
    return tuple(settled), [move.cause for move in moves]


def _telling(duty: Duty | None, opening: float | None) -> float | None:
    """Ask a jammed gate to close a little, not to stay: it would seem to obey, and be trusted."""
    if opening is None or duty is None or not duty.jammed or duty.stuck_at is None:
        return opening
    near = abs(opening - duty.stuck_at) < _TELLING_MOVE
    return max(duty.stuck_at - _TELLING_MOVE, 0.0) if near else opening


def _enforce(moment: Moment, limit: Limit, wears: Sequence[Wear], moves: list[Move]) -> None:
    """Close gates until the limit holds, whatever deadbands and slew limits have left open.

    First each goes back to its allocated flow, the furthest over first. For a strict limit they
    then go further, to make up for those that cannot move, or are still closing.
    """
    allocation = moment.allocation
    unasked = {j: widest_unasked(moment, limit, j, wears[j]) for j in limit.gates}
    flows = {j: _most_flow(moment, j, moves[j].opening, unasked[j]) for j in limit.gates}
    allowed = limit.max_flow
    if not limit.strict:
        allowed = max(allowed, sum([allocation.expected[j] for j in limit.gates]))
    if sum(flows.values()) <= allowed * (1 + ROUNDING):
        return

    closable = [j for j in limit.gates if _may_close(moment, limit, j, wears[j])]
    closable.sort(key=lambda j: allocation.flows[j] - flows[j])
    for j, further in _closing_order(moment, closable, wears):
        excess = sum(flows.values()) - allowed
        if excess <= allowed * ROUNDING:
            return
        if further and not limit.strict:
            continue
        flow = max(flows[j] - excess, 0.0) if further else allocation.flows[j]
        opening = _closed_to(moment, j, wears[j], flow)
        planned = moves[j].opening
        if flow < flows[j] and (planned is None or opening < planned):
            moves[j] = Move(opening, Cause.LIMIT)
            flows[j] = _most_flow(moment, j, opening, unasked[j])


def _closing_order(
    moment: Moment, gates: Sequence[int], wears: Sequence[Wear]
) -> Iterator[tuple[int, bool]]:
    """Each gate twice: to its allocated flow, and further.

    A gate on its last start would be parked, so the others give way first, unless they flood.
    """
    last = [j for j in gates if _is_on_last_start(moment, j, wears[j])]
    free = [j for j in gates if j not in last]
    flooding = [j for j in free if moment.is_high(moment.site.gates[j].source)]
    yield from ((j, False) for j in free)
    yield from ((j, True) for j in free if j not in flooding)
    yield from ((j, False) for j in last)
    yield from ((j, True) for j in flooding + last)


def _most_flow(moment: Moment, j: int, opening: float | None, unasked: float) -> float:
    return flow_at(moment.site.gates[j], max(opening or 0.0, unasked), moment.heads[j])


def _may_close(moment: Moment, limit: Limit, j: int, wear: Wear) -> bool:
    duty, left = moment.duties[j], starts_left(moment.site.gates[j].actuator, wear)
    if limit.strict:
        return left > 0
    left_alone = duty is not None and (duty.opening is not None or duty.mode is Mode.WAITING)
    return left > Need.SAFETY and not left_alone


def _closed_to(moment: Moment, j: int, wear: Wear, flow: float) -> float:
    gate = moment.site.gates[j]
    opening = gate.structure.setting_for(LIMIT_MARGIN * flow, *moment.heads[j])
    if _is_on_last_start(moment, j, wear):
        return unattended_opening(moment.site, j, opening)
    return opening


def _is_on_last_start(moment: Moment, j: int, wear: Wear) -> bool:
    return starts_left(moment.site.gates[j].actuator, wear) <= 1
