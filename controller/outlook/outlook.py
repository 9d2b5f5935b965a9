"""What will arrive at each basin, and the course that the water would then take.

There are two members. The *feared* one is what a plan provides for. The *likely* one is all that a
soft limit gives way to.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from controller.estimation.situation import Situation
from controller.estimation.transit import Transit
from controller.outlook.arrivals import Arrivals
from controller.outlook.scenarios import LEAST_RAIN
from controller.sensing.tides import Tide
from controller.site.course import Array, Course, Rivers, Setting
from controller.site.model import Site
from hal.port import Forecast

STEP_S = 600.0
_NEAR_BLOCKS, _TIDAL_BLOCKS = 10, 20
# A tailwater is looked at this often in a block, and at no more than a lunar day of a long one.
_TIDE_SAMPLES, _LUNAR_DAY_S = 7, 89_400.0
# A low tide that is missed does not come back, so a rise is taken to come this much early.
_EARLY_S = 3600.0
_LONGEST_S = 64 * 86_400.0
# The present inflow is likely to last this long, and is feared to last twice as long. Both are
# halved if a forecast is taken at its word for what follows.
_LASTING_S = 3600.0
FEARED_S = 2 * _LASTING_S
# Otherwise the runoff of steady rain, up to this rate, is likely to outlast a burst's.
_STEADY_RAIN, _SUSTAINED_S = 0.015 / 3600, 5 * 3600.0


def block_edges(site: Site, is_tidal: bool = False) -> Array:
    """From now until the site can have drained. The first block is one period.

    As far as a forecast is read they follow a power law, and from there each edge doubles.
    """
    blocks = _TIDAL_BLOCKS if is_tidal else _NEAR_BLOCKS
    power = math.log(site.horizon_s / site.period_s) / math.log(blocks)
    edges = [site.period_s * k**power for k in range(blocks)] + [site.horizon_s]
    deadlines = [basin.hold.drain_within_s for basin in site.basins if basin.hold]
    while edges[-1] < min(max([*site.network.drain_s.values(), *deadlines]), _LONGEST_S):
        edges.append(2 * edges[-1])
    return np.array(edges, float)


class Horizon:
    """The times that a site is foreseen at, and all that depends on them alone."""

    def __init__(self, site: Site, is_tidal: bool = False) -> None:
        self.site, network, basins = site, site.network, range(len(site.basins))
        self.edges_s = block_edges(site, is_tidal)
        self.lengths_s = np.diff(self.edges_s)
        self.steps_s = np.arange(0.0, site.horizon_s + STEP_S / 2, STEP_S)
        self.times_s = times_s = np.union1d(self.edges_s, self.steps_s)
        self.at_edges = np.searchsorted(times_s, self.edges_s)
        self.at_steps = np.searchsorted(times_s, self.steps_s)
        self.hydrographs = [network.hydrograph(i, 0.0, 1.0, self.steps_s) for i in basins]
        self.receding = np.diff([network.hydrograph(i, 1.0, 0.0, times_s) for i in basins])
        self.catchments = np.array([[network.shed((i,))] for i in basins])
        self.fading = {
            lasting_s: -lasting_s * np.diff(np.exp(-times_s / lasting_s))
            for lasting_s in (_LASTING_S / 2, _LASTING_S, FEARED_S, _SUSTAINED_S)
        }
        """What a unit of flow that fades so brings, from each time to the next."""
        seen = self.edges_s, times_s, site.horizon_s
        self.places = [Arrivals(route, *seen) for route in network.routes]
        shares = (np.arange(_TIDE_SAMPLES) + 0.5) / _TIDE_SAMPLES
        spans_s = np.minimum(self.lengths_s, _LUNAR_DAY_S)
        self.tide_times_s = self.edges_s[:-1, None] + spans_s[:, None] * shares

    @cached_property
    def tidal(self) -> "Horizon":
        """With blocks that are short enough to follow a tide."""
        return Horizon(self.site, is_tidal=True)


class Outlook:
    """Each part is worked out when it is first asked for. Rows are basins."""

    def __init__(
        self,
        horizon: Horizon,
        now_s: float,
        situation: Situation,
        passing: Sequence[float],
        rivers: Rivers,
        settings: Mapping[int, Setting],
        forecast: Forecast | None,
        is_doubted: bool,
        tides: Sequence[Tide] = (),
        transits: Sequence[Transit] = (),
    ) -> None:
        """`passing` is each gate's flow. A forecast `is_doubted` if it has members or chances."""
        self._tides = {j: tide for j, tide in enumerate(tides) if tide.stages}
        self.horizon, self._transits = horizon.tidal if self._tides else horizon, transits
        self.now_s, self.situation, self.passing = now_s, situation, passing
        self.rivers, self.forecast, self._settings = rivers, forecast, settings
        self._is_forewarned = forecast is not None and not is_doubted
        self._lasting_s = _LASTING_S / (1 + self._is_forewarned)

    def fallen(self, after_s: Array) -> Array:
        """The forecast's rain, from now until each of those times."""
        if self.forecast is None:
            return np.zeros(len(after_s))
        told = self.forecast.times_s, self.forecast.cumulative
        depths: Array = np.interp(self.now_s + after_s, *told) - np.interp(self.now_s, *told)
        return depths

    @cached_property
    def rain(self) -> Array:
        """The depth in each step."""
        return np.diff(self.fallen(self.horizon.steps_s))

    @cached_property
    def storm_s(self) -> tuple[float, float] | None:
        """From now to the start and the end of the forecast's rain, less a drizzle at each."""
        fallen = self.fallen(self.horizon.steps_s)
        if fallen[-1] <= 2 * LEAST_RAIN:
            return None
        first, last = np.searchsorted(fallen, [LEAST_RAIN, fallen[-1] - LEAST_RAIN])
        return self.horizon.steps_s[first], min(
            self.horizon.steps_s[last], self.horizon.site.horizon_s
        )

    @cached_property
    def feared(self) -> Array:
        """The volume that will have come off each basin's own land, by each of the times."""
        return self._arrivals(2 * self._lasting_s, self.horizon.site.forecast_factor)

    @cached_property
    def likely(self) -> Array:
        arrivals, horizon = self._arrivals(self._lasting_s, 1.0), self.horizon
        if self._is_forewarned:
            return arrivals
        steady = np.minimum(self._inflows, _STEADY_RAIN * horizon.catchments)
        return np.maximum(arrivals, _summed(steady * horizon.fading[_SUSTAINED_S]))

    @cached_property
    def provided_for(self) -> Array:
        """What a plan expects by each block's edge: the feared.

        But a plan may pass the limit at a place, and not for a fear that no forecast bears out.
        """
        by_edges = self.feared[:, self.horizon.at_edges]
        if not self._is_forewarned and (routed := list(self.horizon.site.network.routed)):
            by_edges[routed] = self.likely[routed][:, self.horizon.at_edges]
        return by_edges

    @cached_property
    def dread(self) -> Array:
        """How much more than that is feared, by the end of each block."""
        return np.maximum(self.feared[:, self.horizon.at_edges] - self.provided_for, 0.0)[:, 1:]

    @cached_property
    def inflows(self) -> Array:
        """The flow in each block that a plan provides for."""
        by_edges = self.provided_for
        return (by_edges[:, 1:] - by_edges[:, :-1]) / self.horizon.lengths_s

    @cached_property
    def course(self) -> Course:
        horizon, volumes, now_s = self.horizon, self.situation.volumes, self.now_s
        times_s = np.array([horizon.tide_times_s, horizon.tide_times_s + _EARLY_S])
        tides = {j: t.ahead(now_s, times_s).max(axis=0).tolist() for j, t in self._tides.items()}
        return horizon.site.network.course(
            volumes, self.inflows, horizon.edges_s.tolist(), self.rivers, self._settings, tides
        )

    def stages(self, j: int, after_s: Array) -> list[float]:
        """A gate's tailwater at those times, or only as it is now. Empty for the file's own."""
        if j in self._tides:
            return list(self._tides[j].ahead(self.now_s, after_s).tolist())
        return [] if (river := self.rivers[j]) is None else [river]

    @cached_property
    def unbidden(self) -> list[Array]:
        """At each place, the flow that no plan can change.

        The land that no basin holds is taken to shed water as the basins' own does.
        """
        horizon, steered = self.horizon, self.horizon.site.network.steered
        if area := horizon.catchments.sum():
            depths = np.diff((horizon.catchments[:, 0] > 0) @ self.likely) / area
        else:
            depths = np.diff(self.fallen(horizon.times_s))
        return [
            each.unbidden(
                transit, self.now_s, each.route.place.catchment * depths, self.course, steered
            )
            for each, transit in zip(horizon.places, self._transits, strict=True)
        ]

    def handed_down(self, i: int) -> Array:
        """What will have come from other basins, by each time: no less than is coming now."""
        horizon, site = self.horizon, self.horizon.site
        if len(site.network.tributaries[i]) == 1:
            return np.zeros(len(horizon.times_s))
        links = [j for j, link in enumerate(site.links) if link.sink == i]
        spilling = [k for k, sink in enumerate(site.network.spills_to) if sink == i]
        volumes = self.course.flows[links].sum(axis=0) * horizon.lengths_s
        volumes += self.course.spills[spilling].sum(axis=0)
        flows = [*self.passing, *self.situation.outlet_flows]
        lasting = sum(flows[j] for j in links) * horizon.fading[self._lasting_s]
        arrived: Array = np.interp(horizon.times_s, horizon.edges_s, _summed(volumes))
        return np.maximum(arrived, _summed(lasting))

    @cached_property
    def _inflows(self) -> Array:
        return np.maximum(self.situation.inflows, 0.0)[:, None]

    @cached_property
    def _runoff(self) -> Array | None:
        """Of the forecast's rain, from each time to the next."""
        horizon, rain = self.horizon, self.rain if self.forecast else None
        if rain is None or not rain.any():
            return None
        arrived = (np.convolve(rain, each)[: len(each)] for each in horizon.hydrographs)
        return np.diff([np.interp(horizon.times_s, horizon.steps_s, each) for each in arrived])

    def _arrivals(self, lasting_s: float, factor: float) -> Array:
        volumes = self._inflows * self.horizon.fading[lasting_s]
        if self._runoff is not None:
            # A forecast that has missed this storm must not talk the basin out of it.
            told = self._inflows * self.horizon.receding + factor * self._runoff
            volumes = np.maximum(volumes, told)
        return _summed(volumes)


def _summed(volumes: Array) -> Array:
    """The running totals along each row, from zero."""
    totals = np.zeros((*volumes.shape[:-1], volumes.shape[-1] + 1))
    volumes.cumsum(axis=-1, out=totals[..., 1:])
    return totals
