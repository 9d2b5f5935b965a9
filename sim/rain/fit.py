"""Neyman–Scott parameters from an observed record, by the method of moments."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hal.errors import InputError
from readers.rain.record import Array, Rain
from sim.rain.nsrp import Nsrp

_HOUR_S = 3600.0
_DAY_S = 86400.0
_LEVELS_S = (300.0, 900.0, _HOUR_S, 3 * _HOUR_S, 6 * _HOUR_S, _DAY_S)
_COARSEST_S = 3 * _HOUR_S
_MIN_DAYS = 60
_MIN_WET_DAYS = 15
_WET_DAY = 0.25e-3
_NO_RAIN = 1e-12  # below any gauge's tip, and above the rounding of a cumulative depth
_BOUNDS = {
    "storm_interval_s": (6 * _HOUR_S, 200 * _DAY_S),
    "cells_per_storm": (1.0, 100.0),
    "cell_delay_s": (0.1 * _HOUR_S, 48 * _HOUR_S),
    "cell_duration_s": (120.0, 12 * _HOUR_S),
    "intensity_shape": (0.4, 2.0),
}
# A slight pull to the defaults settles what the moments leave open.
_PULL = 0.01


class Moment(NamedTuple):
    """A statistic of the depth per step, in SI."""

    name: str
    """One of "mean", "variance", "lag-1 correlation" and "dry share"."""
    step_s: float
    observed: float
    modelled: float


@dataclass(frozen=True)
class NsrpFit:
    nsrp: Nsrp
    moments: tuple[Moment, ...]


class _Statistics(NamedTuple):
    mean: float
    variance: float
    correlation: float
    dry_share: float


_NAMES = ("mean", "variance", "lag-1 correlation", "dry share")


def fit_nsrp(rain: Rain) -> NsrpFit:
    """The model with the record's mean, and the nearest to its other moments."""
    _check_is_enough(rain)
    observed = _observe(rain)
    nsrp = _nearest(observed, rain.total / rain.duration_s)
    moments = (
        Moment(name, step_s, *pair)
        for step_s, seen in observed.items()
        for name, *pair in zip(_NAMES, seen, _modelled(nsrp, step_s), strict=True)
    )
    return NsrpFit(nsrp, tuple(moments))


def _check_is_enough(rain: Rain) -> None:
    if (days := rain.duration_s / _DAY_S) < _MIN_DAYS:
        raise InputError(
            f"The rain record is too short to fit a rain model to: it covers {days:.3g} days. "
            f"Give {_MIN_DAYS} days or more; a year or more is better."
        )
    if (wet_days := int(np.sum(rain.depths(_DAY_S) >= _WET_DAY))) < _MIN_WET_DAYS:
        raise InputError(
            f"The rain record is too dry to fit a rain model to: {wet_days} of its days have "
            f"0.25 mm (0.01 in) or more. Check its unit, or give {_MIN_WET_DAYS} such days."
        )


def _base_step_s(rain: Rain) -> float:
    """The finest level: a whole number of the gauge's steps."""
    gauge_s = float(
        np.quantile(np.diff(rain.times_s)[np.diff(rain.cumulative) > 0], 0.5, method="lower")
    )
    if gauge_s > _COARSEST_S:
        raise InputError(
            f"The rain record is too coarse to fit a rain model to: its step is "
            f"{gauge_s / _HOUR_S:.3g} hours. Give one with steps of 3 hours or less."
        )
    return gauge_s * math.ceil(_LEVELS_S[0] / gauge_s)


def _observe(rain: Rain) -> dict[float, _Statistics]:
    """Each level's statistics over every placing of its window, so that midnight is not special."""
    base_s = _base_step_s(rain)
    totals = np.append(0.0, np.cumsum(rain.depths(base_s)))
    observed = {}
    for width in sorted({max(1, round(level_s / base_s)) for level_s in _LEVELS_S}):
        depths = totals[width:] - totals[:-width]
        mean = rain.total * width * base_s / rain.duration_s
        dry_share = float(np.mean(depths < _NO_RAIN))
        if dry_share == 0 and width == 1:
            raise InputError(
                "The rain record is never dry, so it has no storms to fit a rain model to. "
                "Check that it holds the rain in each step."
            )
        depths -= mean
        variance = float(np.mean(depths**2))
        correlation = float(np.mean(depths[width:] * depths[:-width])) / variance
        observed[width * base_s] = _Statistics(mean, variance, correlation, dry_share)
    return observed


def _modelled(nsrp: Nsrp, step_s: float) -> _Statistics:
    variance = nsrp.autocovariance(step_s, 0)
    correlation = nsrp.autocovariance(step_s, 1) / variance
    return _Statistics(nsrp.mean(step_s), variance, correlation, nsrp.dry_share(step_s))


def _nearest(observed: dict[float, _Statistics], mean_intensity: float) -> Nsrp:
    from scipy.optimize import least_squares

    defaults = np.log([getattr(Nsrp(), name) for name in _BOUNDS])

    def model(logs: Array) -> Nsrp:
        shape = Nsrp(**dict(zip(_BOUNDS, map(math.exp, logs), strict=True)))
        return replace(shape, cell_intensity=shape.cell_intensity * mean_intensity / shape.mean(1))

    def misfits(logs: Array) -> Array:
        nsrp = model(logs)
        levels = [_misfit(seen, _modelled(nsrp, step_s)) for step_s, seen in observed.items()]
        return np.append(levels, _PULL * (logs - defaults))

    bounds = np.log(list(_BOUNDS.values())).T
    starts = (defaults, bounds.mean(axis=0))
    fits = [least_squares(misfits, start, bounds=tuple(bounds)) for start in starts]
    return model(min(fits, key=lambda fit: fit.cost).x)


def _misfit(seen: _Statistics, model: _Statistics) -> tuple[float, float, float]:
    """Relative errors in the variance and the wet share, and the plain one in the correlation."""
    return (
        math.log(model.variance / seen.variance),
        2 * (model.correlation - seen.correlation),
        math.log((1 - model.dry_share) / (1 - seen.dry_share)),
    )
