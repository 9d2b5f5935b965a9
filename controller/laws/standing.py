"""Let a decision stand while nothing that it rests on has changed. Most cycles are like that."""

from collections.abc import Sequence

from controller.estimation.perception import Findings
from controller.holding.schedule import Phase
from controller.laws.law import Proposal
from controller.planning.inputs import LawInputs
from controller.planning.plan import Plan
from controller.site.model import Site
from controller.state import Standing
from controller.supervision.supervisor import FREE, Supervision

_LONGEST_S = 1800.0
# Of a basin's full volume. An inflow counts by what it would bring in `_FORESIGHT_S`.
_STIRRING_SHARE = 0.0004
_FORESIGHT_S = 900.0
_RIVER_STEP = 0.01


def is_calm(site: Site, supervision: Supervision, inputs: LawInputs) -> bool:
    """No alarm, every gate the law's, no room to make, and no clock to keep to."""
    if supervision.conditions or any(inputs.drawdowns):
        return False
    for gate, status, flow in zip(site.gates, supervision.gates, inputs.flows, strict=True):
        # What is run by a duty cycle can switch at any time.
        if status is not FREE or (flow and gate.least_setting):
            return False
    return not [each for each in inputs.schedules if each.most and each.phase is not Phase.DRAINED]


def standing_of(
    findings: Findings,
    inputs: LawInputs,
    proposal: Proposal,
    plan: Plan | None,
    causes: Sequence[str],
) -> Standing | None:
    """For a decision in a calm cycle that has moved nothing."""
    if proposal.failure or proposal.refused or (plan and plan.protective):
        return None
    # The doubt may pass with no change in the level that is believed.
    if any(river.doubted is not None for river in findings.tailwaters):
        return None
    return Standing(
        inputs.now_s,
        inputs.situation.volumes,
        inputs.situation.inflows,
        [river.elevation for river in findings.tailwaters],
        [each.phase for each in inputs.schedules],
        proposal.law,
        proposal.flows,
        proposal.solver,
        proposal.forced,
        causes,
    )


def is_due(standing: Standing, now_s: float) -> bool:
    return now_s - standing.time_s >= _LONGEST_S


def still_stands(site: Site, standing: Standing, findings: Findings, inputs: LawInputs) -> bool:
    if is_due(standing, inputs.now_s):
        return False
    situation, beliefs = findings.situation, findings.perception.estimate.beliefs
    for i, basin in enumerate(site.basins):
        stirred = abs(situation.volumes[i] - standing.volumes[i]) + beliefs[i].presumed
        stirred += abs(situation.inflows[i] - standing.inflows[i]) * _FORESIGHT_S
        if stirred > _STIRRING_SHARE * basin.full_volume:
            return False
    for river, then in zip(findings.tailwaters, standing.rivers, strict=True):
        now = river.elevation
        if river.gauged and (
            now is None or then is None or river.doubted or abs(now - then) > _RIVER_STEP
        ):
            return False
    return [each.phase for each in inputs.schedules] == list(standing.phases)
