"""Depths that a pond is not to be drawn under, since no gate can refill it."""

from collections.abc import Iterator, Sequence

from controller.estimation.situation import net_inflows
from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Bound, Cause
from controller.safety.sharing import ceiling, shares
from controller.safety.starts import must_stand_s
from controller.supervision.supervisor import FREE

_INFLOW_TRUSTED_S = 900.0
# Of the full volume: how far under a gate may let it go before it must move.
_LEEWAY = 0.005
# Of the full depth.
_UNSEEN_DRAW = 0.03


def min_depth(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    for i, basin in enumerate(inputs.site.basins):
        if basin.min_depth:
            gates = inputs.site.gates_of[i]
            yield from _kept_above(inputs, ranked, i, basin.min_depth, gates, Cause.MIN_DEPTH)


def targets_while_degraded(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    """The law makes room for water from upstream, which a gate out of its hands may never send."""
    statuses = inputs.statuses
    if inputs.making_room or all(status is FREE for status in statuses):
        return
    for i, basin in enumerate(inputs.site.basins):
        if basin.aim:
            gates = [j for j in inputs.site.gates_of[i] if statuses[j] is FREE]
            yield from _kept_above(inputs, ranked, i, basin.aim, gates, Cause.TARGET)


def until_the_next_reading(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    """The inflow may have stopped since the last, so a pond is not drawn far down on trust."""
    for i, basin in enumerate(inputs.site.basins):
        is_slow = inputs.is_long_unseen(i)
        if is_slow and basin.aim and inputs.measured[i] and not inputs.making_room:
            depth = min(basin.aim, inputs.situation.depths[i]) - _UNSEEN_DRAW * basin.full_depth
            gates = [j for j in inputs.site.gates_of[i] if inputs.statuses[j] is FREE]
            yield from _kept_above(inputs, ranked, i, max(depth, 0.0), gates, Cause.UNSEEN)


def _kept_above(
    inputs: RuleInputs,
    ranked: RankedBounds,
    i: int,
    depth: float,
    gates: Sequence[int],
    cause: Cause,
) -> Iterator[Bound]:
    """No more than can go on leaving until the gates have had the start, and the time, to shut."""
    if not gates:
        return
    site, situation, basin = inputs.site, inputs.situation, inputs.site.basins[i]
    # A gate upstream is counted on only for what it already passes, and will go on passing.
    flows = [
        min(flow, inputs.passing(j, inputs.last_sent[j])) for j, flow in enumerate(ranked.flows())
    ]
    inflow = net_inflows(site, situation, flows)[i] + sum(flows[j] for j in gates)
    spare = inputs.sure_volume(i) - basin.storage.volume(depth)
    if cause is Cause.MIN_DEPTH and inputs.is_long_unseen(i) and inputs.measured[i]:
        # Only the next reading would show that a gate above is blocked.
        handed_down = sum(flows[j] for j, gate in enumerate(site.gates) if gate.sink == i)
        inflow, spare = inflow - handed_down, spare - handed_down * inputs.beliefs[i].unseen_s

    def most_flow(volume: float, seconds: float, inflow: float) -> float:
        # A closing gate passes about half its flow.
        seconds += max(
            site.gates[j].actuator.travel_s
            * max(inputs.last_sent[j] or 0.0, ranked.goals[j].setting)
            / 2
            for j in gates
        )
        return max((volume + inflow * min(seconds, _INFLOW_TRUSTED_S)) / seconds, 0.0)

    # After its last start a gate could not close, were the storm to end.
    lasting_inflow = inflow if min(inputs.starts_left[j] for j in gates) > 1 else min(inflow, 0.0)
    lasting_flow = most_flow(spare, max(must_stand_s(inputs, j) for j in gates), lasting_inflow)
    leeway = most_flow(spare + _LEEWAY * basin.full_volume, site.period_s, inflow) - lasting_flow
    heads = {j: inputs.heads[j] for j in gates}
    for j, share in shares(inputs, ranked, lasting_flow, heads).items():
        if site.gates[j].outflow(1.0, heads[j]) >= share:
            lasting = site.gates[j].structure.setting_for(share, *heads[j])
            most = ceiling(inputs, j, share + max(leeway, 0.0) / len(gates), heads[j], lasting)
            yield Bound(j, 0.0, most, cause)
