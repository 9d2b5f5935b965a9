"""A simulated site behind the port: SWMM's water, gates that report back, and faults."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from controller.site.failsafe import failsafe_openings
from controller.site.model import Site
from hal.clock import Clock, SimulatedClock
from hal.port import LEAST_STROKE, GateReport, Quality, Reading, Snapshot, Stroke
from hal.swmm.engine import Engine
from sim.faults.fault import OUTAGES, TAILWATER_KINDS, Fault, Kind, gauged_gates, volts
from sim.faults.pacing import Pace, Paced
from sim.faults.relays import RelayValve
from sim.faults.sensors import Instruments, Sensors
from sim.forecast.feed import Feed
from sim.model.tides import ModelTides
from sim.model.world import World

_RIVER_SEED = 2**32


class Equipment(NamedTuple):
    faults: Sequence[Fault] = ()
    noise: float = 0.0
    """Standard deviation of every level reading."""
    seed: int = 0
    feedback: Sequence[bool] | None = None
    """Which gates report back. None for ideal gates, which arrive at once and say nothing."""
    paces: Mapping[int, Pace] = {}
    """Of level sensors, by basin, where the site file's interval_s is not the whole story."""
    position_pace: Pace = Pace()
    relay_speeds: Mapping[int, float] = {}
    """Of the gates that are timed by relays: the true speed, as a share of the rated."""
    river_paces: Mapping[int, Pace] = {}
    gauge_paces: Mapping[int, Pace] = {}
    """By gate, and by place."""
    foresees_tides: bool = True
    """Whether the model's tides and rivers are given as predictions."""


