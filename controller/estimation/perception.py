"""The first half of the cycle: from a snapshot to an estimate, and the events that it shows."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.estimation.blockage import BLOCKED_AFTER_S, watch_blockages, without_blocked_gates
from controller.estimation.estimator import (
    Estimate,
    Observation,
    first_estimate,
    link_flows,
    next_estimate,
)
from controller.estimation.situation import Situation
from controller.sensing.gates import (
    GateWatch,
    gate_events,
    is_hindered_unseen,
    is_lost,
    mean_openings,
    watch_gates,
)
from controller.sensing.levels import LevelWatch, first_levels, level_events, screen_levels
from controller.site.model import Site
from controller.supervision.events import Condition, Event
from hal.port import Reading, Snapshot, value_of

_BRIMMING = 0.995
_SHORTEST_STEP_S = 1.0


class Perception(NamedTuple):
    """What is carried from one cycle to the next."""

    time_s: float
    estimate: Estimate
    levels: tuple[LevelWatch, ...]
    gates: tuple[GateWatch, ...]
    blockages_s: tuple[float, ...]


class Findings(NamedTuple):
    dt: float
    readings: Sequence[Reading]
    situation: Situation
    conditions: list[Condition]
    gate_events: list[list[Event]]
    """For each gate, the events that touch it: its own, and those of the basin that it drains."""


def perceive(
    site: Site, last: Perception | None, snapshot: Snapshot, setpoints: Sequence[float | None]
) -> tuple[Perception, Findings]:
    """`setpoints` are the ones written since the `last` perception."""
    dt = max(snapshot.time_s - last.time_s, _SHORTEST_STEP_S) if last else float(site.period_s)
    watches = last.gates if last else (GateWatch(),) * len(site.gates)
    gates = watch_gates(site, watches, snapshot.gates, setpoints, dt)
    if last is None:
        levels, readings = first_levels(site, snapshot)
        estimate = first_estimate(site, _observation(readings, snapshot))
        situation, blockages_s = estimate.situation, (0.0,) * len(site.links)
    else:
        flows = link_flows(
            site, last.estimate.situation, mean_openings(site, last.gates, gates, dt), dt
        )
        levels, readings = screen_levels(site, last.levels, snapshot, last.estimate, flows, dt)
        estimate = next_estimate(site, last.estimate, flows, dt, _observation(readings, snapshot))
        situation = estimate.situation
        blockages_s = watch_blockages(site, last.blockages_s, estimate, flows, dt)
        if blocked := [j for j in range(len(gates)) if blockages_s[j] >= BLOCKED_AFTER_S]:
            situation = without_blocked_gates(site, situation, blocked, flows)
    perception = Perception(snapshot.time_s, estimate, levels, gates, blockages_s)
    return perception, Findings(dt, readings, situation, *_events(site, perception, snapshot))


def _observation(readings: Sequence[Reading], snapshot: Snapshot) -> Observation:
    return Observation(
        [reading.value for reading in readings],
        [value_of(report.tailwater) for report in snapshot.gates],
        value_of(snapshot.rain),
    )


def _events(
    site: Site, now: Perception, snapshot: Snapshot
) -> tuple[list[Condition], list[list[Event]]]:
    conditions = []
    touching = list(map(gate_events, now.gates, snapshot.gates))
    for j, events in enumerate(touching):
        conditions += [Condition(event, site.gates[j].name) for event in events]
        if is_hindered_unseen(now.gates[j], snapshot.gates[j]):
            # For its isolation alone. It raises no alarm, since it may be at fault instead.
            events.append(Event.GATE_LOCAL)
    for j, seconds in enumerate(now.blockages_s):
        if seconds >= BLOCKED_AFTER_S:
            conditions.append(Condition(Event.OUTLET_BLOCKED, site.links[j].name))
            if j < len(site.gates):
                touching[j].append(Event.OUTLET_BLOCKED)
    for i, basin in enumerate(site.basins):
        belief, depth = now.estimate.beliefs[i], now.estimate.situation.depths[i]
        if belief.blind_s or now.levels[i].track is None:
            found = list(level_events(site, basin, now.levels[i], belief))
            conditions += [Condition(event, basin.name) for event in found]
            for gate, events in zip(site.gates, touching, strict=True):
                events += found if gate.source == i else []
        if depth > basin.high_depth:
            conditions.append(Condition(Event.HIGH_WATER, basin.name))
            if depth >= _BRIMMING * basin.full_depth:
                conditions.append(Condition(Event.OVERFLOW, basin.name))
    if snapshot.rain and is_lost(snapshot.rain):
        conditions.append(Condition(Event.RAIN_GAUGE_LOST))
    return conditions, touching
