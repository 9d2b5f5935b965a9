"""Follow one level gauge from reading to reading: repeats, lies, stillness and breaks."""

from collections.abc import Callable
from typing import NamedTuple

from controller.sensing.frozen import KnownFlows, Stillness, patience_s, probed, watch_stillness
from controller.sensing.screen import (
    TrustedLevel,
    awaiting_thaw,
    is_near,
    repeats_a_lie,
    screen_level,
)
from controller.site.gauge import Gauge
from controller.site.model import Basin
from hal.port import Quality, Reading

LOST_AFTER_S = 900.0
# Of the full depth: a larger step is the water's doing, not the sensor's.
_COARSEST = 0.02
# A sensor that has proved sound after so long a stillness is one that rests.
_REST_S = 900.0
# A slow sensor's clock wanders, so an unchanged value counts only once a new one is overdue.
_OVERDUE_INTERVALS = 1.1


class Expectation(NamedTuple):
    """What the water balance says of a basin before its reading is taken in."""

    basin: Basin
    depth: float
    noise: float
    known_flows: KnownFlows
    least_depth: float | None = None
    """Were the inflow to have stopped at the last measurement, if that was some time ago."""


Expect = Callable[[], Expectation]
"""Most readings are near the last, and need none."""


class LevelWatch(NamedTuple):
    trusted: TrustedLevel | None = None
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
    unbelieved_s: float = 0.0
    """Since it last showed a level that was believed."""
    unheard_since_break: bool = False
    span_s: float = 0.0
    """From the measurement before to the last."""
    longest_still_s: float = 0.0
    """Of the stillnesses that ended by themselves, or answered a probe."""
    has_rested: bool = False
    """Whether it has ever stood still for long enough to be probed, and proved sound."""

    @property
    def frozen(self) -> bool:
        return self.stillness is not None and self.stillness.frozen

    @property
    def has_stopped_dead(self) -> bool:
        """Whether it has been seen to move, and now stands still as it never has before."""
        is_lively = self.resolution > 0 and not self.has_rested and self.longest_still_s < _REST_S
        return is_lively and self.stillness is not None and self.stillness.is_probed


def after_a_break(watch: LevelWatch) -> LevelWatch:
    """The level is forgotten. Distrust is not: a restart does not repair a sensor."""
    suspect = watch.trusted.suspect if watch.trusted else None
    if watch.frozen or (suspect and suspect.quality is not Quality.SPIKE):
        return watch._replace(resting=False, unheard_since_break=True)
    return LevelWatch(has_rested=watch.has_rested)


def watch_level(
    gauge: Gauge,
    watch: LevelWatch,
    reading: Reading,
    time_s: float,
    dt: float,
    expect: Expect | None = None,
) -> tuple[LevelWatch, Reading]:
    """The reading comes back with a value only if it is new, and believed."""
    depth, interval_s = reading.value, gauge.sensor.interval_s
    is_early = watch.held_s < _OVERDUE_INTERVALS * interval_s
    if depth is None:
        # With no model, the level may have moved in a gap. But a long one would excuse any lie.
        may_have_moved = is_early or not (expect or watch.held_s >= LOST_AFTER_S)
        held_s = watch.held_s + dt * may_have_moved
        unbelieved_s = watch.unbelieved_s + dt
        return watch._replace(resting=False, held_s=held_s, unbelieved_s=unbelieved_s), reading
    if watch.unheard_since_break:
        watch = _resumed(gauge, watch, depth)
    if depth == watch.value and (is_early or reading.age_s >= watch.age_s + dt / 2):
        # The same measurement again: it confirms nothing, and tells the estimator nothing.
        resting = watch.verdict is Quality.GOOD
        unbelieved_s = 0.0 if resting else watch.unbelieved_s + dt
        watch = watch._replace(
            age_s=reading.age_s,
            held_s=watch.held_s + dt,
            resting=resting,
            unbelieved_s=unbelieved_s,
        )
        if resting:
            return watch, Reading(None, Quality.STALE, watch.held_s)
    else:
        # A value that has not changed is taken to have been measured again on time.
        since_due_s = (watch.held_s + dt) % interval_s if interval_s and depth == watch.value else 0
        watch = _measured(gauge, watch, depth, reading.age_s, time_s - reading.age_s, dt, expect)
        if since_due_s:
            watch = watch._replace(held_s=since_due_s)
            reading = reading._replace(age_s=max(reading.age_s, since_due_s))
        if watch.verdict is Quality.GOOD:
            return watch, reading
    return watch, Reading(None, watch.verdict, watch.unbelieved_s)


def is_lost(reading: Reading) -> bool:
    """For a reading that control can do without: bad for long enough to deserve a visit."""
    return reading.value is None and reading.age_s > LOST_AFTER_S


def _resumed(gauge: Gauge, watch: LevelWatch, depth: float) -> LevelWatch:
    """A sensor that still shows what it was distrusted for is still distrusted."""
    trusted = watch.trusted
    if trusted and (
        repeats_a_lie(gauge, trusted, depth) or (watch.frozen and depth == trusted.depth)
    ):
        return watch._replace(unheard_since_break=False)
    return LevelWatch(has_rested=watch.has_rested)


def _measured(
    gauge: Gauge,
    watch: LevelWatch,
    depth: float,
    age_s: float,
    time_s: float,
    dt: float,
    expect: Expect | None,
) -> LevelWatch:
    before, stillness, resolution = watch.trusted, watch.stillness, watch.resolution
    interval_s, longest_s = max(watch.held_s + dt, gauge.sensor.interval_s), watch.longest_still_s
    is_plain = resolution and before and depth != before.depth and is_near(gauge, before, depth)
    expected = None if is_plain or not expect else expect()
    if before and depth == before.depth and expected:
        basin, flows = expected.basin, expected.known_flows
        stillness = watch_stillness(basin, stillness, depth, *flows[:2], interval_s, resolution)
        if basin.hold:
            waits_s = stillness.patience_s or patience_s(
                basin, depth, longest_s, before.step, resolution
            )
            stillness = probed(basin, stillness, flows.gated, interval_s, resolution, waits_s)
    if before and depth == before.depth and stillness and stillness.frozen:
        trusted: TrustedLevel | None = awaiting_thaw(before)
        verdict = Quality.FROZEN
    else:
        trusted, verdict = screen_level(
            gauge,
            before,
            depth,
            time_s=time_s,
            dt=interval_s,
            noise=expected.noise if expected else 0.0,
            predicted=expected.depth if expected else None,
            stride=interval_s / dt,
            least=expected.least_depth if expected else None,
        )
    believed, has_rested = verdict is Quality.GOOD, watch.has_rested
    # Only a change that is believed ends a stillness: a spike is no sign of life.
    if before and believed and depth != before.depth:
        if stillness and not stillness.frozen:
            # Gates that were already open cannot probe, so a longer wait proves no more.
            longest_s = max(longest_s, min(stillness.still_s, stillness.patience_s))
            has_rested = has_rested or stillness.is_probed
        stillness, step = None, abs(depth - before.depth)
        if step < (resolution or (_COARSEST * expected.basin.full_depth if expected else 0.0)):
            resolution = step
    unbelieved_s = 0.0 if believed else watch.unbelieved_s + dt
    return LevelWatch(
        trusted,
        stillness,
        resolution,
        depth,
        age_s,
        verdict,
        0.0,
        False,
        unbelieved_s,
        False,
        interval_s,
        longest_s,
        has_rested,
    )
