"""The site as the controller sees it: validated, frozen and in SI units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from controller.hydraulics.storage import StorageCurve
from controller.hydraulics.structure import Structure
from controller.site.gateways import Gateway, Share, standing_shares
from controller.site.gauge import Gauge, LevelSensor, depth_gauge
from controller.site.network import Network
from controller.site.places import Place
from controller.site.units import Units

LawName = Literal["mpc", "pgc", "static"]

DOWNPOUR = 0.05 / 3600
"""The rain that pipes and periods are judged by, in m/s."""

REACTION_PERIODS = 2
"""From a change in the inflow until a gate has answered it."""

# Of the target, and of the full depth.
_LOW_SHARE = 0.5
_LOW_MARGIN = 0.02


def drowns(elevation: float, rim: float, free_fall: bool) -> bool:
    """Whether water at that elevation stops even a full basin from draining into it."""
    return elevation >= rim and not free_fall


@dataclass(frozen=True, slots=True)
class Hold:
    """Both times count from the end of a storm's inflow."""

    hold_s: float
    drain_within_s: float


@dataclass(frozen=True)
class Basin:
    name: str
    floor: float
    full_depth: float
    target_depth: float | None
    min_depth: float
    """The lowest that a law may draw it down to."""
    high_depth: float
    """Where the flood guard begins to act."""
    flood_depth: float
    """Where it does harm: at its rim, or sooner by backing up into a street."""
    overflow_depth: float
    """Where it first loses water: at `flood_depth`, or sooner over a spillway."""
    storage: StorageCurve
    catchment: float
    runoff_lag_s: float
    sensor: LevelSensor
    hold: Hold | None = None
    second: LevelSensor | None = None
    float_depth: float | None = None
    """Where its high-level float trips."""
    seepage: float = 0.0
    """The depth that it loses in a second, to the ground and the air."""
    hold_depth: float | None = None

    @cached_property
    def gauge(self) -> Gauge:
        """Of its first sensor."""
        return depth_gauge(self.sensor, self.full_depth, self.aim, self.high_depth)

    @cached_property
    def slowest(self) -> LevelSensor:
        is_slower = self.second is not None and self.second.interval_s > self.sensor.interval_s
        return self.second if self.second and is_slower else self.sensor

    @cached_property
    def aim(self) -> float:
        """The depth to steer to. A basin without a target is best empty."""
        return self.target_depth or 0.0

    def admits_target(self, depth: float) -> bool:
        """Whether an operator may move its target there."""
        return self.target_depth is not None and self.min_depth <= depth < self.high_depth

    @cached_property
    def low_depth(self) -> float:
        """Under this the pond has lost its water. Never, for a dry pond."""
        if not self.min_depth:
            return _LOW_SHARE * self.aim
        return self.min_depth - min(_LOW_MARGIN * self.full_depth, _LOW_SHARE * self.min_depth)

    @property
    def rim(self) -> float:
        return self.floor + self.full_depth

    @cached_property
    def full_volume(self) -> float:
        return self.storage.volume(self.full_depth)

    @cached_property
    def aim_volume(self) -> float:
        return self.storage.volume(self.aim)

    @cached_property
    def high_volume(self) -> float:
        return self.storage.volume(self.high_depth)

    @cached_property
    def held_volume(self) -> float:
        """The most that it is let fill with a storm that it holds."""
        depth = self.high_depth if self.hold_depth is None else max(self.hold_depth, self.aim)
        return self.storage.volume(min(depth, self.high_depth))

    @cached_property
    def overflow_volume(self) -> float:
        return self.storage.volume(self.overflow_depth)

    @property
    def floods_a_street(self) -> bool:
        return self.flood_depth < self.full_depth

    @cached_property
    def mean_area(self) -> float:
        return self.full_volume / self.full_depth


