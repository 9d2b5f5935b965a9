"""Decide whether to believe a level reading, from the readings before it.

A reading near the last one, or near where the water was heading, is believed at once. Any other is
a suspect, and what it takes to clear it depends on how unlikely it is:

    a change that the basin is capable of    one more reading that agrees
    a leap that it is not, a drop to zero    three that agree, and move as live water does

So a real flood is late by a reading or two, while a sensor that sticks at a wild value is not
believed, however long it stays there. `_is_cleared` has the exceptions.

A sensor that has lately strayed may do so several times running. Its leaps must go on rising or
falling, as a surge does, or else stand for twice as long.
"""

from typing import NamedTuple

from controller.site.gauge import Gauge
from hal.port import Quality

_NOISE_SIGMAS = 6.0
_TREND_READINGS = 2
_LONGEST_STRIDE = 3.0
# A level within this many slacks of the floor may well be gone by the next reading.
_SHALLOW_SLACKS = 3
_LOW_POND_SHARE = 0.5
_LOW_DRY_SHARE = 0.375
_PROVEN_AFTER = 3
_LEAP_READINGS = 3
_SETTLED_AFTER_S = 1800.0
_STRAYS_REMEMBERED_S, _STRAYS_REMEMBERED_READINGS = 3 * 3600.0, 60
_STRAY_READINGS, _GAP_S = 6, 600.0
# Of a leap. A level that then moves by less has stopped dead.
_PLATEAU = 0.25


class Suspect(NamedTuple):
    """A run of readings that agree with each other, but not with the trusted level."""

    quality: Quality
    since_s: float
    first: float
    last: float
    readings: int = 1
    flickered: bool = False


class TrustedLevel(NamedTuple):
    """The last reading that was believed."""

    depth: float
    time_s: float
    step: float = 0.0
    """The change that led to it, per reading."""
    proof: int = 0
    """Believed readings, up to three. With fewer, this level itself may be the lie."""
    suspect: Suspect | None = None
    former_depth: float | None = None
    """Where the level was before a suspect was cleared, in case that was a mistake."""
    former_s: float = 0.0
    strayed_s: float | None = None
    """When a suspect last proved false."""


def screen_level(
    gauge: Gauge,
    trusted: TrustedLevel | None,
    depth: float,
    *,
    time_s: float,
    dt: float,
    noise: float = 0.0,
    predicted: float | None = None,
    stride: float = 1.0,
    least: float | None = None,
) -> tuple[TrustedLevel | None, Quality]:
    """Judge a new measurement. `predicted` is the depth that the model expects, and `least` allows.

    `dt` is the time from one measurement to the next, and `stride` the cycles that this spans.
    """
    sensor = gauge.sensor
    if not gauge.lowest <= depth <= gauge.highest:
        return trusted, Quality.OUT_OF_RANGE
    if sensor.no_echo is not None and abs(depth - sensor.no_echo) <= gauge.no_echo_width:
        return trusted, Quality.NO_ECHO
    if trusted is None:
        return TrustedLevel(depth, time_s, proof=_proves(gauge, depth)), Quality.GOOD
    if is_near(gauge, trusted, depth):
        return _believe(gauge, trusted, depth, time_s, dt), Quality.GOOD

    slack = max(sensor.jump, _NOISE_SIGMAS * noise)
    reach = max(slack, sensor.jump * min(stride, _LONGEST_STRIDE))
    heading = trusted.depth + _TREND_READINGS * trusted.step
    likely = (trusted.depth, heading, heading if predicted is None else predicted)
    low, high, suspect = min(likely), max(likely), trusted.suspect
    if least is not None:
        low = min(low, least)
    # The model may drift towards a stuck sensor; that does not clear it.
    stuck = suspect is not None and _is_stuck(suspect, depth, slack)
    is_back = least is not None and _is_back_from_a_leap(trusted, depth, least, reach)
    if not stuck and (is_back or low - reach <= depth <= high + reach):
        return _believe(gauge, trusted, depth, time_s, dt), Quality.GOOD
    if not stuck and high < depth <= high + reach + sensor.max_rise * _unwatched_s(
        gauge, dt, stride
    ):
        # A slow sensor's next reading would come too late for a flood.
        believed = _believe(gauge, trusted, depth, time_s, dt)
        return believed._replace(former_depth=trusted.depth, former_s=time_s), Quality.GOOD

    if suspect and (stuck or _agrees(gauge, trusted, suspect, depth, slack, dt)):
        flickered = suspect.flickered or depth != suspect.last
        step = depth - suspect.last
        suspect = suspect._replace(last=depth, readings=suspect.readings + 1, flickered=flickered)
        if _is_cleared(gauge, trusted, suspect, time_s, slack, predicted):
            former = trusted.depth, time_s, trusted.strayed_s
            cleared = TrustedLevel(depth, time_s, step, trusted.proof, None, *former)
            return cleared, Quality.GOOD
    else:
        quality = _charge(gauge, trusted, depth, time_s, dt, slack, (low, high))
        suspect = Suspect(quality, time_s, depth, depth)
    return trusted._replace(suspect=suspect), suspect.quality


