"""The site's water balance: one filter per basin, tied together by the flows between them."""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

from controller.estimation.kalman import Belief, correct, first_belief, predict
from controller.estimation.situation import Situation
from controller.site.model import Site

# A basin that cannot be seen is taken to get a little more rain than its neighbours.
_BLIND_RAIN_MARGIN = 1.2
_BLIND_MEMORY_S = 900.0
_SPILLING = 0.99


class Observation(NamedTuple):
    """The readings that are believed. None is one that is missing, or that the site lacks."""

    depths: Sequence[float | None]
    tailwaters: Sequence[float | None]
    rain: float | None
    ages_s: Sequence[float] = ()
    """Of the depths. Without them, all are of this moment."""
    intervals_s: Sequence[float] = ()
    """Of the sensors that gave the depths, where a basin has more than one."""


class Flows(NamedTuple):
    """What the orifice law says has passed since the last estimate."""

    links: list[float]
    net: list[float]
    """Each basin's gain."""
    throughput: list[float]
    """The sum of the sizes of the flows that make up that gain."""


class Estimate(NamedTuple):
    beliefs: tuple[Belief, ...]
    runoff: tuple[float, ...]
    """What the rain gauge accounts for; zero without one."""
    gauged: bool
    situation: Situation


def first_estimate(site: Site, seen: Observation) -> Estimate:
    """A basin without a reading is taken to be at its target, give or take its whole depth."""
    beliefs = tuple(
        first_belief(basin, basin.aim, basin.full_depth)._replace(blind_s=1.0, readings_owed=2)
        if depth is None
        else first_belief(basin, depth, basin.sensor.noise)._replace(
            late_s=seen.ages_s[i] if seen.ages_s else 0.0, span_s=basin.sensor.interval_s
        )
        for i, (basin, depth) in enumerate(zip(site.basins, seen.depths, strict=True))
    )
    return completed(site, beliefs, (0.0,) * len(beliefs), seen)


def next_estimate(
    site: Site, last: Estimate, flows: Flows, dt: float, seen: Observation
) -> Estimate:
    runoff = last.runoff
    if seen.rain or any(runoff):
        lagged = (site.network.runoff(i, q, seen.rain or 0.0, dt) for i, q in enumerate(runoff))
        runoff = tuple([flow if flow > 1e-9 else 0.0 for flow in lagged])
    beliefs = []
    for i, basin in enumerate(site.basins):
        belief, depth, gauged = last.beliefs[i], seen.depths[i], runoff[i]
        if depth is None and (rain := neighbours_rain(site, last, (i,))) is not None:
            hinted = _BLIND_RAIN_MARGIN * rain * basin.catchment - gauged
            remembered = belief.inflow * math.exp(-dt / _BLIND_MEMORY_S)
            belief = belief._replace(inflow=max(hinted, remembered))
        elif depth is not None and depth >= _SPILLING * basin.full_depth:
            # Spilling hides any fall in the inflow, so the old figure must not linger.
            belief = belief._replace(inflow=belief.inflow * math.exp(-dt / _BLIND_MEMORY_S))
        belief = predict(basin, belief, flows.net[i] + gauged, flows.throughput[i] + gauged, dt)
        age_s = seen.ages_s[i] if seen.ages_s else 0.0
        # The second sensor's may be older than the first's last.
        if depth is not None and (not age_s or age_s <= belief.unseen_s or belief.readings_owed):
            belief = correct(basin, belief, depth, age_s)
            if seen.intervals_s:
                # A quick sensor's reading is not made slow by a slow one beside it.
                belief = belief._replace(span_s=min(belief.span_s, seen.intervals_s[i]))
        beliefs.append(belief)
    return completed(site, tuple(beliefs), runoff, seen)


def neighbours_rain(site: Site, estimate: Estimate, left_out: Container[int]) -> float | None:
    """The other basins as a rain gauge: their inflow over their catchment, if any can be seen."""
    inflow = catchment = 0.0
    for i, basin in enumerate(site.basins):
        if basin.catchment and i not in left_out and shows_inflow(site, estimate, i):
            inflow += estimate.situation.inflows[i]
            catchment += basin.catchment
    return max(inflow, 0.0) / catchment if catchment else None


