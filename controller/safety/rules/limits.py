"""The site's limits on flow."""

from collections.abc import Iterator
from dataclasses import replace

from controller.safety.inputs import Heads, RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Bound, Cause
from controller.safety.sharing import ceiling, fill, least_flows, shares
from controller.safety.starts import must_stand_s
from controller.safety.worst_case import strongest_heads, widest_unasked
from controller.sensing.battery import Charge
from controller.site.failsafe import unattended_opening
from controller.site.model import Limit


def strict_limits(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    return _limits(inputs, ranked, strict=True)


def soft_limits(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    return _limits(inputs, ranked, strict=False)


def strict_limits_without_starts(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    """A gate that could not close again moves only to where a brimming basin keeps the limit."""
    for j in inputs.site.limited:
        last_sent, left, goal = inputs.last_sent[j], inputs.starts_left[j], ranked.goals[j]
        if inputs.charge is Charge.CRITICAL:  # Any setpoint may be the last.
            yield Bound(j, 0.0, unattended_opening(inputs.site, j, 1.0), Cause.LIMIT)
        elif (
            last_sent is not None
            and not inputs.site.gates[j].stops_freely
            # An operator's own move spends no start.
            and left <= (goal.setting != inputs.statuses[j].override)
        ):
            safe = unattended_opening(inputs.site, j, 1.0)
            yield Bound(
                j, 0.0, safe if last_sent > goal.high else max(safe, last_sent), Cause.LIMIT
            )


def _limits(inputs: RuleInputs, ranked: RankedBounds, strict: bool) -> Iterator[Bound]:
    limits = [
        limit if strict else replace(limit, max_flow=flow)
        for limit, flow in zip(inputs.site.limits, inputs.limits, strict=True)
        if limit.strict == strict
    ] + ([] if strict else inputs.shares)
    if not limits:
        return
    rises = inputs.rises(ranked.flows())
    # A gate's own limit comes first, so that it claims no more of a shared one than it can use.
    for limit in sorted(limits, key=lambda limit: len(limit.gates)):
        heads = {j: strongest_heads(inputs, j, rises, strict) for j in limit.gates}
        for j, share in _shares(inputs, ranked, limit, heads).items():
            gate = inputs.site.gates[j]
            later = _risen(inputs, j, heads[j], rises[gate.source]) if strict else heads[j]
            if gate.outflow(1.0, later) > share:
                lasting = gate.structure.setting_for(share, *later)
                yield Bound(j, 0.0, ceiling(inputs, j, share, heads[j], lasting), Cause.LIMIT)


def _shares(
    inputs: RuleInputs, ranked: RankedBounds, limit: Limit, heads: dict[int, Heads]
) -> dict[int, float]:
    """Under a strict limit, a gate's share also waits for those that are still closing."""
    due = shares(inputs, ranked, limit.max_flow, heads)
    if not limit.strict or len(due) == 1:
        return due
    gates = inputs.site.gates
    unasked = {j: gates[j].outflow(widest_unasked(inputs, j), heads[j]) for j in due}
    needed = {j: min(due[j], gates[j].outflow(ranked.goals[j].setting, heads[j])) for j in due}
    at_once = fill(limit.max_flow, [unasked, needed, due], least_flows(inputs, heads))
    return {j: min(due[j], at_once[j]) for j in due}


def _risen(inputs: RuleInputs, j: int, heads: Heads, rise: float) -> Heads:
    """When the gate can next move, if its basin goes on rising by that much each period."""
    site, (upstream, downstream) = inputs.site, heads
    gate = site.gates[j]
    risen = upstream + rise * (must_stand_s(inputs, j) / site.period_s - 1)
    return max(min(risen, site.basins[gate.source].rim - gate.crest), upstream), downstream
