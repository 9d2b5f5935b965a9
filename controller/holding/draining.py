"""How long a basin takes to drain. Its gates pass less and less as the water falls."""

from bisect import bisect_left
from itertools import pairwise
from math import inf

from controller.site.model import Site

_SLICES = 24
# A basin is drained this near its target: in metres, or as a share of its depth if that is more.
_NEAR = 0.02
_NEAR_SHARE = 0.006
# Of the depth that can be held. No base flow is taken to keep more than this in the basin.
_SHALLOW_SHARE = 0.25
# Open gates only ever approach the base flow. A release is planned to the first of these multiples
# of it, and is over at the second.
_STREAM_MARGIN, _STREAM_REACHED = 1.25, 1.75


class DrainCurve:
    def __init__(self, site: Site, i: int) -> None:
        self._site, self._i = site, i
        basin, gates = site.basins[i], [site.gates[j] for j in site.gates_of[i]]
        self._levels = [each.floor + each.aim for each in site.basins]
        # No gate drains it below the water that stands on the other side.
        sills = (
            gate.crest + max(gate.heads(self._levels)[1], 0.0) * (not gate.structure.lifts)
            for gate in gates
        )
        sill = min(sills) - basin.floor
        low = max(basin.aim, sill) + max(_NEAR, _NEAR_SHARE * basin.full_depth)
        # A pump does not start for less than it would take in its shortest run.
        last_run = max(
            site.most_flow(gate)
            * max(gate.actuator.min_run_s, site.period_s)
            * gate.structure.lifts
            for gate in gates
        )
        self.drained = basin.storage.volume(low) + last_run
        low = basin.storage.depth(self.drained)
        rise = max(basin.overflow_depth - low, _NEAR)
        self.shallow = basin.storage.volume(low + _SHALLOW_SHARE * rise)
        # Thinnest at the bottom, where the flow changes most.
        depths = [low + rise * (k / _SLICES) ** 2 for k in range(_SLICES + 1)]
        volumes = [basin.storage.volume(depth) for depth in depths]
        self.capacities = [self._capacity(depth) for depth in depths]
        """Of the open gates at the edges of the slices, whatever the limits."""
        self._tops = volumes[1:]
        self._slices = [
            (bottom, top, max((lower + upper) / 2, 1e-12))
            for (bottom, top), (lower, upper) in zip(
                pairwise(volumes), pairwise(self.capacities), strict=True
            )
        ]

    def capacity(self, volume: float) -> float:
        k = min(bisect_left(self._tops, volume), _SLICES - 1)
        bottom, top, _ = self._slices[k]
        lower, upper = self.capacities[k : k + 2]
        return max(lower + (upper - lower) * (volume - bottom) / (top - bottom), 0.0)

    def is_drained(self, volume: float, inflow: float) -> bool:
        """A stream keeps some water behind even an open gate."""
        is_a_stream = volume < self.shallow and self.capacity(volume) <= _STREAM_REACHED * inflow
        return volume <= self.drained or is_a_stream

    def seconds(self, volume: float, most_flow: float, base_flow: float) -> float:
        """To drain with the gates open, or passing `most_flow` while they can."""
        if most_flow <= base_flow:
            return inf
        return sum(
            (min(top, volume) - bottom) / (min(capacity, most_flow) - base_flow)
            for bottom, top, capacity in self._slices
            if bottom < volume and capacity > _STREAM_MARGIN * base_flow
        )

    def gentlest(self, volume: float, seconds: float, base_flow: float) -> float:
        """The least steady flow that drains it in time, with the gates open for the tail.

        If none does, it is all that they can pass.
        """
        for bottom, top, capacity in self._slices:
            if capacity <= _STREAM_MARGIN * base_flow:
                continue
            if seconds <= 0:
                break
            flow = max(volume - bottom, 0.0) / seconds + base_flow
            if flow <= capacity:
                return flow
            seconds -= (top - bottom) / (capacity - base_flow)
            if top >= volume:
                break
        return self.capacities[-1]

    def _capacity(self, depth: float) -> float:
        site = self._site
        levels = self._levels.copy()
        levels[self._i] = site.basins[self._i].floor + depth
        gates = (site.gates[j] for j in site.gates_of[self._i])
        return sum(gate.outflow(1.0, gate.heads(levels)) for gate in gates)
