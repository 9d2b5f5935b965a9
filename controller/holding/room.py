"""What a holding basin must let go to make room for the water that is coming."""

import numpy as np

from controller.holding.arrivals import STEP_S
from controller.holding.draining import DrainCurve
from controller.site.model import Basin
from controller.theory.plant import Array

# Room is to be ready in this share of the time until it is needed.
_HASTE = 0.5
# Of an open gate's flow. The rest is kept for a storm that turns out larger.
_COUNTED_ON = 0.6


def early_flow(volume: float, most_held: float, arrivals: Array) -> float:
    """The least steady flow that lets go, in good time, what would not fit."""
    surplus = volume - most_held + arrivals
    if surplus[-1] <= 0:
        return 0.0
    each_step = float((surplus / np.arange(1, len(surplus) + 1)).max()) / _HASTE
    return min(each_step, float(surplus[-1])) / STEP_S


def last_resort_flow(basin: Basin, curve: DrainCurve, volume: float, arrivals: Array) -> float:
    """What must leave now, or not even open gates could keep the basin under its high level.

    It works back from the horizon, to the most that the basin may hold a step from now.
    """
    high, lowest = basin.storage.volume(basin.high_depth), basin.storage.volume(basin.min_depth)
    if volume + arrivals[-1] <= high:
        return 0.0
    allowed = high
    for inflow in np.diff(arrivals)[::-1].tolist():
        if inflow > 0 or allowed < high:
            outflow = _COUNTED_ON * curve.capacity(allowed) * STEP_S
            allowed = min(max(allowed - inflow + outflow, lowest), high)
    return max(volume + float(arrivals[0]) - allowed, 0.0) / STEP_S
