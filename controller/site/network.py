"""The one model of how water moves: runoff, the balance, spill, travel, and shared bottlenecks.

The estimator, the outlook, the goals, the planner and the design all ask it. It is `Site.network`.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING

import numpy as np

from controller.hydraulics.draining import DrainCurve
from controller.site.course import Array, Courses
from controller.site.places import Route

if TYPE_CHECKING:
    from controller.site.model import Site

# A basin is drained this near its target: in metres, or as a share of its depth if that is more.
_NEAR, _NEAR_SHARE = 0.02, 0.006
_SLOW_S = 4 * 86_400.0


class Network:
    def __init__(self, site: "Site") -> None:
        self._site, basins, links = site, site.basins, site.links
        self._ends = [(link.source, link.sink) for link in links]
        feeders: dict[int, list[int]] = {i: [] for i in range(len(basins))}
        self.ways: list[list[int]] = [[] for _ in basins]
        """The links that drain each basin, less its spillways. Its gates come last."""
        self.spills_to: list[int | None] = [None] * len(basins)
        for j, link in reversed(list(enumerate(links))):
            basin = basins[link.source]
            if link.sink is not None:
                feeders[link.sink].append(link.source)
            if link not in site.spillways:
                self.ways[link.source].append(j)
            elif math.isclose(link.crest, basin.floor + basin.overflow_depth, abs_tol=1e-9):
                self.spills_to[link.source] = link.sink
        self.downhill = tuple(TopologicalSorter(feeders).static_order())
        """The basins, each after those that feed it."""
        self.tributaries = [frozenset([i]) for i in range(len(basins))]
        """For each basin, itself and every basin whose water can reach it."""
        for i in self.downhill:
            self.tributaries[i] = self.tributaries[i].union(
                *(self.tributaries[k] for k in feeders[i])
            )
        self.steered = [i for i, above in enumerate(self.tributaries) if above & site.gated]
        """The basins whose water depends on a gate."""
        self.seeping = [i for i, basin in enumerate(basins) if basin.seepage]
        holding = frozenset(i for i, basin in enumerate(basins) if basin.hold)
        self.course = Courses(site)
        self.holds_above = [(above & holding) - {i} for i, above in enumerate(self.tributaries)]

    @cached_property
    def routes(self) -> list[Route]:
        """To each of the site's places."""
        return [Route(self._site, place) for place in self._site.places]

    @cached_property
    def routed(self) -> frozenset[int]:
        """The gated basins whose water passes a place."""
        return frozenset(i for route in self.routes for i in route.above & self._site.gated)

    def shed(self, basins: Iterable[int], rain: float = 1.0) -> float:
        """The runoff that a depth of rain brings to those basins in the end."""
        return rain * sum(self._site.basins[i].catchment for i in basins)

    def runoff(self, i: int, flow: float, rain: float, dt: float) -> float:
        """The flow off a basin's land, after rain of that intensity has fallen on it for dt."""
        steady = self.shed((i,), rain)
        return steady + (flow - steady) * math.exp(-dt / self._site.basins[i].runoff_lag_s)

    def hydrograph(self, i: int, flow: float, rain: float, times_s: Array) -> Array:
        """What will have run off by each time, from that flow, with `rain` in the first step."""
        arrived, total = [0.0], 0.0
        for dt in np.diff(times_s).tolist():
            after = self.runoff(i, flow, rain / dt, dt)
            total += self.shed((i,), rain) + (flow - after) * self._site.basins[i].runoff_lag_s
            arrived.append(total)
            flow, rain = after, 0.0
        return np.array(arrived)

    def loss(self, i: int, depth: float) -> float:
        """The flow that seeps and evaporates from a basin."""
        basin = self._site.basins[i]
        return basin.seepage * basin.storage.area(depth) if basin.seepage and depth > 0 else 0.0

    @cached_property
    def touching(self) -> list[list[tuple[int, int]]]:
        """For each basin, the links that drain it, with -1, and those that feed it, with 1."""
        found: list[list[tuple[int, int]]] = [[] for _ in self._site.basins]
        for j, (source, sink) in enumerate(self._ends):
            found[source].append((j, -1))
            if sink is not None:
                found[sink].append((j, 1))
        return found

    def gains(self, inflows: Sequence[float], flows: Sequence[float]) -> list[float]:
        """How fast each basin fills. `flows` are the links', or only the gates'."""
        gains = list(inflows)
        for (source, sink), flow in zip(self._ends, flows, strict=False):
            gains[source] -= flow
            if sink is not None:
                gains[sink] += flow
        return gains

    def fair_rates(self, weights: Sequence[float]) -> list[float]:
        """Each bottleneck is shared by the weights of the basins whose water must pass it.

        This gives the flow, for a unit of weight, that can leave each basin and pass all below.
        """
        site = self._site
        served = [max(sum(weights[k] for k in above), 1e-9) for above in self.tributaries]
        flows, rates = list(site.working_flows), [0.0] * len(site.basins)
        for limit in site.limits:
            total = sum(served[site.gates[j].source] for j in limit.gates)
            for j in limit.gates:
                flows[j] = min(flows[j], limit.max_flow * served[site.gates[j].source] / total)
        for route in self.routes:
            total = sum(served[i] for i in route.shares)
            for j in route.links.keys() & range(len(site.gates)):
                share = served[site.gates[j].source] / total
                flows[j] = min(flows[j], route.place.max_flow * share)
        for i in reversed(self.downhill):
            for j in self.ways[i]:
                sink = self._ends[j][1]
                below = rates[sink] if sink is not None and self.ways[sink] else math.inf
                rates[i] += min(flows[j] / served[i], below)
        return rates

    @cached_property
    def drain_s(self) -> dict[int, float]:
        """The time that each gated basin takes to fall from high water, with all others as full."""
        rooms = [basin.high_volume - basin.aim_volume for basin in self._site.basins]
        rates = self.fair_rates(rooms)
        return {i: 1 / max(rates[i], 1e-12) for i in sorted(self._site.gated)}

    @cached_property
    def slow(self) -> frozenset[int]:
        """The basins that the next storm may find still full, though nothing foretold it."""
        site = self._site
        slow = (i for i, seconds in self.drain_s.items() if seconds > _SLOW_S)
        return frozenset(i for i in slow if not site.basins[i].hold)

    def low_water(self, i: int) -> tuple[float, float]:
        """The least volume that gates may leave, and what each unit of their flow needs over that.

        Once the water is below the top of a gate, the gate's capacity falls with it to nothing.
        """
        basin, gates = self._site.basins[i], [self._site.gates[j] for j in self._site.gates_of[i]]
        gate = min(gates, key=lambda gate: gate.crest)
        crest = gate.crest - basin.floor
        head = min(gate.structure.height, basin.full_depth - crest)
        lowest, level = basin.storage.volume(max(basin.min_depth, crest)), gate.crest + head
        flow = sum(each.outflow(1.0, (level - each.crest, -1.0)) for each in gates)
        return lowest, max(basin.storage.volume(crest + head) - lowest, 0.0) / flow if flow else 0.0

    def chord(self, i: int) -> tuple[float, float]:
        """The gates' capacity as a line: its flow in an empty basin, and for each unit of volume.

        It is true at the top of the lowest gate and at the overflow level, and low in between.
        """
        basin, gates = self._site.basins[i], [self._site.gates[j] for j in self._site.gates_of[i]]
        lowest = min(gate.crest + gate.structure.height for gate in gates) - basin.floor
        depths = min(lowest, basin.overflow_depth / 2), basin.overflow_depth
        low, high = (
            sum(gate.outflow(1.0, (basin.floor + depth - gate.crest, -1.0)) for gate in gates)
            for depth in depths
        )
        rate = max(high - low, 0.0) / (basin.overflow_volume - basin.storage.volume(depths[0]))
        return max(high, low) - min(rate * basin.overflow_volume, high), rate

    @cached_property
    def drain_curves(self) -> dict[int, DrainCurve]:
        """Of the holding basins, by the site file's tailwaters. Each follows its feeders."""
        return {i: self.drain_curve(i) for i in self.downhill if self._site.basins[i].hold}

    def drain_curve(self, i: int, stages: Mapping[int, Sequence[float]] = {}) -> DrainCurve:
        """`stages` are the elevations that a gate's tailwater will spend equal times at.

        A river in flood slows the draining. It does not change what counts as drained.
        """
        site, basin = self._site, self._site.basins[i]
        gates = {site.gates[j]: stages.get(j) for j in site.gates_of[i]}
        levels = [each.floor + each.aim for each in site.basins]
        # No gate drains it below the water that stands on the other side.
        sill = min(g.crest + g.structure.sill(g.heads(levels)[1]) for g in gates)
        low = max(basin.aim, sill - basin.floor) + max(_NEAR, _NEAR_SHARE * basin.full_depth)
        # A pump does not start for less than it would take in its shortest run.
        last_run = max(
            site.most_flow(gate)
            * max(gate.actuator.min_run_s, site.period_s)
            * gate.structure.runs_at(1.0)
            for gate in gates
        )
        low = basin.storage.depth(basin.storage.volume(low) + last_run)

        def capacity(depth: float) -> float:
            levels[i] = basin.floor + depth
            return sum(
                gate.mean_outflow(1.0, levels[i], river)
                if river
                else gate.outflow(1.0, gate.heads(levels))
                for gate, river in gates.items()
            )

        return DrainCurve(basin.storage, capacity, low, max(basin.overflow_depth - low, _NEAR))
