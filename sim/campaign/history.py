"""What happened in one run: SWMM's true state, and what the service did."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from controller.cycle import Decision
from controller.site.model import Site
from controller.supervision.events import Condition
from sim.faults.fault import Fault

HOUR_S = 3600


class Truth(NamedTuple):
    depths: Sequence[float]
    positions: Sequence[float]
    flows: Sequence[float]
    spilled: Sequence[float]
    """By each basin, so far."""
    tailwaters: Sequence[float]
    """The elevation of the water below each gate."""


class History(NamedTuple):
    """Each mapping is keyed by the seconds since the run began."""

    site: Site
    faults: Sequence[Fault]
    truths: Mapping[int, Truth]
    setpoints: Mapping[int, Sequence[float | None]]
    """What was written to the port while there was power."""
    decisions: Mapping[int, Decision]
    alarms: Mapping[int, frozenset[Condition]]
    errors: Mapping[int, str]

    @property
    def periods(self) -> range:
        """The start of each."""
        return range(0, max(self.truths), self.site.period_s)

    def truth(self, time_s: int) -> Truth:
        return self.truths[max(time_s, 0)]

    def heads(self, j: int, time_s: int) -> tuple[float, float]:
        gate, truth = self.site.gates[j], self.truth(time_s)
        upstream = self.site.basins[gate.source].floor + truth.depths[gate.source]
        return upstream - gate.crest, truth.tailwaters[j] - gate.crest

    def starts(self, j: int, time_s: int) -> int:
        """The changes of the gate's setpoint in the hour up to that time."""
        held, count = None, 0
        for then_s, openings in self.setpoints.items():
            if then_s <= time_s and openings[j] not in (None, held):
                held, count = openings[j], count + (then_s >= time_s - HOUR_S)
        return count


def at(time_s: int) -> str:
    return f"hour {time_s / HOUR_S:.2f}"