@dataclass(frozen=True, slots=True)
class Link:
    """A gate or a fixed outlet. `source` and `sink` index the site's basins."""

    name: str
    source: int
    sink: int | None
    """None where the water leaves the site."""
    crest: float
    """Elevation of the opening's lowest point."""
    tailwater: float
    """Elevation of the water outside the site; unused when there is a sink."""
    structure: Structure

    def outflow(self, setting: float, heads: tuple[float, float]) -> float:
        flow = self.structure.flow(setting, *heads) if setting else 0.0
        return 0.0 if flow < 0.0 else flow

    def mean_outflow(self, setting: float, level: float, stages: Sequence[float]) -> float:
        """With its basin at that elevation, over a tailwater that spends equal times at each."""
        highest = 0.0 if self.structure.free_fall else math.inf
        heads = [(level - self.crest, min(stage - self.crest, highest)) for stage in stages]
        return sum([self.outflow(setting, each) for each in heads]) / len(heads)

    def heads(self, levels: Sequence[float], tailwater: float | None = None) -> tuple[float, float]:
        """The water's height over the crest on each side, given every basin's elevation.

        A measured `tailwater` takes the place of the site file's.
        """
        if self.sink is not None:
            below = levels[self.sink]
        else:
            below = self.tailwater if tailwater is None else tailwater
        if self.structure.free_fall:
            below = min(below, self.crest)
        return levels[self.source] - self.crest, below - self.crest


@dataclass(frozen=True, slots=True)
class Actuator:
    """What a gate's actuator can stand. Openings are fractions of a full stroke."""

    travel_s: float
    deadband: float
    min_opening: float
    """The least at which it can meter a flow."""
    max_step: float
    starts_per_hour: int
    failsafe: float
    on_stop: float | None
    """None to stay where it is."""
    watchdog_s: float | None = None
    """After this long without a setpoint it goes to fail-safe by itself. None if it stays put."""
    min_run_s: float = 0.0
    min_rest_s: float = 0.0
    cuts_out: bool = False
    """Whether a pump has a low-level switch of its own, and so may be left on."""
    exercise_s: float | None = None

    def gives_up_after(self, silence_s: float) -> bool:
        return self.watchdog_s is not None and silence_s >= self.watchdog_s


@dataclass(frozen=True, slots=True)
class Gate(Link):
    actuator: Actuator
    has_tailwater_gauge: bool = False

    @property
    def noun(self) -> str:
        return self.structure.noun

    @property
    def least_setting(self) -> float:
        """Between 0 and this, no setting exists."""
        return self.structure.settings[-1][0]

    def at_most(self, setting: float) -> float:
        """The widest setting that exists and is no wider."""
        return setting if setting >= self.least_setting else 0.0

    @property
    def may_run_dry(self) -> bool:
        return self.structure.runs_at(1.0) and not self.actuator.cuts_out

    def is_a_start(self, last_sent: float | None, setting: float | None) -> bool:
        if setting is None or setting == last_sent:
            return False
        return self.structure.needs_a_start(last_sent, setting)

    @property
    def stops_freely(self) -> bool:
        """Whether it can be shut with no start left."""
        return not self.is_a_start(1.0, 0.0)


@dataclass(frozen=True, slots=True)
class Limit:
    """A cap on the summed flow of some gates, which index the site's gates."""

    gates: tuple[int, ...]
    max_flow: float
    strict: bool
    name: str = ""
    is_a_share: bool = False
    """Whether a coordinator's allowance takes its place."""


@dataclass(frozen=True, slots=True)
class Climate:
    """The first two moments of rain intensity over one control period."""

    mean: float
    variance: float


@dataclass(frozen=True, slots=True)
class Battery:
    low_v: float
    critical_v: float