def witnessed_runoff(site: Site, estimate: Estimate, i: int) -> float:
    """The runoff to a basin that its own sensor is not needed to show.

    Rain falls on every basin, while a pump or a spring feeds one. So the driest neighbour counts.
    """
    inflows = estimate.situation.inflows
    rains = [
        inflows[k] / basin.catchment
        for k, basin in enumerate(site.basins)
        if basin.catchment and k != i and shows_inflow(site, estimate, k)
    ]
    return max(min(rains, default=0.0) * site.basins[i].catchment, estimate.runoff[i])


def known_inflow(site: Site, estimate: Estimate, i: int) -> float:
    """The estimated inflow, less what is only a blind basin's safety margin or an old memory."""
    inflow, blind_s = estimate.situation.inflows[i], estimate.beliefs[i].blind_s
    remembered = inflow * math.exp(-blind_s / _BLIND_MEMORY_S)
    return min(inflow, max(witnessed_runoff(site, estimate, i), remembered))


def shows_inflow(site: Site, estimate: Estimate, i: int) -> bool:
    """A basin that spills hides its inflow as well as one that cannot be seen."""
    brimming = estimate.situation.depths[i] >= _SPILLING * site.basins[i].full_depth
    return not brimming and not estimate.beliefs[i].blind_s


def link_flows(site: Site, then: Situation, openings: Sequence[float], dt: float) -> Flows:
    """The flows over the dt since `then`, in which the gates stood at `openings`."""
    net = [0.0] * len(site.basins)
    throughput = net.copy()
    for i in site.network.seeping:
        throughput[i] = min(site.network.loss(i, then.depths[i]), max(then.volumes[i], 0.0) / dt)
        net[i] = -throughput[i]
    flows = [
        gate.structure.flow(openings[j], *then.heads[j]) if openings[j] else 0.0
        for j, gate in enumerate(site.gates)
    ]
    flows += then.outlet_flows
    for j in site.downhill_links:
        if not flows[j]:
            continue
        source, sink = site.links[j].source, site.links[j].sink
        # A large gate on a small basin runs dry within the period.
        at_hand = then.volumes[source] / dt + max(then.inflows[source], 0.0) + net[source]
        flow = min(flows[j], max(at_hand, 0.0))
        if flow < 0.0 and sink is not None:
            flow = max(flow, -_levelling_flow(site, then, source, sink, net[sink], dt))
        flows[j] = flow
        net[source] -= flow
        throughput[source] += abs(flow)
        if sink is not None:
            net[sink] += flow
            throughput[sink] += abs(flow)
    return Flows(flows, net, throughput)


def _levelling_flow(
    site: Site, then: Situation, source: int, sink: int, gain: float, dt: float
) -> float:
    """The backflow that leaves two basins level after dt. Any more would set them swinging.

    `gain` is what the sink's other links bring it.
    """
    (low, area), (high, sinks_area) = (
        (site.basins[i].floor + then.depths[i], site.basins[i].storage.area(then.depths[i]))
        for i in (source, sink)
    )
    surplus = max(high - low, 0.0) * sinks_area / dt + max(then.inflows[sink] + gain, 0.0)
    return surplus * area / (area + sinks_area)


def raised(
    site: Site, estimate: Estimate, seen: Observation, depths: dict[int, float]
) -> Situation:
    """The situation with those basins at no less than those depths."""
    beliefs = list(estimate.beliefs)
    for i, depth in depths.items():
        volume = max(site.basins[i].storage.volume(depth), beliefs[i].volume)
        beliefs[i] = beliefs[i]._replace(volume=volume)
    return completed(site, tuple(beliefs), estimate.runoff, seen).situation


def completed(
    site: Site, beliefs: tuple[Belief, ...], runoff: tuple[float, ...], seen: Observation
) -> Estimate:
    depths, levels, volumes, inflows = [], [], [], []
    for i, basin in enumerate(site.basins):
        volume = beliefs[i].volume
        depth = basin.storage.depth(volume) if volume > 0.0 else 0.0
        depths.append(depth)
        levels.append(basin.floor + depth)
        volumes.append(volume)
        inflows.append(beliefs[i].inflow + runoff[i])
    outlet_flows = [link.structure.flow(1.0, *link.heads(levels)) for link in site.outlets]
    heads, capacities = [], []
    for j, gate in enumerate(site.gates):
        heads.append(gate.heads(levels, seen.tailwaters[j]))
        capacities.append(gate.outflow(1.0, heads[j]))
    situation = Situation(depths, volumes, inflows, outlet_flows, heads, capacities)
    return Estimate(beliefs, runoff, seen.rain is not None, situation)
