"""What the planner takes as given: the inflows to come, and what the openings can pass.

The orifice law is not linear, so it is evaluated along a plausible course of the levels, in which
each gate tries to hold its target. The first block, the only one that is acted on, is exact.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from controller.estimation.situation import Situation
from controller.site.model import Site
from controller.theory.plant import Array
from hal.port import Forecast

# Rain that is falling tends to go on, so present inflow is expected to fade this slowly.
_PERSISTENCE_S = 5400.0
# Of the room between the target and the high level. Less is not worth a larger program.
_LIGHT_SHARE = 0.5


class Outlook(NamedTuple):
    """Rows are basins or gates; columns are blocks."""

    rain: Array
    unreleased: Array
    """The volumes at each block's end, were the planner to keep its gates shut."""
    capacities: Array
    pinned: Array
    """The flows of the gates that are not the planner's."""
    reserves: Array | None = None
    """The room to keep under the high level at each block's end, if the rain to come needs any."""
    held: Array | None = None
    """The volume that a holding basin is meant to have over its target."""


class _Route:
    """A link on the walk downhill, with all that is asked of it in every block close at hand."""

    def __init__(self, site: Site, j: int) -> None:
        link = site.links[j]
        basin = site.basins[link.source]
        self.j, self.source, self.sink = j, link.source, link.sink
        self.is_gate = j < len(site.gates)
        self.most = site.working_flows[j]
        least = max(link.crest - basin.floor, basin.aim if self.is_gate else 0.0)
        self.kept = basin.storage.volume(least)
        """What it leaves behind it: the water under its crest, or a gate's target."""
        self._link, self._structure = link, link.structure
        self._storage, self._floor, self._full = basin.storage, basin.floor, basin.full_volume

    def capacity(
        self, levels: list[float], volume: float, inflow: float, length_s: float, present: float
    ) -> float:
        """What it passes fully open, in a block that its basin begins with that volume."""
        upstream, downstream = self._link.heads(levels)
        flow = self._structure.flow(1.0, upstream, downstream) if upstream > 0.0 else 0.0
        # The level is higher by mid-block if more comes in than can leave. A gate is also
        # credited with today's head, since the plan may keep water that this course sheds.
        raised = volume + (inflow - flow) * length_s / 2.0
        if self.is_gate and raised < present:
            raised = present
        if raised > volume:
            depth = self._storage.depth(raised if raised < self._full else self._full)
            flow = self._structure.flow(1.0, self._floor + depth - self._link.crest, downstream)
        return flow if flow > 0.0 else 0.0


class Outlooks:
    def __init__(self, site: Site, edges_s: Array) -> None:
        self._site = site
        self._times_s = np.array([edges_s, edges_s + site.storm_reserve_s])
        self._lengths_s = np.diff(edges_s).tolist()
        self._fading = _mean_decay(edges_s, _PERSISTENCE_S)
        self._recession = np.array([_mean_decay(edges_s, b.runoff_lag_s) for b in site.basins])
        self._runoff = np.vstack(
            [b.catchment * _lagged(edges_s, b.runoff_lag_s) for b in site.basins]
        )
        self._runoff_areas = np.array([[site.forecast_factor * b.catchment] for b in site.basins])
        self._light_runoff = _LIGHT_SHARE * np.array(
            [[b.storage.volume(b.high_depth) - b.storage.volume(b.aim)] for b in site.basins]
        )
        self._routes = [_Route(site, j) for j in site.downhill_links]
        self._basins = [(i, b.floor, b.storage, b.full_volume) for i, b in enumerate(site.basins)]

    def look(
        self,
        situation: Situation,
        pinned: Mapping[int, float],
        forecast: Forecast | None,
        now_s: float,
    ) -> Outlook:
        present = np.maximum(situation.inflows, 0.0)[:, None]
        inflows = present * self._fading
        rain, reserves = np.zeros(len(self._lengths_s)), None
        if forecast:
            fallen, later = np.interp(now_s + self._times_s, forecast.times_s, forecast.cumulative)
            rain = fallen[1:] - fallen[:-1]
            runoff = self._runoff.dot(self._site.forecast_factor * rain).reshape(inflows.shape)
            # A forecast that has missed this storm must not talk the planner out of it.
            inflows = np.maximum(inflows, present * self._recession + runoff)
            reserves = self._reserves((later - fallen)[1:])
        return Outlook(rain, *self._follow(situation, pinned, inflows), reserves)

    def _reserves(self, coming: Array) -> Array | None:
        """The coming hours' runoff should fit under the high level with no help from the gates.

        Rain comes in sharper bursts than a forecast or a block shows, and a gate may fail.
        """
        reserves: Array = self._runoff_areas * coming
        return reserves if (reserves > self._light_runoff).any() else None

    def _follow(
        self, situation: Situation, pinned: Mapping[int, float], inflows: Array
    ) -> tuple[Array, Array, Array]:
        # The planner's inner loop, so it compares where it could call min or max.
        n, gates, present = len(self._basins), len(self._site.gates), situation.volumes
        volumes, unreleased = list(present), list(present)
        levels = [floor + storage.depth(volumes[i]) for i, floor, storage, _ in self._basins]
        columns = []
        for length_s, net in zip(self._lengths_s, inflows.T.tolist(), strict=True):
            given, capacities, fixed = net.copy(), [0.0] * gates, [0.0] * gates
            for route in self._routes:
                j, i, sink, kept = route.j, route.source, route.sink, route.kept
                flow = route.capacity(levels, volumes[i], net[i], length_s, present[i])
                if j in pinned:
                    flow, kept = pinned[j], 0.0
                elif route.is_gate:
                    capacities[j] = flow
                spare = net[i] + (volumes[i] - kept) / length_s
                flow = flow if flow < route.most else route.most
                flow = flow if flow < spare else spare
                if flow <= 0.0:
                    continue
                net[i] -= flow
                if sink is not None:
                    net[sink] += flow
                if j in pinned:
                    fixed[j] = flow
                elif route.is_gate:
                    continue
                given[i] -= flow
                if sink is not None:
                    given[sink] += flow
            for i, floor, storage, full in self._basins:
                volume = volumes[i] + net[i] * length_s
                volume = volume if volume < full else full
                if volume != volumes[i]:
                    volumes[i], levels[i] = volume, floor + storage.depth(volume)
                unreleased[i] += given[i] * length_s
            columns += unreleased + capacities + fixed
        table = np.array(columns).reshape(len(self._lengths_s), -1).T
        table[n : n + gates, 0] = [
            0.0 if j in pinned else capacity for j, capacity in enumerate(situation.capacities)
        ]
        return table[:n], table[n : n + gates], table[n + gates :]


def _mean_decay(edges_s: Array, time_constant_s: float) -> Array:
    """The mean of exp(-t / T) over each block."""
    mean: Array = -time_constant_s * np.diff(np.exp(-edges_s / time_constant_s)) / np.diff(edges_s)
    return mean


def _lagged(edges_s: Array, lag_s: float) -> Array:
    """Entry (k, l): the mean runoff in block k from a unit of rain spread over block l."""
    since_s = np.maximum(edges_s[:, None] - edges_s, 0.0)
    # What has run off, by each edge, of unit-rate rain that began at each edge.
    shed = since_s + lag_s * np.expm1(-since_s / lag_s)
    lengths_s = np.diff(edges_s)
    response: Array = -np.diff(np.diff(shed, axis=0), axis=1) / np.outer(lengths_s, lengths_s)
    return response
