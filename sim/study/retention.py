"""How long each basin keeps its water, from a run's trace."""

import numpy as np

from controller.site.measures import drained_depth
from controller.site.model import Site
from sim.study.results import Array


def detention_s(site: Site, i: int, time_s: Array, depths: Array, inflow_volume: float) -> float:
    """The mean stored volume over the mean inflow. A permanent pool counts."""
    basin = site.basins[i]
    grid = np.linspace(0.0, max(basin.full_depth, depths.max()), 400)
    volumes = np.interp(depths, grid, [basin.storage.volume(depth) for depth in grid])
    stored = float(volumes @ np.diff(time_s, prepend=0.0))
    return stored / inflow_volume if inflow_volume > 0 else 0.0


def drawdown_s(site: Site, i: int, time_s: Array, depths: Array, rain: Array) -> float:
    """The longest time from the last rain until it has drained.

    In a run without rain, it counts from the last rise of the water.
    """
    is_wet = depths > drained_depth(site, i)
    is_fed = rain > 0 if rain.any() else np.diff(depths, prepend=depths[0]) > 1e-4
    last_fed_s = np.maximum.accumulate(np.where(is_fed, time_s, 0.0))
    return float((time_s - last_fed_s)[is_wet].max(initial=0.0))
