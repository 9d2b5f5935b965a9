"""From a snapshot to an estimate: the last estimate screens the readings, which then correct it."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from controller.estimation.blockage import Blockage, watch_blockages, without_blocked_gates
from controller.estimation.estimator import (
    Estimate,
    Flows,
    Observation,
    first_estimate,
    link_flows,
    next_estimate,
    raised,
    witnessed_runoff,
)
from controller.estimation.leaks import watch_leaks
from controller.estimation.situation import Situation
from controller.estimation.transit import Transit, next_transits
from controller.sensing.backup_sensors import BackupSensors, chosen, with_float
from controller.sensing.battery import BatteryWatch, watch_battery
from controller.sensing.frozen import KnownFlows
from controller.sensing.gates import GateWatch, mean_openings, watch_gates
from controller.sensing.levels import Expect, Expectation, LevelWatch, after_a_break, watch_level
from controller.sensing.screen import TrustedLevel
from controller.sensing.tailwater import Tailwater, watch_tailwaters
from controller.sensing.tides import Tide, follow_tides
from controller.site.gauge import LevelSensor
from controller.site.model import Basin, Site
from hal.port import Reading, Snapshot, value_of

_SHORTEST_STEP_S = 1.0
# Neighbours only hint at this basin's rain.
_WITNESS_WEIGHT = 0.5
_BRISK_SHARE = 0.2
# Of the overflow depth. A float does not say how far over it the water is.
_OVER_A_FLOAT = 0.99


class Gauges(NamedTuple):
    """What is known of each basin's level sensor, and of each gate's tailwater gauge."""

    levels: tuple[LevelWatch, ...]
    tailwaters: tuple[LevelWatch, ...]
    spares: tuple[BackupSensors, ...] = ()
    """For each basin, or none if no basin has a second sensor or a float."""

    @classmethod
    def unheard(cls, site: Site) -> "Gauges":
        return cls((LevelWatch(),) * len(site.basins), (LevelWatch(),) * len(site.gates))

    def after_a_break(self) -> "Gauges":
        spares = tuple(
            BackupSensors(after_a_break(each.second), each.offset) for each in self.spares
        )
        levels, rivers = (tuple(map(after_a_break, watches)) for watches in self[:2])
        return Gauges(levels, rivers, spares)

    def confirmed_at(self, time_s: float) -> "Gauges":
        """Each level sensor has shown again what was last believed of it."""
        # Most cycles come here, and `_replace` is several times slower.
        levels = [
            LevelWatch(TrustedLevel(trusted.depth, time_s, *trusted[2:]), *watch[1:])
            if (trusted := watch.trusted)
            else watch
            for watch in self.levels
        ]
        return Gauges(tuple(levels), self.tailwaters, self.spares)

    def leading(self, i: int) -> LevelWatch:
        """The watch on the sensor that the basin goes by."""
        leads = self.spares and self.spares[i].second_leads
        return self.spares[i].second if leads else self.levels[i]

    def latest(self, basin: Basin, i: int) -> tuple[LevelSensor, LevelWatch]:
        """The sensor whose reading the basin last went by, and the watch on it."""
        first = self.levels[i]
        if not (basin.second and self.spares):
            return basin.sensor, first
        spares = self.spares[i]
        one_s, other_s = (
            w.trusted.time_s if w.trusted else -math.inf for w in (first, spares.second)
        )
        is_second = spares.second_leads if spares.apart_s or one_s == other_s else other_s > one_s
        return (basin.second, spares.second) if is_second else (basin.sensor, first)

    def is_outvoted(self, i: int) -> bool:
        """Whether two live sensors agree with each other against the basin's wet float."""
        if not self.is_overruled(i) or self.spares[i].apart_s:
            return False
        watches = self.levels[i], self.spares[i].second
        return all(each.trusted and not each.unbelieved_s for each in watches)

    def is_overruled(self, i: int) -> bool:
        """Whether the basin's float is wet while its level is taken to be lower."""
        return bool(self.spares and self.spares[i].float_wet and self.spares[i].float_apart_s)


class Perception(NamedTuple):
    """What is carried from one cycle to the next, and forgotten in a long break."""

    time_s: float
    estimate: Estimate
    gates: tuple[GateWatch, ...]
    blockages: tuple[Blockage, ...]
    leaks_s: tuple[float, ...]
    tides: tuple[Tide, ...] = ()
    transits: tuple[Transit, ...] = ()
    heard_s: tuple[float, ...] = ()
    """At a coordinator: when each gateway made the last report that was taken in."""
    battery: BatteryWatch = BatteryWatch()


class Findings(NamedTuple):
    """What this cycle's readings showed."""

    perception: Perception
    gauges: Gauges
    dt: float
    readings: Sequence[Reading]
    tailwaters: Sequence[Tailwater]
    situation: Situation
    passed: Sequence[float] = ()
    """Each link's mean flow since the last cycle, if there was one."""


