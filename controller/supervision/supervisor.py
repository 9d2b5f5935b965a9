"""From findings and orders to alarms, and to who commands each gate."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.estimation.perception import Findings
from controller.estimation.situation import Situation
from controller.sensing.gates import is_hindered_unseen
from controller.sensing.levels import is_lost
from controller.site.model import Gate, Site
from controller.supervision.actuators import ActuatorState
from controller.supervision.detection import (
    at_places,
    battery_events,
    gate_events,
    is_measured,
    level_events,
    spare_events,
    water_events,
)
from controller.supervision.events import EFFECTS, Condition, Event, Mode
from controller.supervision.modes import HEALTHY, ModeState, next_mode
from controller.supervision.orders import Orders, ignored_targets
from hal.port import Snapshot

_IMMOBILISING = {event for event in Event if EFFECTS[event].isolates} - {Event.OUTLET_BLOCKED}


class GateStatus(NamedTuple):
    mode: Mode = Mode.OPTIMAL
    override: float | None = None
    stuck_at: float | None = None
    """Where it stands, if no setpoint can be counted on to move it."""
    blocked: bool = False
    jammed: bool = False

    @property
    def is_blind(self) -> bool:
        """Whether the level of its basin is only a guess."""
        return self.mode in (Mode.STATIC, Mode.FAILSAFE)

    def flow(self, gate: Gate, setpoint: float | None, heads: tuple[float, float]) -> float:
        """What the gate passes when it is sent that setpoint."""
        return gate.outflow(self.opening(setpoint), heads)

    def opening(self, setpoint: float | None) -> float:
        """What is open to the water when it is sent that setpoint."""
        if self.blocked:
            return 0.0
        return (setpoint or 0.0) if self.stuck_at is None else self.stuck_at


FREE = GateStatus()
"""A gate that is the law's to command. Compare with `is`."""


class Supervision(NamedTuple):
    conditions: list[Condition]
    modes: tuple[ModeState, ...]
    gates: list[GateStatus]
    measured: list[bool]
    """For each basin, whether its level is more than a guess."""

    def flows(
        self, site: Site, situation: Situation, openings: Sequence[float | None]
    ) -> list[float]:
        return list(map(GateStatus.flow, self.gates, site.gates, openings, situation.heads))


def supervise(
    site: Site,
    modes: Sequence[ModeState],
    orders: Orders,
    actuators: Sequence[ActuatorState],
    findings: Findings,
    snapshot: Snapshot,
) -> Supervision:
    conditions = ignored_targets(site, orders) if orders.targets else []
    of_levels = _watch_the_water(site, findings, snapshot, conditions)
    conditions += at_places(site, findings.perception.transits) if site.places else ()
    of_all = battery_events(findings.perception.battery) if site.battery else []
    conditions += map(Condition, of_all)
    next_modes, statuses = [], []
    for j, gate in enumerate(site.gates):
        watch, override = findings.perception.gates[j], orders.overrides[j]
        events = gate_events(findings, j, snapshot.gates[j])
        if override:
            events.append(Event.OVERRIDE)
        elif len(actuators[j].starts_s) >= gate.actuator.starts_per_hour and not (
            gate.structure.runs_at(actuators[j].setpoint)
        ):
            events.append(Event.STARTS_SPENT)
        if (
            not (events or of_levels[gate.source] or of_all or watch.hindered)
            and modes[j] == HEALTHY
        ):
            next_modes.append(HEALTHY)
            statuses.append(FREE)
            continue
        conditions += [Condition(event, gate.name) for event in events]
        state = next_mode(modes[j], events + of_levels[gate.source] + of_all)
        stuck = (
            state.mode is Mode.WAITING
            or not _IMMOBILISING.isdisjoint(events)
            or is_hindered_unseen(watch, snapshot.gates[j])
        )
        blocked, status = Event.OUTLET_BLOCKED in events, FREE
        if stuck or blocked or state.mode is not Mode.OPTIMAL:
            ordered = override.opening if override else None
            stuck_at = watch.opening if stuck else None
            status = GateStatus(state.mode, ordered, stuck_at, blocked, watch.jammed)
        next_modes.append(state)
        statuses.append(status)
    measured = list(map(is_measured, site.basins, findings.perception.estimate.beliefs, of_levels))
    for i in range(len(findings.gauges.spares)):
        measured[i] |= findings.gauges.is_overruled(i)
    return Supervision(conditions, tuple(next_modes), statuses, measured)


def _watch_the_water(
    site: Site, findings: Findings, snapshot: Snapshot, conditions: list[Condition]
) -> list[list[Event]]:
    """Add the conditions that are not a gate's, and give each basin's sensor faults."""
    perception, gauges, of_levels = findings.perception, findings.gauges, list[list[Event]]()
    beliefs, depths = perception.estimate.beliefs, findings.situation.depths
    for i, basin in enumerate(site.basins):
        belief, depth = beliefs[i], depths[i]
        if not (belief.blind_s or gauges.spares) and basin.low_depth <= depth <= basin.high_depth:
            of_levels.append([])
            continue
        faults = (
            list(level_events(site, basin, gauges.leading(i), belief)) if belief.blind_s else []
        )
        events = list(water_events(basin, depth, findings.readings[i].value))
        if gauges.spares:
            events += spare_events(
                basin, gauges, i, snapshot.floats[i] if snapshot.floats else None
            )
            if gauges.is_overruled(i) and faults == [Event.LEVEL_AWAITED]:
                faults = [Event.LEVEL_LOST]  # The gates must not wait for a level.
        conditions += [Condition(event, basin.name) for event in (*faults, *events)]
        of_levels.append(faults)
    for j, outlet in enumerate(site.outlets, len(site.gates)):
        if perception.blockages[j].found:
            conditions.append(Condition(Event.OUTLET_BLOCKED, outlet.name))
    if snapshot.rain and is_lost(snapshot.rain):
        conditions.append(Condition(Event.RAIN_GAUGE_LOST))
    if snapshot.air_pressure and is_lost(snapshot.air_pressure):
        conditions.append(Condition(Event.BAROMETER_LOST))
    return of_levels
