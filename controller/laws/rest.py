"""Let the estimate stand too, while no water moves and no reading has anything new to say.

The next whole cycle goes on as if those between had not been. So a rest begins only where they
would have changed nothing: no flow to add up, and no suspicion or clock that is counting.
"""

import math

from controller.estimation.kalman import Belief
from controller.estimation.perception import Findings, Gauges
from controller.site.model import Site
from controller.state import Rest, State
from controller.theory.guarantee import StepCost
from hal.port import Snapshot

# Of a sensor's least noise: a change of level, or a period's flow, that is nothing.
_UNNOTICED = 0.1
_SETTLED_WITHIN = 0.01


def rest_after(
    site: Site, before: State, findings: Findings, snapshot: Snapshot, cost: StepCost
) -> Rest | None:
    """For a cycle whose decision stands, and whose gates pass nothing."""
    last, now = before.perception, findings.perception
    if last is None or before.timers or before.rooms or snapshot.forecast:
        return None
    if any(now.estimate.runoff) or not _is_still(site, findings, snapshot):
        return None
    is_counting = (
        site.has_slow_sensors
        or site.has_spares
        or (now.gates, now.leaks_s) != (last.gates, last.leaks_s)
        or any(river.gauged for river in findings.tailwaters)
        or any(blockage.evidence_s for blockage in now.blockages)
        or _proofs(findings.gauges) != _proofs(before.gauges)
        or any(map(_is_settling, last.estimate.beliefs, now.estimate.beliefs))
    )
    return None if is_counting else Rest(_besides_depths(snapshot), cost.of_no_input())


def _proofs(gauges: Gauges) -> list[int]:
    return [watch.trusted.proof for watch in gauges.levels if watch.trusted]


def _is_settling(last: Belief, now: Belief) -> bool:
    """The filter's gains decide how it meets the next storm, so they must have come to rest."""
    return not (
        math.isclose(now.volume_variance, last.volume_variance, rel_tol=_SETTLED_WITHIN)
        and math.isclose(now.inflow_variance, last.inflow_variance, rel_tol=_SETTLED_WITHIN)
        and now.noise == last.noise
    )


def _is_still(site: Site, findings: Findings, snapshot: Snapshot) -> bool:
    moving = [abs(inflow) for inflow in findings.situation.inflows]
    for outlet, flow in zip(site.outlets, findings.situation.outlet_flows, strict=True):
        moving[outlet.source] += abs(flow)
    for i, basin in enumerate(site.basins):
        # A level that went still while water moved may be a frozen sensor's.
        stillness = findings.gauges.levels[i].stillness
        flow = moving[i] + (abs(stillness.balance) if stillness else 0.0)
        if flow * site.period_s > _UNNOTICED * basin.sensor.noise * basin.mean_area:
            return False
        is_watched = basin.sensor.fitted or snapshot.depths[i].value is not None
        if is_watched and findings.readings[i].value is None:
            return False
    return True


def still_rests(site: Site, state: State, rest: Rest, snapshot: Snapshot) -> bool:
    """Each level is held against the last that was taken in, so a slow drift is soon noticed."""
    for basin, watch, (depth, _, age_s) in zip(
        site.basins, state.gauges.levels, snapshot.depths, strict=True
    ):
        if depth is None or watch.value is None:
            if basin.sensor.fitted or depth != watch.value:
                return False
        elif age_s or abs(depth - watch.value) > _UNNOTICED * basin.sensor.noise:
            return False
    return _besides_depths(snapshot) == rest.seen


def _besides_depths(snapshot: Snapshot) -> Snapshot:
    return snapshot._replace(time_s=0.0, depths=())