def perceive(
    site: Site,
    last: Perception | None,
    gauges: Gauges,
    snapshot: Snapshot,
    setpoints: Sequence[float | None],
) -> Findings:
    """`setpoints` are the ones written since the `last` perception."""
    dt = max(snapshot.time_s - last.time_s, _SHORTEST_STEP_S) if last else float(site.period_s)
    watches = last.gates if last else (GateWatch(),) * len(site.gates)
    gates = watch_gates(site, watches, snapshot.gates, setpoints, dt)
    rivers, tailwaters = watch_tailwaters(site, gauges.tailwaters, snapshot, dt)
    tides, tailwaters = follow_tides(site, last.tides if last else (), tailwaters, snapshot, dt)
    if last is None:
        gauges, readings = _screened(site, gauges, snapshot, dt, [None] * len(site.basins))
        seen = _observation(readings, tailwaters, snapshot)
        estimate = first_estimate(site, seen)
        blockages, leaks_s = (Blockage(),) * len(site.links), (0.0,) * len(gates)
    else:
        before = last.estimate
        flows = link_flows(site, before.situation, mean_openings(site, last.gates, gates, dt), dt)
        expects = [partial(_expected, site, before, flows, dt, i) for i in range(len(site.basins))]
        gauges, readings = _screened(site, gauges, snapshot, dt, expects)
        seen = _observation(readings, tailwaters, snapshot)
        if gauges.spares:
            sensors = [gauges.latest(basin, i)[0] for i, basin in enumerate(site.basins)]
            seen = seen._replace(intervals_s=[sensor.interval_s for sensor in sensors])
        estimate = next_estimate(site, before, flows, dt, seen)
        blockages = watch_blockages(site, last.blockages, estimate, flows, dt)
        leaks_s = watch_leaks(site, last.leaks_s, gates, setpoints, estimate, flows, dt)
    gauges, situation = Gauges(gauges.levels, rivers, gauges.spares), estimate.situation
    if gauges.spares and snapshot.floats:
        gauges = _with_floats(site, gauges, situation.depths, snapshot, dt)
    is_behind = site.has_slow_sensors or any(seen.ages_s)
    if (gauges.spares or is_behind) and (over := _held_up(site, gauges, estimate)):
        situation = raised(site, estimate, seen, over)
    if last:
        situation = without_blocked_gates(site, situation, blockages, flows)
    passed, transits = (flows.links, last.transits) if last else ((), ())
    if site.places:
        seen_at = snapshot.flows, snapshot.time_s, dt
        transits = next_transits(site, transits, estimate, passed, *seen_at)
    perception = Perception(snapshot.time_s, estimate, gates, blockages, leaks_s, tides, transits)
    if site.battery and snapshot.battery:
        battery = watch_battery(site.battery, last and last.battery, snapshot.battery, dt)
        perception = perception._replace(battery=battery)
    return Findings(perception, gauges, dt, readings, tailwaters, situation, passed)


def _screened(
    site: Site,
    gauges: Gauges,
    snapshot: Snapshot,
    dt: float,
    expects: Sequence[Expect | None],
) -> tuple[Gauges, list[Reading]]:
    now_s, levels, readings = snapshot.time_s, [], []
    for basin, last, shown, expect in zip(
        site.basins, gauges.levels, snapshot.depths, expects, strict=True
    ):
        watch, reading = watch_level(basin.gauge, last, shown, now_s, dt, expect)
        levels.append(watch)
        readings.append(reading)
    spares = list(gauges.spares or (BackupSensors(),) * len(site.basins)) if site.has_spares else []
    for i, other in enumerate(snapshot.second_depths):
        if other and (basin := site.basins[i]).second:
            gauge = basin.gauge._replace(sensor=basin.second)
            second = watch_level(gauge, spares[i].second, other, now_s, dt, expects[i])
            spares[i], readings[i] = chosen(basin, spares[i], (levels[i], readings[i]), second, dt)
    return Gauges(tuple(levels), gauges.tailwaters, tuple(spares)), readings


def _with_floats(
    site: Site, gauges: Gauges, depths: Sequence[float], snapshot: Snapshot, dt: float
) -> Gauges:
    spares = tuple(
        with_float(basin, gauges.spares[i], snapshot.floats[i], depths[i], dt)
        for i, basin in enumerate(site.basins)
    )
    return gauges._replace(spares=spares)


def _held_up(site: Site, gauges: Gauges, estimate: Estimate) -> dict[int, float]:
    """The least depths that the laws and the rules go by. The filter goes on with its own.

    A spill hides the inflow, so a slow or late sensor's brimming reading stands until its next.
    """
    depths = {}
    for i, basin in enumerate(site.basins):
        sensor, watch = gauges.latest(basin, i)
        brim, belief = _OVER_A_FLOAT * basin.overflow_depth, estimate.beliefs[i]
        is_awaited = (sensor.interval_s or belief.late_s) and belief.blind_s <= sensor.patience_s
        stands = is_awaited and not (watch.frozen or watch.unheard_since_break)
        if stands and watch.trusted and watch.trusted.depth >= brim:
            depths[i] = min(watch.trusted.depth, basin.overflow_depth)
        elif gauges.is_overruled(i):
            depths[i] = brim
    return depths


def _expected(site: Site, last: Estimate, flows: Flows, dt: float, i: int) -> Expectation:
    basin, belief = site.basins[i], last.beliefs[i]
    volume = belief.volume + (last.situation.inflows[i] + flows.net[i]) * dt
    depth, least = basin.storage.depth(max(volume, 0.0)), None
    if belief.span_s:
        least = basin.storage.depth(max(belief.volume - belief.presumed + flows.net[i] * dt, 0))
    return Expectation(basin, depth, belief.noise, _known_flows(site, i, last, flows), least)


def _known_flows(site: Site, i: int, last: Estimate, flows: Flows) -> KnownFlows:
    net = flows.net[i] + _WITNESS_WEIGHT * witnessed_runoff(site, last, i)
    outflow = (flows.throughput[i] - flows.net[i]) / 2
    brisk = outflow if outflow > _BRISK_SHARE * site.brimming_outflows[i] else 0.0
    return KnownFlows(net, brisk, sum(flows.links[j] for j in site.gates_of[i]))


def _observation(
    readings: Sequence[Reading], tailwaters: Sequence[Tailwater], snapshot: Snapshot
) -> Observation:
    return Observation(
        [reading.value for reading in readings],
        [tailwater.elevation for tailwater in tailwaters],
        value_of(snapshot.rain),
        [reading.age_s for reading in readings],
    )
