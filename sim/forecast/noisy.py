"""A forecaster who errs storm by storm, and more so further ahead.

Each storm's errors are drawn once, so one issue resembles the last. The magnitudes are fitted to
a year of real forecasts; docs/simulation.md lists them.
"""

import math
from typing import NamedTuple

import numpy as np

from readers.rain.record import Array, Rain

_HOUR_S = 3600.0
_DAY_S = 24 * _HOUR_S
_STEP_S = 900.0
_DRY_BETWEEN_STORMS_S = 6 * _HOUR_S
_LONGEST_STORM_S = _DAY_S
_FALSE_ALARMS_PER_STORM = 0.7
# An error drifts as its storm nears: issues 12 hours apart correlate by one half.
_DRIFT_PERIOD_S = 72 * _HOUR_S
# Keeps the random numbers apart from those of the rain, which has the same seed.
_STREAM = 1


class _Growth(NamedTuple):
    """A magnitude that is linear in the lead time."""

    now: float
    day_ahead: float

    def at(self, lead_s: float) -> float:
        return self.now + (self.day_ahead - self.now) * lead_s / _DAY_S


_TIMING_SIGMA_S = _Growth(2 * _HOUR_S, 4 * _HOUR_S)
_LOG_AMOUNT_SIGMA = _Growth(0.3, 0.5)
_BLUR_S = 6 * _HOUR_S
_MISSED_SHARE = _Growth(0.1, 0.2)
_WITHDRAWN_SHARE = _Growth(0.2, 0.0)
"""Of the false alarms."""


class _Storm(NamedTuple):
    times_s: Array
    cumulative: Array
    left_out: _Growth
    """The storm is in the forecast while its `luck` is above this share."""
    luck: float
    timing: Array
    amount: Array
    """Like `timing`, two standard normal numbers that are mixed according to the lead."""

    def foreseen(self, times_s: Array) -> Array:
        lead_s = max(float(self.times_s[0] - times_s[0]), 0.0)
        if self.luck < self.left_out.at(lead_s):
            return np.zeros_like(times_s)
        angle = math.tau * lead_s / _DRIFT_PERIOD_S
        mix = np.array([math.cos(angle), math.sin(angle)])
        late_s = _TIMING_SIGMA_S.at(lead_s) * (self.timing @ mix)
        sigma = _LOG_AMOUNT_SIGMA.at(lead_s)
        factor = math.exp(sigma * (self.amount @ mix) - sigma**2 / 2)
        blur_s = _BLUR_S * np.linspace(-0.5, 0.5, 13)[:, None]
        blurred = np.interp(times_s - late_s + blur_s, self.times_s, self.cumulative)
        cumulative: Array = factor * blurred.mean(axis=0)
        return cumulative


class NoisyForecaster:
    def __init__(self, rain: Rain, seed: int) -> None:
        random = np.random.default_rng([seed, _STREAM])

        def storm(times_s: Array, cumulative: Array, left_out: _Growth) -> _Storm:
            timing, amount = random.standard_normal((2, 2))
            return _Storm(times_s, cumulative, left_out, random.random(), timing, amount)

        real = _split(rain)
        self._storms = [storm(*shape, _MISSED_SHARE) for shape in real]
        for _ in range(random.poisson(_FALSE_ALARMS_PER_STORM * len(real))):
            times_s, cumulative = real[random.integers(len(real))]
            moved_s = times_s - times_s[0] + random.uniform(0, rain.duration_s)
            self._storms.append(storm(moved_s, cumulative, _WITHDRAWN_SHARE))
        self._begins_s = np.array([storm.times_s[0] for storm in self._storms])
        self._ends_s = np.array([storm.times_s[-1] for storm in self._storms])

    def __call__(self, times_s: Array) -> Array:
        near = (self._ends_s > times_s[0] - _DAY_S) & (self._begins_s < times_s[-1] + _DAY_S)
        cumulative = np.zeros_like(times_s)
        for i in np.flatnonzero(near):
            cumulative += self._storms[i].foreseen(times_s)
        return cumulative


def _split(rain: Rain) -> list[tuple[Array, Array]]:
    """Each storm's times and cumulative depths."""
    depths = rain.depths(_STEP_S)
    spans: list[list[int]] = []
    for step in np.flatnonzero(depths > 0).tolist():
        if (
            spans
            and (step - spans[-1][1]) * _STEP_S < _DRY_BETWEEN_STORMS_S
            and (step - spans[-1][0]) * _STEP_S < _LONGEST_STORM_S
        ):
            spans[-1][1] = step + 1
        else:
            spans.append([step, step + 1])
    return [
        (_STEP_S * np.arange(first, end + 1.0), np.append(0.0, depths[first:end].cumsum()))
        for first, end in spans
    ]