def is_near(gauge: Gauge, trusted: TrustedLevel, depth: float) -> bool:
    """Whether a possible reading is believed whatever the model expects."""
    return trusted.suspect is None and abs(depth - trusted.depth) <= gauge.sensor.jump


def awaiting_thaw(trusted: TrustedLevel) -> TrustedLevel:
    """A frozen sensor will jump to the truth, which must not count against it."""
    return trusted._replace(proof=min(trusted.proof, _PROVEN_AFTER - 1), step=0.0, suspect=None)


def repeats_a_lie(gauge: Gauge, trusted: TrustedLevel, depth: float) -> bool:
    """Whether the reading stands where a run of rejected ones has stuck."""
    return trusted.suspect is not None and _is_stuck(trusted.suspect, depth, gauge.sensor.jump)


def _is_back_from_a_leap(trusted: TrustedLevel, depth: float, least: float, reach: float) -> bool:
    """The last reading may have been a lie that was taken on trust. Halfway back proves nothing."""
    if trusted.former_depth is None or trusted.former_s != trusted.time_s:
        return False
    return least - max(trusted.step, 0.0) - reach <= depth <= trusted.former_depth + reach


def _unwatched_s(gauge: Gauge, dt: float, stride: float) -> float:
    return max(gauge.sensor.interval_s - dt / stride, 0.0)


def _is_dry_pond(gauge: Gauge) -> bool:
    return gauge.aim <= _SHALLOW_SLACKS * gauge.sensor.jump


def _proves(gauge: Gauge, depth: float) -> int:
    """A dead sensor reads zero too, so zero proves nothing in a pond that should hold water."""
    return int(depth > gauge.sensor.jump or _is_dry_pond(gauge))


def _believe(
    gauge: Gauge, trusted: TrustedLevel, depth: float, time_s: float, dt: float
) -> TrustedLevel:
    last, then_s, _, proof, suspect, former_depth, former_s, strayed_s = trusted
    if proof < _PROVEN_AFTER:
        proof += _proves(gauge, depth)
    step = (depth - last) * dt / max(time_s - then_s, dt)
    if suspect and abs(depth - suspect.last) > gauge.sensor.jump:
        strayed_s = time_s
    return TrustedLevel(depth, time_s, step, proof, None, former_depth, former_s, strayed_s)


def _charge(
    gauge: Gauge,
    trusted: TrustedLevel,
    depth: float,
    time_s: float,
    dt: float,
    slack: float,
    likely: tuple[float, float],
) -> Quality:
    """The model accounts for any gap, so a gap earns a reading no more room than one `dt`."""
    low, high = likely
    if (
        trusted.former_depth is not None
        and time_s - trusted.former_s <= _SETTLED_AFTER_S
        and abs(depth - trusted.former_depth) <= slack
    ):
        return Quality.SPIKE
    dropped = gauge.has_floor and depth <= slack and low > _SHALLOW_SLACKS * slack
    if dropped and trusted.proof >= _PROVEN_AFTER - 1:
        return Quality.DROPPED_TO_ZERO
    lowest, highest = gauge.sensor.lowest_after(low, dt), high + gauge.sensor.max_rise * dt
    if trusted.proof >= _PROVEN_AFTER and not lowest - slack <= depth <= highest + slack:
        return Quality.TOO_FAST
    return Quality.SPIKE


