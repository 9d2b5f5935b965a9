"""Spare the actuator: its starts in the hour, and its largest step."""

from collections.abc import Iterator

from controller.estimation.situation import net_inflows
from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Bound, Cause
from controller.safety.rules.flood import would_move_the_flood
from controller.safety.starts import KEPT_BACK, has_routine_start, is_trifling, next_refund_s
from controller.sensing.gates import ARRIVED_WITHIN
from controller.site.failsafe import unattended_opening

_FLOOD_WARNING_S = 3600.0
_TELLING_MOVE = 2 * ARRIVED_WITHIN


def out_of_starts(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    """The operator answers for an override, so that needs no start."""
    for j, last_sent in enumerate(inputs.last_sent):
        # A pump needs one only to start, and then always, since its rules stop it again and again.
        runs_at, override = inputs.site.gates[j].structure.runs_at, inputs.statuses[j].override
        is_free = runs_at(last_sent) or (override is not None and not runs_at(override))
        if inputs.starts_left[j] <= 0 and last_sent is not None and not is_free:
            yield Bound(j, last_sent, last_sent, Cause.ACTUATOR)


def last_start_for_a_flood(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    """Over its target, a gate's last start is not spent on closing: it could not open again."""
    for j, last_sent in enumerate(inputs.last_sent):
        if last_sent and inputs.starts_left[j] == inputs.site.gates[j].is_a_start(last_sent, 0.0):
            i = inputs.site.gates[j].source
            if inputs.situation.depths[i] > inputs.site.basins[i].aim and not _must_yield(
                inputs, j
            ):
                yield Bound(j, last_sent, 1.0, Cause.ACTUATOR)


def spacing_of_starts(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    """With no routine start due, a gate moves only to shut, or to meet a flood."""
    for j, last_sent, goal in ranked.moves():
        if has_routine_start(inputs, j) or not inputs.site.gates[j].is_a_start(last_sent, goal):
            continue
        gate, in_hand = inputs.site.gates[j], inputs.starts_left[j] >= KEPT_BACK
        widening = goal > last_sent and not is_trifling(gate.actuator, last_sent, goal)
        urgent = widening and _floods_within(inputs, ranked, j, last_sent, next_refund_s(inputs, j))
        if in_hand and (urgent or goal == 0):
            continue
        setting = last_sent
        if urgent and not would_move_the_flood(inputs, j):
            # The last start. A flood that is only foreseen is no reason to pass a soft limit.
            wide = unattended_opening(inputs.site, j, 1.0, strict_only=inputs.is_high(gate.source))
            setting = max(wide, last_sent)
        yield Bound(j, setting, setting, ranked.cause_if_spared(j))


def slew(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    for j, last_sent, goal in ranked.moves():
        step = inputs.site.gates[j].actuator.max_step
        if goal <= last_sent + step or not _floods_within(
            inputs, ranked, j, last_sent, _FLOOD_WARNING_S
        ):
            yield Bound(j, last_sent - step, last_sent + step, ranked.cause_if_spared(j))


def low_battery(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    """Within an hour of its last start, a gate moves only to shut, or to meet a flood."""
    for j, last_sent, goal in ranked.moves() if inputs.charge else ():
        is_routine = goal > 0 and inputs.site.gates[j].is_a_start(last_sent, goal)
        is_urgent = goal > last_sent and _floods_within(
            inputs, ranked, j, last_sent, _FLOOD_WARNING_S
        )
        if is_routine and inputs.actuators[j].starts_s and not is_urgent:
            yield Bound(j, last_sent, last_sent, Cause.BATTERY)


def exercise(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    for j, goal in inputs.exercising.items():
        yield Bound(j, goal, goal, Cause.EXERCISE)


def proof_of_a_jam(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    """Only a move shows that a jam has cleared, so a gate is not asked to stay where it is."""
    for j, status in enumerate(inputs.statuses):
        position, last_sent = status.stuck_at or 0.0, inputs.last_sent[j] or 0.0
        if not status.jammed or position < _TELLING_MOVE or inputs.site.gates[j].least_setting:
            continue
        if abs(ranked.goals[j].setting - position) > ARRIVED_WITHIN:
            continue
        narrower = position - _TELLING_MOVE
        if abs(last_sent - narrower) < ARRIVED_WITHIN:
            yield Bound(j, last_sent, last_sent, Cause.ACTUATOR)
        elif has_routine_start(inputs, j):
            yield Bound(j, narrower, narrower, Cause.ACTUATOR)


def _must_yield(inputs: RuleInputs, j: int) -> bool:
    """Whether it shares a limit with another basin that is in flood."""
    gates = inputs.site.gates
    return any(
        gates[k].source != gates[j].source and inputs.is_high(gates[k].source)
        for limit in inputs.site.limits
        if j in limit.gates
        for k in limit.gates
    )


def _floods_within(
    inputs: RuleInputs, ranked: RankedBounds, j: int, last_sent: float, seconds: float
) -> bool:
    """Whether the gate's basin is over its high level, or will be by then if the gate stays put."""
    site, situation, i = inputs.site, inputs.situation, inputs.site.gates[j].source
    flows = ranked.flows()
    flows[j] = inputs.passing(j, last_sent)
    gain = max(net_inflows(site, situation, flows)[i], 0.0) * seconds
    return situation.volumes[i] + gain > site.basins[i].high_volume
