"""What a level sensor can be expected to show, whether it stands in a basin or in a river."""

import math
from dataclasses import dataclass
from typing import NamedTuple

_AWAITED_INTERVALS = 2.25
# Shares of the full depth. Water stands over the rim as it spills, and a zero is never exact.
_LOWEST, _HIGHEST = -0.1, 1.5
_BRIMMING = (0.99, 1.05)
_NO_ECHO_WIDTH = 0.002


@dataclass(frozen=True, slots=True)
class LevelSensor:
    """What a basin's level readings can be expected to do."""

    fitted: bool
    noise: float
    """The least standard deviation that a reading is taken to have."""
    jump: float
    """The largest surprise that is believed without a second reading."""
    max_rise: float
    max_fall: float
    no_echo: float | None
    failsafe_after_s: float
    interval_s: float = 0.0
    """Between measurements. Zero if there is one in every period."""
    crest: float = math.inf
    """A spillway's. `max_fall` holds only under it."""

    def lowest_after(self, depth: float, seconds: float) -> float:
        return min(depth, self.crest) - self.max_fall * seconds

    @property
    def patience_s(self) -> float:
        """How long a slow sensor may bring nothing new, since one message may be lost."""
        return _AWAITED_INTERVALS * self.interval_s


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


def depth_gauge(sensor: LevelSensor, full: float, aim: float, high_depth: float) -> Gauge:
    """In a basin of that full depth."""
    brimming = _BRIMMING[0] * full, _BRIMMING[1] * full
    lowest, highest = _LOWEST * full, _HIGHEST * full
    return Gauge(sensor, lowest, highest, aim, high_depth, brimming, _NO_ECHO_WIDTH * full, True)