def _agrees(
    gauge: Gauge, trusted: TrustedLevel, suspect: Suspect, depth: float, slack: float, dt: float
) -> bool:
    """Whether water could have gone from the suspect to this reading."""
    change, lowest = depth - suspect.last, gauge.sensor.lowest_after(suspect.last, dt)
    if suspect.last < trusted.depth:
        # Up from a low suspect is as likely to be a second lie as a rise.
        return lowest - slack <= depth and change <= slack
    rise = max(gauge.sensor.max_rise * dt, suspect.first - trusted.depth)
    fall = 0.0 if suspect.readings == 1 else suspect.last - lowest
    return -fall - slack <= change <= rise + slack


def _is_stuck(suspect: Suspect, depth: float, slack: float) -> bool:
    if suspect.quality is Quality.DROPPED_TO_ZERO:
        return depth <= max(suspect.first, 0.0) + slack
    return suspect.quality is Quality.TOO_FAST and abs(depth - suspect.first) <= slack


def _is_cleared(
    gauge: Gauge,
    trusted: TrustedLevel,
    suspect: Suspect,
    time_s: float,
    slack: float,
    predicted: float | None,
) -> bool:
    depth = suspect.last
    if _may_be_straying(gauge, trusted, suspect, time_s, slack):
        return False
    if suspect.quality is Quality.SPIKE:
        return True
    if suspect.readings < _LEAP_READINGS:
        return False
    if gauge.is_brimming(depth) or not _is_stuck(suspect, depth, slack):
        return True
    if time_s - suspect.since_s < _SETTLED_AFTER_S:
        return False
    if suspect.quality is Quality.DROPPED_TO_ZERO:
        return predicted is not None and _may_be_empty(gauge, trusted, suspect, slack, predicted)
    # A live signal at an ordinary level: the sensor has been moved. After hours unseen, the water
    # may be at any level.
    long_unseen = suspect.since_s - trusted.time_s > gauge.sensor.failsafe_after_s
    return suspect.flickered and (depth < gauge.high_depth or long_unseen)


def _may_be_straying(
    gauge: Gauge, trusted: TrustedLevel, suspect: Suspect, time_s: float, slack: float
) -> bool:
    """A small leap may be noise, one after a gap is likely, and a slow sensor's rise can't wait."""
    sensor, is_a_rise = gauge.sensor, suspect.first > trusted.depth
    remembered_s = max(_STRAYS_REMEMBERED_S, _STRAYS_REMEMBERED_READINGS * sensor.interval_s)
    if trusted.strayed_s is None or time_s - trusted.strayed_s > remembered_s:
        return False
    is_after_a_gap = suspect.since_s - trusted.time_s > max(_GAP_S, sensor.patience_s)
    if is_after_a_gap or (is_a_rise and sensor.interval_s):
        return False
    leap, moved = abs(suspect.first - trusted.depth), suspect.last - suspect.first
    has_stopped = leap > 2 * slack and (moved if is_a_rise else -moved) < _PLATEAU * leap
    return has_stopped and suspect.readings < _STRAY_READINGS


def _may_be_empty(
    gauge: Gauge, trusted: TrustedLevel, suspect: Suspect, slack: float, predicted: float
) -> bool:
    """Whether a reading that has long stood near zero is the truth after all."""
    lowest = max(suspect.last, 0.0)
    if not suspect.flickered:
        return _is_dry_pond(gauge) and predicted <= lowest + slack
    # A live signal outweighs a level that had frozen, or one so low that little hangs on it.
    low = _LOW_DRY_SHARE * gauge.high_depth if _is_dry_pond(gauge) else _LOW_POND_SHARE * gauge.aim
    shallow = predicted <= max(lowest + _SHALLOW_SLACKS * slack, low)
    # At the rim, a frozen level cannot be told from a spill.
    may_have_frozen = gauge.is_brimming(trusted.depth) and not trusted.step
    return shallow or may_have_frozen or trusted.proof < _PROVEN_AFTER
