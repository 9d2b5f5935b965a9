"""Notice a level that does not change while water should be moving.

A still pond is no fault, and nor is a level held steady while inflow matches outflow. So the flows
at the moment the level went still are taken to balance, and only what has changed since counts:
a gate that moved, or rain on the neighbouring basins.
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
    return Stillness(depth, last.balance, readings, missed, turnover, frozen)
