"""What the planner intends. It is part of the state, and is shown to operators."""

from collections.abc import Sequence
from typing import NamedTuple

LEAST_RAIN = 0.001
"""Less than this is no forecast of rain."""


class Plan(NamedTuple):
    times_s: Sequence[float]
    """The edges of its blocks, from the moment it was made."""
    volumes: Sequence[Sequence[float]]
    """For each basin, at each edge. What stands above the rim would spill."""
    flows: Sequence[Sequence[float]]
    """For each gate, in each block."""
    rain: Sequence[float]
    """The forecast depth in each block."""
    protective: bool
    """Whether a basin is expected to reach its high level, or needs room for a storm."""
    solver: str

    @property
    def expects_rain(self) -> bool:
        return sum(self.rain) >= LEAST_RAIN
