"""Tell a basin's base flow from its storms: it is the least that has come in for four days.

A flow too small to be worth holding needs to last only a day.
"""

import math
from typing import NamedTuple

_SMOOTHING_S = 3600.0
_SPELL_S = 12 * 3600.0
_SPELLS_REMEMBERED, _DAYS_REMEMBERED = 7, 3
_MARGIN = 1.2
# At the first start, a flow that would fill the basin sooner than this is taken for a storm.
_FIRST_GUESS_S = 4 * 86_400.0
# A base flow may swing through the day by up to this factor.
_WIDEST_SWING = 4.0
# No drift is taken to be faster than the flow that would fill the basin in this time.
_FASTEST_DRIFT_S = 20 * 86_400.0


class BaseFlow(NamedTuple):
    smoothed: float = 0.0
    """The inflow of about the last hour."""
    age_s: float = 0.0
    lows: tuple[float, ...] = ()
    """The least of that in each of the last spells, and in the present one."""
    peaks: tuple[float, ...] = ()
    """Its greatest in each of the last days, and today."""
    small: float = 0.0

    @property
    def flow(self) -> float:
        of_late = min(*self.lows[-2:], self.small) if self.lows else 0.0
        return max(min(self.lows, default=0.0), of_late, 0.0)

    @property
    def lasting(self) -> float:
        """The present inflow, as far as it can be a stream that has run for the last half day."""
        return min(self.smoothed, _WIDEST_SWING * min(self.lows[-2:], default=0.0))

    def most(self, room: float) -> float:
        """More than this is a storm: more than came in on the driest of the last days.

        A sensor that drifts through the day looks like a small flow, in and then out.
        """
        drift = min(-_WIDEST_SWING * min(self.lows[-2:], default=0.0), room / _FASTEST_DRIFT_S)
        swing = max(_WIDEST_SWING * self.flow, drift)
        return max(_MARGIN * self.flow, min([swing, *(_MARGIN * each for each in self.peaks[:-1])]))

    def after(self, inflow: float, dt: float, room: float) -> "BaseFlow":
        """The first hour only starts the mean. A small flow then is base flow until it falls."""
        age_s = self.age_s + dt
        kept = 1 - dt / age_s if age_s < _SMOOTHING_S else math.exp(-dt / _SMOOTHING_S)
        smoothed = inflow + (self.smoothed - inflow) * kept
        if age_s < _SMOOTHING_S:
            return BaseFlow(smoothed, age_s)
        lows, peaks = self.lows or (room / _FIRST_GUESS_S, smoothed), self.peaks
        if age_s // _SPELL_S > self.age_s // _SPELL_S:
            # The first guess stands for one spell.
            lows = (*lows[-(_SPELLS_REMEMBERED if self.age_s >= _SPELL_S else 1) :], smoothed)
        if not peaks or age_s // (2 * _SPELL_S) > self.age_s // (2 * _SPELL_S):
            peaks = (*peaks[-_DAYS_REMEMBERED:], smoothed)
        lows, peaks = (*lows[:-1], min(lows[-1], smoothed)), (*peaks[:-1], max(peaks[-1], smoothed))
        return BaseFlow(smoothed, age_s, lows, peaks, room / _FASTEST_DRIFT_S)
