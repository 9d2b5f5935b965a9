"""What happened in one run: SWMM's true state, and what the service did."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from controller.cycle import Decision
from controller.site.model import Site
from controller.supervision.events import Condition
from sim.faults.fault import Fault
from sim.faults.pacing import Pace

HOUR_S = 3600


class Truth(NamedTuple):
    depths: Sequence[float]
    positions: Sequence[float]
    flows: Sequence[float]
    spilled: Sequence[float]
    """By each basin so far, over its rim or its spillway."""
    tailwaters: Sequence[float]
    """The elevation of the water below each gate."""
    received: Sequence[float]
    """By each basin so far, from every source."""


class History(NamedTuple):
    """Each mapping is keyed by the seconds since the run began."""

    site: Site
    """The true one."""
    faults: Sequence[Fault]
    truths: Mapping[int, Truth]
    setpoints: Mapping[int, Sequence[float | None]]
    """What was written to the port while there was power."""
    decisions: Mapping[int, Decision]
    alarms: Mapping[int, frozenset[Condition]]
    errors: Mapping[int, str]
    paces: Mapping[int, Pace] = {}
    position_pace: Pace = Pace()
    written: Site | None = None
    """The site file's, which the controller went by."""
    allowances: Mapping[int, Sequence[bool]] = {}
    """In a watershed: by basin, whether its gateway went by an allowance."""

    @property
    def periods(self) -> range:
        """The start of each."""
        return range(0, max(self.truths), self.site.period_s)

    @property
    def spill(self) -> float:
        return sum(self.truths[max(self.truths)].spilled)

    def misrating(self, j: int) -> float:
        """What the gate really passes, over what the site file says."""
        written = self.written or self.site
        true, said = (site.most_flow(site.gates[j]) for site in (self.site, written))
        return true / said if said else 1.0

    def truth(self, time_s: int) -> Truth:
        return self.truths[max(time_s, 0)]

    def lag_s(self, *basins: int | None) -> int:
        """The longest that a change in those basins' levels can take to be reported."""
        paces = [self.paces[i] for i in basins if i is not None and i in self.paces]
        return int(max((pace.interval_s + pace.delay_s for pace in paces), default=0))

    def delay_s(self, i: int) -> float:
        return self.paces[i].delay_s if i in self.paces else 0.0

    def heads(self, j: int, time_s: int) -> tuple[float, float]:
        gate, truth = self.site.gates[j], self.truth(time_s)
        upstream = self.site.basins[gate.source].floor + truth.depths[gate.source]
        return upstream - gate.crest, truth.tailwaters[j] - gate.crest

    def is_a_start(self, j: int, last_sent: float | None, sent: float | None) -> bool:
        return sent not in (None, last_sent) and (
            not self.is_pump(j) or (bool(sent) and not last_sent)
        )

    def is_pump(self, j: int) -> bool:
        return self.site.gates[j].noun == "pump"

    def switches(self, j: int) -> list[tuple[int, bool]]:
        """When a pump was told to start or to stop, and whether it was to run."""
        found = [(0, False)]
        for time_s, openings in self.setpoints.items():
            if openings[j] is not None and bool(openings[j]) != found[-1][1]:
                found.append((time_s, bool(openings[j])))
        return found[1:]

    def starts(self, j: int, time_s: int) -> int:
        """Those of the gate's motor in the hour up to that time."""
        last_sent, count = None, 0
        for then_s, openings in self.setpoints.items():
            if then_s <= time_s and openings[j] not in (None, last_sent):
                count += then_s >= time_s - HOUR_S and self.is_a_start(j, last_sent, openings[j])
                last_sent = openings[j]
        return count


def at(time_s: int) -> str:
    return f"hour {time_s / HOUR_S:.2f}"
