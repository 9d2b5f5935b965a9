"""Notice an opening that passes far less than it should.

The filter books the water that failed to leave as inflow to the basin above, and as a loss from
the basin below. That is told from rain by comparing with what the other basins are receiving. It
is told from a pump or a spring by the level: real inflow raises it, and a gate that works holds it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from controller.estimation.estimator import Estimate, Flows, neighbours_rain, shows_inflow
from controller.estimation.situation import Situation
from controller.site.model import Link, Site

_BLOCKED_AFTER_S = 1800.0
# Evidence counts only while the link should be working hard, against a basin above its target.
_LEAST_FLOW_SHARE = 0.4
# Of the link's working flow. So small an inflow neither shows a blockage nor hides one.
_TRICKLE_SHARE = 0.05
_LEAST_EXCESS_SHARE = 0.05
_MISSING_SHARE = 0.6
_RAIN_MARGIN = 1.5
_CLEARING_RATE = 5.0
_RECESSION_S = 1800.0
# Of the full volume: a lesser gain may be noise.
_TELLTALE_GAIN = 0.01
_AT_ITS_MOST = 0.9


class Blockage(NamedTuple):
    evidence_s: float = 0.0
    runoff: float = 0.0
    """Into the basin above. It fades slowly, since each catchment recedes at its own pace."""
    other_inflow: float = 0.0
    """Beyond that runoff, what a rising level has shown to come in."""
    gain: float = 0.0
    """The volume gained since that was last shown, which no rain explains."""

    @property
    def found(self) -> bool:
        return self.evidence_s >= _BLOCKED_AFTER_S


_CLEAR = Blockage()


def watch_blockages(
    site: Site, last: Sequence[Blockage], estimate: Estimate, flows: Flows, dt: float
) -> tuple[Blockage, ...]:
    """One for each of the site's links."""
    return tuple(
        [_watch(site, j, last[j], estimate, flow, dt) for j, flow in enumerate(flows.links)]
    )


def without_blocked_gates(
    site: Site, situation: Situation, blockages: Sequence[Blockage], flows: Flows
) -> Situation:
    """The situation with those gates' phantom flows taken back out of the inflows."""
    for j, gate in enumerate(site.gates):
        if blockages[j].found:
            inflows = list(situation.inflows)
            inflows[gate.source] = max(inflows[gate.source] - flows.links[j], 0.0)
            if gate.sink is not None:
                inflows[gate.sink] = max(inflows[gate.sink] + flows.links[j], 0.0)
            situation = situation._replace(inflows=inflows)
    return situation


def _watch(
    site: Site, j: int, last: Blockage, estimate: Estimate, flow: float, dt: float
) -> Blockage:
    link = site.links[j]
    inflow = estimate.situation.inflows[link.source]
    if inflow <= _TRICKLE_SHARE * site.working_flows[j] and not last.evidence_s:
        return _CLEAR
    basin, (seconds, runoff, other, gain), missing = site.basins[link.source], last, False
    if (rain := _rain(site, link, estimate)) is not None:
        # Once it is found, only rain that is falling casts doubt on it.
        runoff *= 0.0 if last.found else math.exp(-dt / _RECESSION_S)
        runoff = max(runoff, rain * basin.catchment, estimate.runoff[link.source])
        unexplained, other = inflow - _RAIN_MARGIN * runoff, min(other, inflow)
        # A blockage can stop the level from falling, but it cannot raise it.
        gain = max(gain + (unexplained - flow) * dt, 0.0)
        if gain > _TELLTALE_GAIN * basin.full_volume:
            other, gain = unexplained, 0.0
        excess = estimate.situation.depths[link.source] - basin.aim
        missing = (
            excess > _LEAST_EXCESS_SHARE * basin.full_depth
            and _is_at_its_most(site, j, estimate.situation, flow)
            and unexplained - other > _MISSING_SHARE * flow
            and not _has_arrived(site, link, estimate, flow, rain)
        )
    if missing:
        # A trickle from a large basin is lost in the doubt about its runoff, until it has added up.
        weight = min(flow * _BLOCKED_AFTER_S / (_TELLTALE_GAIN * basin.full_volume), 1.0)
        seconds = min(seconds + weight * dt, _BLOCKED_AFTER_S + _CLEARING_RATE * site.period_s)
    elif seconds:
        seconds = max(seconds - _CLEARING_RATE * dt, 0.0)
    return Blockage(seconds, runoff, max(other, 0.0), gain)


def _is_at_its_most(site: Site, j: int, situation: Situation, flow: float) -> bool:
    """A gate that still has room to open is getting the answer that the law expects."""
    most = site.working_flows[j]
    if j >= len(site.gates) or any(
        j in limit.gates and limit.gates != (j,) for limit in site.limits
    ):
        return flow > _LEAST_FLOW_SHARE * most
    return flow > max(_LEAST_FLOW_SHARE * most, _AT_ITS_MOST * min(situation.capacities[j], most))


def _rain(site: Site, link: Link, estimate: Estimate) -> float | None:
    """The rain, as told without trusting the link. None if nothing tells it."""
    source, sink, inflows = link.source, link.sink, estimate.situation.inflows
    if not shows_inflow(site, estimate, source):
        return None
    if sink is not None and shows_inflow(site, estimate, sink):
        # Between the two basins the phantom flow cancels, which leaves their rain.
        both = site.basins[source].catchment + site.basins[sink].catchment
        return max(inflows[source] + inflows[sink], 0.0) / both if both else 0.0
    hint = neighbours_rain(site, estimate, (source,)) if site.basins[source].catchment else None
    return 0.0 if hint is None and estimate.gauged else hint


def _has_arrived(site: Site, link: Link, estimate: Estimate, flow: float, rain: float) -> bool:
    """Whether the basin below is seen to receive the flow."""
    if link.sink is None or not shows_inflow(site, estimate, link.sink):
        return False
    runoff = _RAIN_MARGIN * rain * site.basins[link.sink].catchment
    return estimate.situation.inflows[link.sink] > runoff - _MISSING_SHARE * flow
