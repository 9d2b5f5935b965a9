"""Tell a basin's base flow from its storms: it is the least that has come in for half a day."""

import math
from typing import NamedTuple

_SMOOTHING_S = 3600.0
_SPELL_S = 12 * 3600.0


class BaseFlow(NamedTuple):
    smoothed: float = 0.0
    """The inflow of about the last hour."""
    low: float = 0.0
    """The least of that in the present spell."""
    earlier_low: float = 0.0
    spell_s: float = 0.0

    @property
    def flow(self) -> float:
        return max(min(self.low, self.earlier_low), 0.0)

    def after(self, inflow: float, dt: float) -> "BaseFlow":
        smoothed = inflow + (self.smoothed - inflow) * math.exp(-dt / _SMOOTHING_S)
        if self.spell_s >= _SPELL_S:
            return BaseFlow(smoothed, smoothed, self.low, dt)
        return BaseFlow(smoothed, min(self.low, smoothed), self.earlier_low, self.spell_s + dt)
