"""The events that a cycle's findings show, for each basin and each gate."""

import math
from collections.abc import Iterator, Sequence

from controller.estimation.kalman import Belief
from controller.estimation.leaks import LEAKING_AFTER_S
from controller.estimation.perception import Findings, Gauges
from controller.estimation.transit import Transit
from controller.sensing.backup_sensors import are_at_odds, has_failed
from controller.sensing.battery import BatteryWatch
from controller.sensing.levels import LOST_AFTER_S, LevelWatch, is_lost
from controller.site.model import Basin, Site
from controller.supervision.events import Condition, Event
from hal.port import GateReport, Reading

LIMIT_TOLERANCE = 1.05
_SLOW_CYCLES = 1.5
_ALWAYS_BRIDGED_CYCLES = 2.5
_LONGEST_BRIDGE_S = 1800.0
_MEASURED_WITHIN_S = 900.0
# Of the full volume, for the estimate's standard deviation.
_MOST_DOUBT = 0.015
_BRIMMING = 0.995


def level_events(site: Site, basin: Basin, watch: LevelWatch, belief: Belief) -> Iterator[Event]:
    """For a basin that has no reading this cycle."""
    patience_s = basin.slowest.patience_s
    bridge_s = max(_LONGEST_BRIDGE_S, patience_s)
    if not basin.sensor.fitted or (watch.resting and belief.blind_s <= bridge_s):
        return
    if watch.trusted is None or watch.unheard_since_break:
        yield Event.LEVEL_AWAITED if belief.blind_s < bridge_s else Event.LEVEL_UNKNOWN
        return
    # Cycles are never exactly a period apart.
    is_slow = belief.span_s >= min(
        basin.slowest.interval_s or math.inf, _SLOW_CYCLES * site.period_s
    )
    if is_slow and belief.blind_s <= patience_s and not watch.frozen:
        return
    # An estimate is worth steering by only if it began from a sensor that was seen to work.
    # A pond that holds storms would not see the next one come.
    baseless = belief.readings_owed > 1 or (watch.frozen and (basin.hold or not watch.resolution))
    if watch.frozen:
        yield Event.LEVEL_FROZEN
    elif baseless or _is_past_bridging(site, basin, belief):
        yield Event.LEVEL_LOST
    if baseless or belief.blind_s > max(basin.sensor.failsafe_after_s, patience_s):
        yield Event.LEVEL_UNKNOWN


def spare_events(basin: Basin, gauges: Gauges, i: int, wet: Reading | None) -> Iterator[Event]:
    spares = gauges.spares[i]
    if gauges.is_overruled(i):
        yield Event.FLOAT_WET
    if are_at_odds(basin, spares):
        yield Event.SENSORS_DISAGREE
    if basin.second and (
        has_failed(basin.sensor, gauges.levels[i]) != has_failed(basin.second, spares.second)
    ):
        yield Event.SENSOR_FAILED
    if wet and is_lost(wet):
        yield Event.FLOAT_LOST


def is_measured(basin: Basin, belief: Belief, faults: Sequence[Event]) -> bool:
    """Whether its level rests on a recent reading that was believed."""
    just_lost = faults == [Event.LEVEL_LOST] and belief.blind_s <= _MEASURED_WITHIN_S
    return basin.sensor.fitted and (not faults or just_lost)


def water_events(basin: Basin, depth: float, reading: float | None) -> Iterator[Event]:
    if depth > basin.high_depth:
        yield Event.HIGH_WATER
        if has_reached(basin.overflow_depth, depth, reading):
            yield Event.OVERFLOW
    if depth < basin.low_depth:
        yield Event.LOW_WATER


def has_reached(top: float, depth: float, reading: float | None) -> bool:
    """A spill hides the inflow, so the estimate sags under the rim while the reading is there."""
    return max(depth, reading or 0.0) >= _BRIMMING * top


def gate_events(findings: Findings, j: int, report: GateReport) -> list[Event]:
    perception, events = findings.perception, []
    watch = perception.gates[j]
    if not report.reachable:
        events.append(Event.GATE_UNREACHABLE)
        if watch.given_up:
            events.append(Event.GATE_WATCHDOG)
    elif report.position and is_lost(report.position):
        events.append(Event.POSITION_LOST)
    if report.remote is False:
        events.append(Event.GATE_LOCAL)
    if report.fault:
        events.append(Event.GATE_FAULT)
    # A gate that is out of reach or in local has its own reason to stay open.
    if watch.jammed or (perception.leaks_s[j] >= LEAKING_AFTER_S and not events):
        events.append(Event.GATE_JAMMED)
    if findings.tailwaters[j].lost:
        events.append(Event.TAILWATER_LOST)
    if perception.blockages[j].found:
        events.append(Event.OUTLET_BLOCKED)
    return events


def battery_events(watch: BatteryWatch) -> list[Event]:
    events = [Event.BATTERY_LOW, Event.BATTERY_CRITICAL][: watch.charge]
    return events + [Event.BATTERY_LOST] * (watch.unread_s > LOST_AFTER_S)


def at_places(site: Site, transits: Sequence[Transit]) -> Iterator[Condition]:
    for place, transit in zip(site.places, transits, strict=True):
        if transit.is_lost:
            yield Condition(Event.FLOW_GAUGE_LOST, place.name)
        if transit.flow > LIMIT_TOLERANCE * place.max_flow:
            yield Condition(Event.LIMIT_EXCEEDED, place.name)


def _is_past_bridging(site: Site, basin: Basin, belief: Belief) -> bool:
    return belief.blind_s > _ALWAYS_BRIDGED_CYCLES * site.period_s and (
        belief.blind_s > _LONGEST_BRIDGE_S
        or math.sqrt(belief.volume_variance) > _MOST_DOUBT * basin.full_volume
    )
