"""Hourly forecasts for a simulated site."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Protocol

import numpy as np

from hal.errors import InputError
from hal.forecast.rainfall import ForecastError, to_forecast
from hal.port import EXPIRED, Forecast
from readers.forecast_archive import Archive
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


class ArchiveFeed:
    """Real forecasts for a simulated site, each from its issue time and no sooner.

    A record of rain with no time zone is taken to be in UTC.
    """

    def __init__(self, archive: Archive, rain: Rain, max_age_s: float) -> None:
        self._runs, self._max_age_s, self._origin_s = archive.runs, max_age_s, _seconds(rain.start)
        self._issues_s = [(run.issued_s or 0.0) - self._origin_s for run in archive.runs]
        self._seen = 0
        if not any(-max_age_s < issued_s < rain.duration_s for issued_s in self._issues_s):
            first, last = (
                datetime.fromtimestamp(self._origin_s + self._issues_s[k], UTC) for k in (0, -1)
            )
            raise InputError(
                f"{archive.name}: its forecasts were issued from {first:%F} to {last:%F}, and none "
                f"within the rain, from {rain.start:%F} to {rain.end:%F}. Give --rain a record of "
                "the same days."
            )

    def poll(self, now_s: float) -> Forecast | None:
        """The newest that has been issued, once. One that the service would refuse is none."""
        issued = bisect_right(self._issues_s, now_s)
        if issued == self._seen:
            return None
        self._seen = issued
        try:
            return to_forecast(self._runs[issued - 1], self._origin_s + now_s, 0.0, self._max_age_s)
        except ForecastError:
            return EXPIRED


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
