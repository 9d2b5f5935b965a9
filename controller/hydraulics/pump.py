"""The flow of a pump by its curve, as SWMM 5.2 reads one, and its inverse."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from controller.hydraulics.search import first_crossing
from controller.hydraulics.structure import Span

_SLACK = 1e-9


@dataclass(frozen=True, slots=True)
class Pump:
    """In SI units. Heads are measured from its dry-run level, under which it moves nothing.

    A setting is its speed, which scales the flow.
    """

    levels: tuple[float, ...]
    flows: tuple[float, ...]
    """At each of the levels, which are lifts or else heads at the intake."""
    by_lift: bool = True
    stepped: bool = False
    """Each flow then holds up to its level, from the one before."""
    min_speed: float = 1.0
    affinity: bool = False
    """Whether the lift on its curve also scales, with the square of the speed."""
    outlet: float = -inf
    """The least that it lifts the water to."""

    @property
    def settings(self) -> tuple[Span, ...]:
        return (0.0, 0.0), (self.min_speed, 1.0)

    @property
    def height(self) -> float:
        return 0.001

    @property
    def free_fall(self) -> bool:
        return False

    @property
    def lifts(self) -> bool:
        return True

    @property
    def noun(self) -> str:
        return "pump"

    def runs_at(self, speed: float | None, /) -> bool:
        return bool(speed)

    def needs_a_start(self, last: float | None, speed: float, /) -> bool:
        return bool(speed) and not last

    def sill(self, _downstream: float, /) -> float:
        return 0.0

    def flow(self, speed: float, upstream: float, downstream: float) -> float:
        if speed <= 0.0 or upstream <= 0.0:
            return 0.0
        speed, level = min(speed, 1.0), upstream
        if self.by_lift:
            level = max(max(downstream, self.outlet) - upstream, 0.0)
            level /= speed * speed if self.affinity else 1.0
        levels, flows = self.levels, self.flows
        i = bisect_right(levels, level)
        if self.stepped or not 0 < i < len(levels):
            return speed * flows[min(i, len(flows) - 1)]
        share = (level - levels[i - 1]) / (levels[i] - levels[i - 1])
        return speed * (flows[i - 1] + share * (flows[i] - flows[i - 1]))

    def rated(self, share: float) -> "Pump":
        return replace(self, flows=tuple(share * flow for flow in self.flows))

    def idle_setting(self, upstream: float) -> float:
        return 0.0

    def setting_for(self, flow: float, upstream: float, downstream: float) -> float:
        """As if every speed existed."""
        if flow <= 0.0:
            return 0.0
        curve = partial(self.flow, upstream=upstream, downstream=downstream)
        if curve(1.0) <= flow:
            return 1.0
        if not self.affinity:
            return flow / curve(1.0)
        return first_crossing(curve, flow * (1.0 - _SLACK), 0.0, 1.0) or 1.0
