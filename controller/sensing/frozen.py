"""Notice a level that does not change while water should be moving.

A still pond is no fault, and nor is a level held steady while inflow matches outflow. So the flows
at the moment the level went still are taken to balance, and only what has changed since counts:
a gate that moved, or rain on the neighbouring basins.

A basin that holds storms cannot wait for that. Once it has been still for longer than its sensor is
used to, it is *probed*: its gates open a little, and the level must answer.
"""

import math
from typing import NamedTuple

from controller.site.model import Basin

_LEAST_READINGS = 5
_READING_S = 900.0
_MEMORY_S = 3600.0
# Shares of the full depth, and of the full volume.
_MISSED_CHANGE = 0.03
_EMPTY = 0.01
_TURNOVER = 0.25
# A sensor with steps of this size is allowed twice the turnover, and so on.
_FINE_STEP = 0.001
# A coarse sensor's steps look like bursts of inflow, which blurs the balance.
_BLURRED_STEPS = 10
_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 900.0, 8 * 3600.0
# A level must answer a fall of this many of its sensor's steps, or of its least noise.
_ANSWER_STEPS, _ANSWER_SIGMAS = 4, 8
# Of the full depth: the step of a sensor that has shown none, and how far a pool may be drawn down.
_UNKNOWN_STEP, _POOL_SPARED = 0.01, 0.03


class KnownFlows(NamedTuple):
    """Of a basin, as told without its own sensor."""

    net: float
    brisk_outflow: float
    """Zero unless it is brisk."""
    gated: float = 0.0
    """What its gates pass."""


class Stillness(NamedTuple):
    depth: float
    balance: float
    """The known net inflow when the level went still."""
    readings: int = 1
    missed: float = 0.0
    """The volume by which the basin should have changed, fading with age."""
    turnover: float = 0.0
    """The volume that has left at a brisk rate. No real level stays exact through much of that."""
    frozen: bool = False
    outflow: float = 0.0
    """The least through the gates since the level went still."""
    still_s: float = 0.0
    patience_s: float = 0.0
    is_probed: bool = False
    unanswered: float = 0.0
    """The further volume that the gates have let go since the probe began."""


def watch_stillness(
    basin: Basin,
    last: Stillness | None,
    depth: float,
    net: float,
    brisk_outflow: float,
    dt: float,
    resolution: float = 0.0,
) -> Stillness:
    """Call for each new measurement that equals the one before."""
    if last is None or last.depth != depth:
        return Stillness(depth, net)
    if last.frozen or basin.gauge.is_brimming(depth):
        return last
    missed = last.missed * math.exp(-dt / _MEMORY_S) + (net - last.balance) * dt
    if depth <= _EMPTY * basin.full_depth:
        missed = max(missed, 0.0)
    turnover = last.turnover + brisk_outflow * dt
    # Each reading of a slow sensor stands for several.
    readings = min(last.readings + max(int(dt / _READING_S), 1), _LEAST_READINGS)
    most_turnover = _TURNOVER * (1 + resolution / (_FINE_STEP * basin.full_depth))
    most_missed = _MISSED_CHANGE + _BLURRED_STEPS * resolution / basin.full_depth
    frozen = readings >= _LEAST_READINGS and (
        abs(missed) > most_missed * basin.full_volume
        or turnover > most_turnover * basin.full_volume
    )
    return Stillness(depth, last.balance, readings, missed, turnover, frozen, *last[6:])


def answer_volume(basin: Basin, depth: float, resolution: float) -> float:
    step = resolution or _UNKNOWN_STEP * basin.full_depth
    fall = max(_ANSWER_STEPS * step, _ANSWER_SIGMAS * basin.sensor.noise)
    return fall * basin.storage.area(depth)


def patience_s(
    basin: Basin, depth: float, longest_s: float, last_step: float, resolution: float
) -> float:
    """`longest_s` is the longest stillness that proved true. No moving water stops dead.

    A pool that is low has no water to spare, so it is probed ever more seldom.
    """
    patience_s = 2 * longest_s
    if abs(last_step) > _ANSWER_STEPS * max(resolution, basin.sensor.noise / 2):
        patience_s = 0.0
    elif basin.aim and depth <= basin.min_depth:
        return math.inf
    elif depth > basin.aim - _POOL_SPARED * basin.full_depth:
        patience_s = min(patience_s, _MOST_PATIENCE_S)
    return max(patience_s, _LEAST_PATIENCE_S, basin.sensor.patience_s)


def probed(
    basin: Basin, still: Stillness, gated: float, dt: float, resolution: float, patience_s: float
) -> Stillness:
    """For a holding basin, after `watch_stillness`. An empty one's gates are only kept open."""
    if still.frozen or basin.gauge.is_brimming(still.depth):
        return still
    if not still.still_s:
        return still._replace(outflow=gated, still_s=dt, patience_s=patience_s)
    if still.depth <= _EMPTY * basin.full_depth:
        return still._replace(is_probed=still.readings >= _LEAST_READINGS)
    still = still._replace(outflow=min(still.outflow, gated))
    unanswered = max(still.unanswered + (gated - still.outflow) * dt, 0.0) * still.is_probed
    still_s = still.still_s + dt
    frozen = unanswered > answer_volume(basin, still.depth, resolution)
    is_probed = still_s >= patience_s and not frozen
    return still._replace(
        frozen=frozen, still_s=still_s, is_probed=is_probed, unanswered=unanswered
    )
