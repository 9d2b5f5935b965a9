"""The water that is coming to each basin, from the present inflow and from the forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.estimation.situation import Situation
from controller.site.model import Basin, Site
from controller.theory.plant import Array
from hal.port import Forecast

STEP_S = 600.0
# How long the present inflow is likely, and is feared, to last. Less, if a forecast is
# taken at its word for what follows.
_LASTING_S, _LASTING_IF_FOREWARNED_S = (3600.0, 7200.0), (1800.0, 3600.0)
# Otherwise the runoff of steady rain, up to this rate, is taken to outlast a burst's.
_STEADY_RAIN, _SUSTAINED_S = 0.015 / 3600, 5 * 3600.0
# With no forecast, room is kept for the runoff of a burst of this much rain.
_BURST = 0.014
# The least room to keep, and the most without a forecast, of the volume up to the high level.
_LEAST_ROOM, _MOST_ROOM = 0.07, 0.3


def most_held(basin: Basin, reserve: float | None) -> float:
    """`reserve` is the room that the forecast calls for, and None without a forecast."""
    high = basin.storage.volume(basin.high_depth)
    room = high - basin.storage.volume(basin.aim)
    if reserve is None:
        reserve = min(_BURST * basin.catchment or room, _MOST_ROOM * room)
    return high - min(max(reserve, _LEAST_ROOM * room), room)


class Arrivals(NamedTuple):
    """For each basin, the volume that will have reached it by the end of each step."""

    likely: Sequence[Array]
    feared: Sequence[Array]
    rain: float
    """The depth that is forecast within the horizon."""
    most_held: Sequence[float]


class Runoff:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._edges_s = np.arange(0.0, site.horizon_s + STEP_S / 2, STEP_S)
        lags_s = np.array([[basin.runoff_lag_s] for basin in site.basins])
        self._receding, self._sustained = self._fading(lags_s), self._fading(_SUSTAINED_S)
        self._lasting = {s: self._fading(s) for s in _LASTING_S + _LASTING_IF_FOREWARNED_S}
        self._most_steady = np.array([[_STEADY_RAIN * basin.catchment] for basin in site.basins])
        # The share of a step's rain that has run off, by the end of that step and of each later.
        self._shed = 1 + lags_s * np.diff(np.exp(-self._edges_s / lags_s)) / STEP_S

    def arrivals(
        self,
        situation: Situation,
        flows: Sequence[float],
        forecast: Forecast | None,
        reserves: Sequence[float],
        now_s: float,
    ) -> Arrivals:
        """`flows` are the links' now. Only a forecast that owns to its doubts has `reserves`."""
        site, runoff, depth = self._site, None, 0.0
        forewarned = forecast is not None and not reserves
        kept = [
            most_held(basin, reserves[i] if reserves else 0.0 if forecast else None)
            if basin.hold
            else basin.storage.volume(basin.aim)
            for i, basin in enumerate(site.basins)
        ]
        if forecast and forecast.cumulative[-1] > forecast.cumulative[0]:
            rain = np.diff(np.interp(now_s + self._edges_s, forecast.times_s, forecast.cumulative))
            depth = float(rain.sum())
            runoff = np.array(
                [
                    np.convolve(rain, shed)[: len(rain)] * basin.catchment
                    for basin, shed in zip(site.basins, self._shed, strict=True)
                ]
            )
        inflows = np.maximum(situation.inflows, 0.0)[:, None]
        steady = 0.0 if forewarned else np.minimum(inflows, self._most_steady) * self._sustained

        def routed(lasting_s: float, factor: float, least: Array | float = 0.0) -> list[Array]:
            lasting = self._lasting[lasting_s]
            own = np.maximum(inflows * lasting, least)
            if runoff is not None:
                # A forecast that has missed this storm must not talk the basin out of it.
                own = np.maximum(own, inflows * self._receding + factor * runoff)
            return self._passed_down(list(own), situation, flows, lasting, kept)

        likely_s, feared_s = _LASTING_IF_FOREWARNED_S if forewarned else _LASTING_S
        feared = routed(feared_s, site.forecast_factor)
        return Arrivals(routed(likely_s, 1.0, steady), feared, depth, kept)

    def _passed_down(
        self,
        arrivals: list[Array],
        situation: Situation,
        flows: Sequence[float],
        lasting: Array,
        kept: Sequence[float],
    ) -> list[Array]:
        """A basin passes on what it does not keep."""
        site = self._site
        for j in site.downhill_links:
            source, sink = site.links[j].source, site.links[j].sink
            if sink is None or not site.working_flows[j]:
                continue
            passed = arrivals[source] - max(kept[source] - situation.volumes[source], 0.0)
            share = site.working_flows[j] / site.brimming_outflows[source]
            arrivals[sink] = arrivals[sink] + np.maximum(share * passed, flows[j] * lasting)
        return arrivals

    def _fading(self, time_constant_s: float | Array) -> Array:
        """What a unit of flow that fades so will have brought."""
        brought: Array = -time_constant_s * np.expm1(-self._edges_s[1:] / time_constant_s)
        return brought