class SimulatedSite:
    """Time passes a control period at a time, and a fault holds for each period that it touches.

    The gates begin at fail-safe. `after_period` is given the true depths and gate positions.
    """

    def __init__(
        self,
        site: Site,
        engine: Engine,
        equipment: Equipment,
        after_period: Callable[[Sequence[float], Sequence[float]], None] = lambda *_: None,
        feed: Feed | None = None,
    ) -> None:
        self._site, self._engine, self._equipment = site, engine, equipment
        self._after_period, self._feed = after_period, feed
        self._world = World(site, engine)
        self._failsafe = failsafe_openings(site)
        self._world.positions = self._failsafe.copy()
        ideal = equipment.feedback is None
        self._travel_s = [0.0 if ideal else gate.actuator.travel_s for gate in site.gates]
        self._sensors = Instruments(site, equipment.noise, equipment.seed, equipment.paces)
        self._positions = [Paced(equipment.position_pace) for _ in site.gates]
        self._relays = {
            j: RelayValve(site.gates[j].actuator.travel_s, speed)
            for j, speed in equipment.relay_speeds.items()
        }
        self._gauged = gauged_gates(site)
        self._rivers = Sensors(len(self._gauged), equipment.noise, equipment.seed + _RIVER_SEED)
        self._tides = ModelTides(site, engine) if equipment.foresees_tides else None
        self._slow_rivers = {j: Paced(pace) for j, pace in equipment.river_paces.items()}
        self._flow_gauges = {
            n: Paced(equipment.gauge_paces.get(n, Pace()))
            for n, place in enumerate(site.places)
            if place.has_gauge
        }
        self._flows = Sensors(len(site.places), 0.0, equipment.seed)
        self._setpoints = self._world.positions.copy()
        self._silent = (GateReport(),) * len(site.gates)
        self._delivered = True
        self._strokes: dict[int, Stroke] = {}
        self._answered_s = self._heard_s = 0
        self._depths = engine.depths()
        self._active: list[Fault] = []
        self._apply(self._due())
        self.connect(SimulatedClock())

    @property
    def powered(self) -> bool:
        return not (self._active and self._suffers(Kind.POWER_OUTAGE))

    def connect(self, clock: Clock) -> None:
        """From now on, keep pace with the clock of a controller that has just started."""
        self._clock = clock
        self._origin_s = clock.monotonic() - self._engine.elapsed_s

    def catch_up(self) -> None:
        engine = self._engine
        due_s = min(round(self._clock.monotonic() - self._origin_s), engine.duration_s)
        while engine.elapsed_s < due_s:
            if cut_off := self._active and self._suffers(*OUTAGES):
                self._heed_watchdogs()
            self._world.targets = self._targets() if self._active else self._setpoints
            before = self._world.positions.copy()
            self._world.advance(self._site.period_s)
            if self._site.exercises and self._equipment.feedback:
                self._time_strokes(before)
            if not cut_off:
                self._heard_s = engine.elapsed_s
            self._depths = engine.depths()
            self._after_period(self._depths, self._world.positions)
            if self._equipment.faults and (due := self._due()) != self._active:
                self._apply(due)

    def read(self) -> Snapshot:
        self.catch_up()
        truth = self._depths, self._active, self._engine.elapsed_s
        depths = self._sensors.depths(*truth)
        spares = self._sensors.spares(*truth) if self._site.has_spares else ()
        forecast = self._feed.poll(self._engine.elapsed_s) if self._feed else None
        reports = self._with_tailwaters(self._reports()) if self._gauged else self._reports()
        reports = self._tides.told(reports) if self._tides else reports
        snapshot = Snapshot(self._clock.monotonic(), depths, reports, None, forecast, *spares)
        if battery := self._site.battery:
            level = Reading(volts(battery, self._active, self._engine.elapsed_s))
            is_unread = self._suffers(Kind.BUS_OUTAGE)
            snapshot = snapshot._replace(
                battery=Reading(None, Quality.MISSING) if is_unread else level
            )
        if self._strokes:
            strokes, self._strokes = self._strokes, {}
            timed = (report._replace(stroke=strokes.get(j)) for j, report in enumerate(reports))
            snapshot = snapshot._replace(gates=tuple(timed))
        return snapshot._replace(flows=self._gauged_flows()) if self._flow_gauges else snapshot

    def write(self, openings: Sequence[float | None]) -> None:
        self._delivered = not (self._active and self._suffers(*OUTAGES))
        if self._delivered:
            for j, opening in enumerate(openings):
                if opening is not None and j in self._relays:
                    position, now_s = self._world.positions[j], self._engine.elapsed_s
                    opening = self._relays[j].ends_at(opening, position, now_s)
                if opening is not None:
                    self._setpoints[j] = opening

    def refresh(self) -> None:
        """The gates keep a setpoint until it is changed."""

    def close(self) -> None:
        """The water outlives any one controller, so the engine is its owner's to close."""

    def _time_strokes(self, before: Sequence[float]) -> None:
        world, feedback = self._world, self._equipment.feedback or ()
        for j, (start, end, reports) in enumerate(
            zip(before, world.positions, feedback, strict=True)
        ):
            if reports and (distance := abs(end - start)) >= LEAST_STROKE - 1e-9:
                self._strokes[j] = Stroke(distance, distance * world.travel_s[j])

    def _suffers(self, *kinds: Kind) -> bool:
        return any(fault.kind in kinds for fault in self._active)

    def _heed_watchdogs(self) -> None:
        for j, gate in enumerate(self._site.gates):
            if gate.actuator.gives_up_after(self._engine.elapsed_s - self._heard_s):
                self._setpoints[j] = self._failsafe[j]

    def _due(self) -> list[Fault]:
        now_s = self._engine.elapsed_s
        next_s = now_s + self._site.period_s
        return [f for f in self._equipment.faults if f.start_s < next_s and now_s < f.end_s]

    def _apply(self, faults: list[Fault]) -> None:
        world, gates = self._world, len(self._site.gates)
        before, self._active = self._active, faults
        world.travel_s = self._travel_s.copy()
        clear = {fault.subject: 1.0 for fault in before if fault.kind is Kind.BLOCKED}
        for kind, subject, _, _, size in faults:
            if kind is Kind.SLOW_GATE:
                world.travel_s[subject] = max(world.travel_s[subject], size or 0.0)
            elif kind is Kind.BLOCKED:
                clear[subject] = min(clear.get(subject, 1.0), 1 - (size or 0.0))
        for j, share in clear.items():
            if j < gates:
                world.clear[j] = share
            else:
                self._engine.throttle(self._site.links[j].name, share)

    def _targets(self) -> list[float]:
        targets, positions = self._setpoints.copy(), self._world.positions
        for kind, j, _, _, size in self._active:
            if kind in (Kind.STUCK_GATE, Kind.LOCAL):
                targets[j] = positions[j] if size is None else size
        return targets

    def _with_tailwaters(self, reports: tuple[GateReport, ...]) -> tuple[GateReport, ...]:
        rivers = [self._engine.tailwater(self._site.gates[j].name) for j in self._gauged]
        faults = [
            fault._replace(kind=TAILWATER_KINDS.get(fault.kind, fault.kind))
            for fault in self._active
            if fault.kind in (*TAILWATER_KINDS, Kind.BUS_OUTAGE)
        ]
        readings = self._rivers.read(rivers, faults, self._engine.elapsed_s)
        read = dict(zip(self._gauged, readings, strict=True))
        for j, paced in self._slow_rivers.items():
            read[j] = paced.shown(read[j], self._engine.elapsed_s)
        return tuple(report._replace(tailwater=read.get(j)) for j, report in enumerate(reports))

    def _gauged_flows(self) -> tuple[Reading | None, ...]:
        outages, now_s = (
            [f for f in self._active if f.kind is Kind.BUS_OUTAGE],
            self._engine.elapsed_s,
        )
        readings = self._flows.read(self._engine.downstream(), outages, now_s)
        gauges = self._flow_gauges
        return tuple(
            gauges[n].shown(q, now_s) if n in gauges else None for n, q in enumerate(readings)
        )

    def _reports(self) -> tuple[GateReport, ...]:
        feedback, now_s = self._equipment.feedback, self._engine.elapsed_s
        if feedback is None:
            return self._silent
        unheard_s = 0 if self._delivered else now_s - self._heard_s
        mute = GateReport(reachable=self._delivered, unheard_s=unheard_s)
        if self._suffers(Kind.BUS_OUTAGE):
            lost = mute._replace(position=Reading(None, Quality.MISSING, now_s - self._answered_s))
            return tuple(lost if fitted else mute for fitted in feedback)
        self._answered_s = now_s
        local = [fault.subject for fault in self._active if fault.kind is Kind.LOCAL]
        return tuple(
            mute._replace(
                position=self._positions[j].shown(Reading(position), now_s), remote=j not in local
            )
            if feedback[j]
            else mute
            for j, position in enumerate(self._world.positions)
        )
