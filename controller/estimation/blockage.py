"""Notice an opening that passes far less than the orifice law says.

The filter books the water that failed to leave as inflow to the basin above, and as a loss from
the basin below. That is told from rain by comparing with what the other basins are receiving.
"""

from collections.abc import Sequence

from controller.estimation.estimator import Estimate, Flows, neighbours_rain, shows_inflow
from controller.estimation.situation import Situation
from controller.site.model import Link, Site

BLOCKED_AFTER_S = 1800.0
# Evidence counts only while the link should be working hard, against a basin above its target.
_LEAST_FLOW_SHARE = 0.4
_LEAST_EXCESS_SHARE = 0.02
_MISSING_SHARE = 0.6
_RAIN_MARGIN = 1.5
_CLEARING_RATE = 5.0


def watch_blockages(
    site: Site, evidence_s: tuple[float, ...], estimate: Estimate, flows: Flows, dt: float
) -> tuple[float, ...]:
    """For each of the site's links, how long the evidence has stood."""
    updated = []
    for link, flow, usual, seconds in zip(
        site.links, flows.links, site.working_flows, evidence_s, strict=True
    ):
        if flow > _LEAST_FLOW_SHARE * usual and _is_missing(site, link, flow, estimate):
            seconds = min(seconds + dt, BLOCKED_AFTER_S + _CLEARING_RATE * site.period_s)
        elif seconds:
            seconds = max(seconds - _CLEARING_RATE * dt, 0.0)
        updated.append(seconds)
    return tuple(updated)


def without_blocked_gates(
    site: Site, situation: Situation, blocked: Sequence[int], flows: Flows
) -> Situation:
    """The situation with those gates' phantom flows taken back out of the inflows."""
    inflows = list(situation.inflows)
    for j in blocked:
        gate = site.gates[j]
        inflows[gate.source] = max(inflows[gate.source] - flows.links[j], 0.0)
        if gate.sink is not None:
            inflows[gate.sink] = max(inflows[gate.sink] + flows.links[j], 0.0)
    return situation._replace(inflows=inflows)


def _is_missing(site: Site, link: Link, flow: float, estimate: Estimate) -> bool:
    source, sink, inflows = link.source, link.sink, estimate.situation.inflows
    basin = site.basins[source]
    excess = estimate.situation.depths[source] - basin.aim
    if not shows_inflow(site, estimate, source) or excess < _LEAST_EXCESS_SHARE * basin.full_depth:
        return False
    if sink is not None and shows_inflow(site, estimate, sink):
        # Between the two basins the phantom flow cancels, which leaves their rain.
        both = basin.catchment + site.basins[sink].catchment
        rain = max(inflows[source] + inflows[sink], 0.0) / both if both else 0.0
        if (
            inflows[sink]
            > _RAIN_MARGIN * rain * site.basins[sink].catchment - _MISSING_SHARE * flow
        ):
            return False
    else:
        hint = neighbours_rain(site, estimate, (source,)) if basin.catchment else None
        if hint is None and not estimate.gauged:
            return False
        rain = hint or 0.0
    explained = _RAIN_MARGIN * max(rain * basin.catchment, estimate.runoff[source])
    return inflows[source] - explained > _MISSING_SHARE * flow
