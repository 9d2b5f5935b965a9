"""What the screen needs to know of a level gauge, whether it stands in a basin or in a river."""

import math
from typing import NamedTuple

from controller.site.model import Basin, Gate, LevelSensor, Site

# Shares of the full depth. Water stands over the rim as it spills, and a zero is never exact.
_LOWEST, _HIGHEST = -0.1, 1.5
_BRIMMING = (0.99, 1.05)
_NO_ECHO_WIDTH = 0.002

_RIVER_OVER_RIM = 10.0
_RIVER_BED = -20_000.0
_RIVER_RATE = 6.0 / 3600
_RIVER_SENSOR = LevelSensor(
    fitted=True,
    noise=0.0,
    jump=0.15,
    max_rise=_RIVER_RATE,
    max_fall=_RIVER_RATE,
    no_echo=None,
    failsafe_after_s=3600.0,
)


class Gauge(NamedTuple):
    sensor: LevelSensor
    lowest: float
    highest: float
    aim: float
    high_depth: float
    """A sensor that leaps to a level above this, and stays there, is not taken to be remounted."""
    brimming: tuple[float, float] = (math.inf, math.inf)
    no_echo_width: float = 0.0
    has_floor: bool = False
    """Whether zero is the floor, which is also what a dead sensor reads."""

    def is_brimming(self, depth: float) -> bool:
        """A basin that spills holds its level whatever flows."""
        return self.brimming[0] <= depth <= self.brimming[1]


def basin_gauge(basin: Basin, sensor: LevelSensor | None = None) -> Gauge:
    """It reads the depth. `sensor` is for another than the basin's first."""
    full = basin.full_depth
    return Gauge(
        sensor or basin.sensor,
        _LOWEST * full,
        _HIGHEST * full,
        basin.aim,
        basin.high_depth,
        (_BRIMMING[0] * full, _BRIMMING[1] * full),
        _NO_ECHO_WIDTH * full,
        True,
    )


def river_gauge(site: Site, gate: Gate) -> Gauge:
    """It reads the elevation of the gate's tailwater."""
    basin = site.basins[gate.source]
    highest = basin.rim + _RIVER_OVER_RIM
    return Gauge(_RIVER_SENSOR, _RIVER_BED, highest, 0.0, basin.floor + basin.high_depth)