@dataclass(frozen=True)
class Site:
    name: str
    units: Units
    period_s: int
    basins: tuple[Basin, ...]
    gates: tuple[Gate, ...]
    outlets: tuple[Link, ...]
    limits: tuple[Limit, ...]
    climate: Climate
    law: LawName
    solvers: tuple[str, ...]
    horizon_s: float
    smoothing: float
    forecast_factor: float
    storm_reserve_s: float = 0.0
    overflow_cost: float = 0.0
    """The volume of water let go for nothing that is as bad as one of overflow."""
    spillways: tuple[Link, ...] = ()
    """The outlets that are a basin's overflow."""
    learns: bool = True
    places: tuple[Place, ...] = ()
    gateways: tuple[Gateway, ...] = ()
    """If it has any, it is their coordinator."""
    is_a_gateway: bool = False
    battery: Battery | None = None

    @cached_property
    def exercises(self) -> bool:
        return not self.gateways and any(gate.actuator.exercise_s for gate in self.gates)

    @cached_property
    def shares(self) -> tuple[Share, ...]:
        return tuple(standing_shares(self)) if self.gateways else ()

    @cached_property
    def tracked(self) -> tuple[int, ...]:
        """The basins that have a target."""
        return tuple(i for i, basin in enumerate(self.basins) if basin.target_depth is not None)

    @cached_property
    def has_spares(self) -> bool:
        """Whether any basin has a second sensor or a float."""
        return any(basin.second or basin.float_depth for basin in self.basins)

    @cached_property
    def has_slow_sensors(self) -> bool:
        return any(basin.slowest.interval_s for basin in self.basins)

    @cached_property
    def links(self) -> tuple[Link, ...]:
        return (*self.gates, *self.outlets)

    @cached_property
    def gated(self) -> frozenset[int]:
        """The basins that a gate drains."""
        return frozenset(gate.source for gate in self.gates)

    @cached_property
    def gates_of(self) -> tuple[tuple[int, ...], ...]:
        """For each basin, the gates that drain it."""
        return tuple(
            tuple(j for j, gate in enumerate(self.gates) if gate.source == i)
            for i in range(len(self.basins))
        )

    @cached_property
    def limited(self) -> frozenset[int]:
        """The gates that a limit applies to."""
        return frozenset(gate for limit in self.limits for gate in limit.gates)

    @cached_property
    def network(self) -> Network:
        return Network(self)

    @cached_property
    def downhill_links(self) -> tuple[int, ...]:
        """The indices of the links, each after those that feed its basin."""
        place = {i: n for n, i in enumerate(self.network.downhill)}
        return tuple(sorted(range(len(self.links)), key=lambda j: place[self.links[j].source]))

    @cached_property
    def working_flows(self) -> tuple[float, ...]:
        """The most that each link can pass, within its limits."""
        flows = [self.most_flow(link) for link in self.links]
        for limit in self.limits:
            for j in limit.gates:
                flows[j] = min(flows[j], limit.max_flow)
        return tuple(flows)

    @cached_property
    def brimming_outflows(self) -> tuple[float, ...]:
        """The most that can leave each basin, within the limits."""
        flows = [0.0] * len(self.basins)
        for link, flow in zip(self.links, self.working_flows, strict=True):
            flows[link.source] += flow
        return tuple(flows)

    @cached_property
    def quick_basins(self) -> dict[int, float]:
        """The gated basins that a downpour fills before a gate can answer, and in what time."""
        inflows = [DOWNPOUR * basin.catchment for basin in self.basins]
        for link, flow in zip(self.links, self.working_flows, strict=True):
            if link.sink is not None:
                inflows[link.sink] += flow
        quick = {}
        for i in sorted(self.gated):
            basin = self.basins[i]
            # Pumps are sized for their inflow, whatever its source.
            pumped = sum(
                self.working_flows[j] for j in self.gates_of[i] if self.gates[j].structure.lifts
            )
            inflows[i] = max(inflows[i], pumped)
            room = basin.overflow_volume - basin.aim_volume
            if room < inflows[i] * REACTION_PERIODS * self.period_s:
                quick[i] = room / inflows[i]
        return quick

    @cached_property
    def stations(self) -> tuple[tuple[int, ...], ...]:
        """The pumps, grouped by the basin that they drain and the place that they fill."""
        groups: dict[tuple[int, int | None], list[int]] = {}
        for j, gate in enumerate(self.gates):
            if gate.structure.lifts:
                groups.setdefault((gate.source, gate.sink), []).append(j)
        return tuple(map(tuple, groups.values()))

    def stays_open(self, j: int) -> bool:
        """In a quick basin with no pool to keep, or one whose pump stops itself."""
        gate = self.gates[j]
        no_pool = not (self.basins[gate.source].aim or gate.structure.lifts)
        return gate.source in self.quick_basins and (no_pool or gate.actuator.cuts_out)

    def most_flow(self, link: Link) -> float:
        """At the rim, or at any level: a pump's curve may fall, and a riser may drown a valve."""
        upstream, downstream = self.brimming_heads(link)
        shares = 0.01, 0.25, 0.5, 0.75, 1.0
        return max(link.structure.flow(1.0, share * upstream, downstream) for share in shares)

    def drowns_a_feeder(self, i: int, depth: float) -> bool:
        """Whether raising the basin to that depth would put it over the rim of a feeder."""
        basin = self.basins[i]
        return depth > basin.aim and any(
            drowns(basin.floor + depth, self.basins[link.source].rim, link.structure.free_fall)
            for link in self.links
            if link.sink == i and not link.structure.lifts
        )

    def brimming_heads(self, link: Link) -> tuple[float, float]:
        """A link's heads with its own basin at the rim and the next at its target."""
        levels = [basin.floor + basin.aim for basin in self.basins]
        levels[link.source] = self.basins[link.source].rim
        return link.heads(levels)
