"""Hourly forecasts for a simulated site."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from hal.port import Forecast
from readers.rain.record import Array, Rain
from sim.forecast.noisy import NoisyForecaster

_ISSUE_S = 3600.0
_STEP_S = 900.0
_BEYOND_HORIZON_S = 2 * 3600.0
_LIFETIME_S = 12 * 3600.0

Forecaster = Callable[[Array], Array]
"""Cumulative rain at rising times, as foreseen at the first of them."""


def make_forecaster(kind: str, rain: Rain, seed: int) -> Forecaster:
    if kind == "noisy":
        return NoisyForecaster(rain, seed)
    if kind == "perfect":
        return lambda times_s: np.interp(times_s, rain.times_s, rain.cumulative)
    raise ValueError(f"there is no forecast of kind {kind!r}")


class Feed(Protocol):
    def poll(self, now_s: float) -> Forecast | None:
        """The new forecast, if there is one."""


class HourlyFeed:
    def __init__(self, forecaster: Forecaster, horizon_s: float) -> None:
        self._forecaster = forecaster
        self._leads_s = np.arange(0.0, horizon_s + _BEYOND_HORIZON_S + _STEP_S, _STEP_S)
        self._due_s = 0.0
        self._dry_stands_until_s = 0.0

    def poll(self, now_s: float) -> Forecast | None:
        """Each costs a plan, so a dry one is seldom repeated."""
        if now_s < self._due_s:
            return None
        self._due_s = (now_s // _ISSUE_S + 1) * _ISSUE_S
        cumulative = self._forecaster(now_s + self._leads_s)
        dry = cumulative[-1] <= cumulative[0]
        if dry and now_s < self._dry_stands_until_s:
            return None
        self._dry_stands_until_s = now_s + _LIFETIME_S - 2 * _ISSUE_S if dry else 0.0
        wet = np.diff(cumulative) > 0
        knots = np.concatenate([[True], wet[:-1] | wet[1:], [True]])
        depths = cumulative[knots] - cumulative[0]
        return Forecast(self._leads_s[knots].tolist(), depths.tolist(), _LIFETIME_S)


def make_feed(kind: str, rain: Rain, seed: int, horizon_s: float) -> Feed | None:
    return None if kind == "none" else HourlyFeed(make_forecaster(kind, rain, seed), horizon_s)
