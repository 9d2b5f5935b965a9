"""Screen every basin's level, and say which can no longer be known."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from controller.estimation.estimator import Estimate, Flows, neighbours_rain
from controller.estimation.kalman import Belief
from controller.sensing.frozen import Stillness, watch_stillness
from controller.sensing.screen import TrustedLevel, awaiting_thaw, screen_level
from controller.site.model import Basin, Site
from controller.supervision.events import Event
from hal.port import Quality, Reading, Snapshot

_ALWAYS_BRIDGED_CYCLES = 2.5
_LONGEST_BRIDGE_S = 1800.0
# Of the full depth, for the estimate's standard deviation.
_MOST_DOUBT = 0.015
# Neighbours only hint at this basin's rain.
_NEIGHBOURS_WEIGHT = 0.5
_BRISK_SHARE = 0.2
# Of the full depth: a larger step is the water's doing, not the sensor's.
_COARSEST = 0.02


class LevelWatch(NamedTuple):
    track: TrustedLevel | None = None
    stillness: Stillness | None = None
    resolution: float = 0.0
    """The smallest change seen; zero until there is one."""
    value: float | None = None
    """The last measurement, believed or not."""
    age_s: float = 0.0
    verdict: Quality = Quality.MISSING
    held_s: float = 0.0
    """For how long a slow sensor has been repeating it."""
    resting: bool = False
    """It was believed, and the next is not yet overdue."""


def first_levels(site: Site, snapshot: Snapshot) -> tuple[tuple[LevelWatch, ...], list[Reading]]:
    watches, readings = [], []
    for basin, reading in zip(site.basins, snapshot.depths, strict=True):
        track, quality = None, reading.quality
        if reading.value is not None:
            track, quality = screen_level(basin, None, reading.value, time_s=snapshot.time_s, dt=1)
        watches.append(LevelWatch(track, value=reading.value, age_s=reading.age_s, verdict=quality))
        readings.append(_judged(reading, quality))
    return tuple(watches), readings


def screen_levels(
    site: Site,
    watches: Sequence[LevelWatch],
    snapshot: Snapshot,
    last: Estimate,
    flows: Flows,
    dt: float,
) -> tuple[tuple[LevelWatch, ...], list[Reading]]:
    """`flows` are those since the `last` estimate, dt ago."""
    next_watches, readings = [], []
    for i, (watch, reading) in enumerate(zip(watches, snapshot.depths, strict=True)):
        depth, quality = reading.value, reading.quality
        if depth is None:
            watch = watch._replace(resting=False)
        elif depth == watch.value and reading.age_s >= watch.age_s + dt / 2:
            # The same measurement again: it confirms nothing, and tells the estimator nothing.
            resting = watch.verdict is Quality.GOOD
            quality = Quality.STALE if resting else watch.verdict
            watch = watch._replace(age_s=reading.age_s, held_s=watch.held_s + dt, resting=resting)
        else:
            watch = _screen(site, i, watch, depth, snapshot, last, flows, dt)
            quality = watch.verdict
        next_watches.append(watch)
        readings.append(_judged(reading, quality, last.beliefs[i].blind_s + dt))
    return tuple(next_watches), readings


def level_events(site: Site, basin: Basin, watch: LevelWatch, belief: Belief) -> Iterator[Event]:
    """For a basin that has no reading this cycle."""
    if not basin.sensor.fitted or (watch.resting and belief.blind_s <= _LONGEST_BRIDGE_S):
        return
    if watch.track is None:
        yield Event.LEVEL_AWAITED if belief.blind_s < _LONGEST_BRIDGE_S else Event.LEVEL_UNKNOWN
        return
    if watch.stillness and watch.stillness.frozen:
        yield Event.LEVEL_FROZEN
    elif belief.blind_s > _ALWAYS_BRIDGED_CYCLES * site.period_s and (
        belief.blind_s > _LONGEST_BRIDGE_S
        or math.sqrt(belief.volume_variance) > _MOST_DOUBT * basin.full_volume
    ):
        yield Event.LEVEL_LOST
    if belief.blind_s > basin.sensor.failsafe_after_s:
        yield Event.LEVEL_UNKNOWN


def _judged(reading: Reading, quality: Quality, age_s: float = 0.0) -> Reading:
    return reading if quality is reading.quality else Reading(None, quality, age_s)


def _screen(
    site: Site,
    i: int,
    watch: LevelWatch,
    depth: float,
    snapshot: Snapshot,
    last: Estimate,
    flows: Flows,
    dt: float,
) -> LevelWatch:
    """Take in a new measurement."""
    basin, belief, age_s = site.basins[i], last.beliefs[i], snapshot.depths[i].age_s
    before, stillness, resolution = watch.track, watch.stillness, watch.resolution
    interval_s = watch.held_s + dt
    if before and depth == before.depth:
        net, outflow = _known_flows(site, i, last, flows)
        stillness = watch_stillness(basin, stillness, depth, net, outflow, interval_s, resolution)
        if stillness.frozen:
            waiting = awaiting_thaw(before)
            return LevelWatch(waiting, stillness, resolution, depth, age_s, Quality.FROZEN)

    gain = (last.situation.inflows[i] + flows.net[i]) * dt
    track, verdict = screen_level(
        basin,
        before,
        depth,
        time_s=snapshot.time_s,
        dt=interval_s,
        noise=belief.noise,
        predicted=basin.storage.depth(max(belief.volume + gain, 0.0)),
        stride=interval_s / dt,
    )
    # Only a change that is believed ends a stillness: a spike is no sign of life.
    if before and verdict is Quality.GOOD and depth != before.depth:
        stillness, step = None, abs(depth - before.depth)
        if step < (resolution or _COARSEST * basin.full_depth):
            resolution = step
    return LevelWatch(track, stillness, resolution, depth, age_s, verdict)


def _known_flows(site: Site, i: int, last: Estimate, flows: Flows) -> tuple[float, float]:
    """A basin's net inflow as told without its own sensor, and its outflow if that is brisk."""
    rain = neighbours_rain(site, last, (i,)) or 0.0
    net = flows.net[i] + _NEIGHBOURS_WEIGHT * max(rain * site.basins[i].catchment, last.runoff[i])
    outflow = (flows.throughput[i] - flows.net[i]) / 2
    return net, outflow if outflow > _BRISK_SHARE * site.brimming_outflows[i] else 0.0
