"""Score a feed's forecasts of the coming day against the rain that then fell."""

from typing import NamedTuple

import numpy as np

from hal.port import Forecast
from readers.rain.record import Array, Rain
from sim.forecast.feed import Feed

STORM, LARGE_STORM = 0.010, 0.025
"""Depths in a day."""
_DAY_S, _EVERY_S = 86_400.0, 3600.0


class Skill(NamedTuple):
    """Each is None if the run has nothing to judge it by."""

    covered: float
    """The share of the time that a forecast was in force."""
    correlation: float | None
    bias: float | None
    """All the rain that was forecast, over all that fell."""
    false_alarms: float | None
    """The share of forecast storms of which under half fell."""
    misses: float | None
    """The share of storms of which under half was forecast."""
    beyond_members: float | None
    """The share of large storms that were wetter than every member."""


def skill(feed: Feed, rain: Rain) -> Skill:
    """The forecast in force is taken each hour."""
    hours_s, rows = np.arange(0.0, rain.duration_s, _EVERY_S), []
    forecast, covered = None, 0
    for now_s in hours_s.tolist():
        forecast = new.later_by(now_s) if (new := feed.poll(now_s)) else forecast
        if forecast and forecast.expires_s > now_s:
            covered += 1
            day_s = [now_s, min(now_s + _DAY_S, rain.duration_s)]
            fell = np.ptp(np.interp(day_s, rain.times_s, rain.cumulative))
            rows.append((fell, *_foreseen(forecast, day_s)))
    fell, told, wettest = np.array(rows).reshape(-1, 3).T
    varies = len(rows) > 1 and min(fell.std(), told.std()) > 1e-9
    large = (fell >= LARGE_STORM) & ~np.isnan(wettest)
    return Skill(
        covered / len(hours_s),
        float(np.corrcoef(fell, told)[0, 1]) if varies else None,
        float(told.sum() / fell.sum()) if fell.sum() else None,
        _share((fell < told / 2)[told >= STORM]),
        _share((told < fell / 2)[fell >= STORM]),
        _share((fell > wettest)[large]),
    )


def _foreseen(forecast: Forecast, day_s: list[float]) -> tuple[float, float]:
    """By the mean, and by the wettest member."""
    mean = float(np.ptp(np.interp(day_s, forecast.times_s, forecast.cumulative)))
    if not forecast.members:
        return mean, np.nan
    times_s = np.array(forecast.times_s)
    shares = np.diff(np.clip(times_s, day_s[0], day_s[1])) / np.diff(times_s)
    return mean, float((np.array(forecast.members) @ shares).max())


def _share(cases: Array) -> float | None:
    return float(cases.mean()) if len(cases) else None
