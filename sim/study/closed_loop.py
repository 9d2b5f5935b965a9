"""Run laws against SWMM, through the very cycle that runs in the field."""

import time
from array import array
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from random import Random
from statistics import median

from controller.cycle import run_cycle
from controller.design.design import Design, design_from_site
from controller.laws.controller import Controller
from controller.service.alarms import Alarm, AlarmBook
from controller.site.load import SiteFile
from controller.site.model import Site
from controller.state import State
from controller.supervision.events import Condition
from controller.theory.ledger import Ledger
from hal.clock import SimulatedClock
from hal.errors import InputError, suggest
from hal.forecast.config import USUAL_MAX_AGE_S
from hal.port import Snapshot
from hal.swmm.engine import Engine
from readers.forecast_archive import Archive
from readers.rain.record import Rain
from sim.faults.draw import USUAL_KINDS, random_faults
from sim.faults.fault import Fault, Kind, describe
from sim.faults.pacing import Pace
from sim.faults.site import Equipment, SimulatedSite
from sim.forecast.feed import ArchiveFeed, Feed, make_feed
from sim.forecast.skill import Skill, skill
from sim.model.runoff import Hydrograph, land_before, runoff
from sim.model.scenario import model_rain, open_engine
from sim.rain.source import MODEL_RAIN, RainSource
from sim.study.baselines import LevelLaw
from sim.study.progress import Progress
from sim.study.recorder import Recorder
from sim.study.results import Run
from sim.study.watershed import Watershed

AS_BUILT = "as-built"
_LEVEL_CONTROL = ("level", "hold")  # The second is its name in the first releases.
LAWS = (AS_BUILT, "open", *_LEVEL_CONTROL, "static", "pgc", "mpc")


@dataclass(frozen=True)
class Experiment:
    site_file: SiteFile
    design: Design
    rain: RainSource = MODEL_RAIN
    noise: float = 0.0
    """Standard deviation of the level readings."""
    seed: int = 0
    faults: Sequence[Fault] = ()
    forecast: str | Archive = "none"
    """Or "perfect", "noisy", or real ones."""
    depths: Sequence[float] = ()
    """Those that the basins start at, if not the model's own."""
    split: bool = False
    """Whether it runs on several gateways, with a coordinator."""


def parse_laws(text: str) -> list[str]:
    laws = list(dict.fromkeys(word.strip() for word in text.split(",")))
    for law in laws:
        if law not in LAWS:
            raise InputError(f"--law: there is no law {law!r}. {suggest(law, LAWS)}")
    return laws


def reads_forecasts(site: Site, law: str, *, split: bool = False) -> bool:
    """A hold gives way to a forecast storm under every law that keeps it. A coordinator plans."""
    holds = any(basin.hold for basin in site.basins)
    return law == "mpc" or ((holds or split) and law not in (AS_BUILT, "open"))


def duration_s(experiment: Experiment) -> int:
    with open_engine(experiment.site_file, experiment.rain.record) as engine:
        return int(engine.duration_s)


def with_faults(experiment: Experiment, named: Sequence[Fault], drawn: int) -> Experiment:
    """The experiment with the named faults, and that many more drawn from its seed."""
    site, end_s = experiment.site_file.site, duration_s(experiment)
    for fault in named:
        if fault.kind is Kind.LINK and not experiment.split:
            raise InputError("--fault link strikes the link to a coordinator. Add --split.")
        if fault.start_s >= end_s:
            raise InputError(
                f"--fault {describe(fault, site)}: the run ends at hour {end_s / 3600:g}. "
                "Start the fault earlier."
            )
    kinds = (*USUAL_KINDS, Kind.LINK) if experiment.split else USUAL_KINDS
    more = random_faults(site, Random(experiment.seed), drawn, end_s, kinds)
    return replace(experiment, faults=(*named, *more))


def simulate(experiment: Experiment, law: str, progress: Progress = lambda _: None) -> Run:
    if law == AS_BUILT:
        return _as_built(experiment, progress)
    began = time.perf_counter()
    site = experiment.site_file.site
    control = _control(experiment, law)
    feed = (
        _feed(experiment, _rain(experiment))
        if experiment.forecast != "none" and reads_forecasts(site, law, split=experiment.split)
        else None
    )
    clock = SimulatedClock()
    wide_open = [1.0] * len(site.gates)
    cycle_s, covered = array("f"), list[bool]()
    book, alarms = AlarmBook(site.period_s), list[Alarm]()
    with _engine(experiment) as engine:
        recorder = Recorder(site, engine, experiment.rain.record)
        port = SimulatedSite(site, engine, _equipment(experiment), recorder.add, feed)
        port.connect(clock)
        for now_s in range(0, engine.duration_s, site.period_s):
            progress(now_s / engine.duration_s)
            covered.append(False)
            if control is None:
                port.write(wide_open)
            elif port.powered:
                snapshot = port.read()
                before = time.perf_counter()
                openings, conditions = control.cycle(snapshot)
                cycle_s.append(time.perf_counter() - before)
                covered[-1] = law not in _LEVEL_CONTROL and control.was_covered
                port.write(openings)
                if conditions or book.entries:
                    alarms += book.start(conditions, clock.utc())
                    book.end_all_but(conditions, clock.utc())
            clock.sleep(site.period_s)
            port.catch_up()
        state = control.summary() if control else None
        run = recorder.finish(
            fallback_cycles=state.fallback_cycles if state else 0,
            cycle_us_median=1e6 * median(cycle_s or [0.0]),
            wall_s=time.perf_counter() - began,
            ledger=state.ledger if state else Ledger(),
            alarms=alarms,
            covered=covered,
        )
        if state:
            run = replace(run, metrics=replace(run.metrics, lessons=state.learning.lessons))
        return _with_loads(run, engine)


def all_held(experiment: Experiment, progress: Progress) -> Run:
    """With every way out shut that can be. What then passes a place, no control can hold back."""
    site, rain = experiment.site_file.site, experiment.rain.record
    with _engine(experiment) as engine:
        for link in site.links:
            with suppress(InputError):  # A pipe cannot be shut.
                engine.throttle(link.name, 0.0)
        return _untouched(site, engine, rain, progress)


def stuck_at(experiment: Experiment, opening: float) -> Run:
    """With every gate there from the start."""
    site = experiment.site_file.site
    with _engine(experiment) as engine:
        for j in range(len(site.gates)):
            engine.set_opening(j, opening)
        return _with_loads(_untouched(site, engine, experiment.rain.record, lambda _: None), engine)


def _engine(experiment: Experiment, *, as_built: bool = False) -> Engine:
    site_file, rain = experiment.site_file, experiment.rain.record
    return open_engine(site_file, rain, as_built=as_built, depths=experiment.depths)


def _as_built(experiment: Experiment, progress: Progress) -> Run:
    """The model under its own rules and settings. No gate is touched, so it meets no fault."""
    site, rain = experiment.site_file.site, experiment.rain.record
    with _engine(experiment, as_built=True) as engine:
        return _with_loads(_untouched(site, engine, rain, progress), engine)


def _untouched(site: Site, engine: Engine, rain: Rain | None, progress: Progress) -> Run:
    began, recorder = time.perf_counter(), Recorder(site, engine, rain)
    while engine.elapsed_s < engine.duration_s:
        progress(engine.elapsed_s / engine.duration_s)
        engine.advance(site.period_s)
        recorder.add(engine.depths(), engine.settings())
    wall_s = time.perf_counter() - began
    return recorder.finish(fallback_cycles=0, cycle_us_median=0.0, wall_s=wall_s)


def _with_loads(run: Run, engine: Engine) -> Run:
    """SWMM gives these only once its run has ended."""
    return replace(run, metrics=replace(run.metrics, pollutants=engine.end()))


class _OneGateway:
    def __init__(self, controller: Controller) -> None:
        self._controller, self.was_covered = controller, False
        self._state: State | None = None

    def cycle(self, snapshot: Snapshot) -> tuple[Sequence[float | None], Sequence[Condition]]:
        forced = self._state.ledger.forced_cycles if self._state else 0
        self._state, decision = run_cycle(self._controller, self._state, snapshot)
        self.was_covered = self._state.ledger.forced_cycles == forced
        return decision.openings, decision.conditions

    def summary(self) -> State | None:
        return self._state


def _control(experiment: Experiment, law: str) -> _OneGateway | Watershed | None:
    """`open` is the site with no controller at all, so it has no guard and heeds no limit."""

    def controller(site: Site, design: Design | None = None) -> Controller:
        chosen = LevelLaw(site, noisy=experiment.noise > 0) if law in _LEVEL_CONTROL else law
        return Controller(site, design or design_from_site(site), chosen)

    if law == "open":
        return None
    if experiment.split:
        table = experiment.site_file.table
        return Watershed(table, controller, experiment.faults, experiment.seed)
    return _OneGateway(controller(experiment.site_file.site, experiment.design))


def forecast_skill(experiment: Experiment) -> Skill | None:
    """None where there is nothing to score. Raises InputError if an archive misses the rain."""
    if experiment.forecast in ("none", "perfect"):
        return None
    rain = _rain(experiment)
    feed = _feed(experiment, rain)
    return skill(feed, rain) if feed else None


def runoff_before(experiment: Experiment) -> Hydrograph | None:
    """From the site's catchments as they were before building, if it has any."""
    catchments = experiment.site_file.table.catchments
    return runoff(map(land_before, catchments), _rain(experiment)) if catchments else None


def _rain(experiment: Experiment) -> Rain:
    return experiment.rain.record or model_rain(experiment.site_file)


def _feed(experiment: Experiment, rain: Rain) -> Feed | None:
    site_file, forecast = experiment.site_file, experiment.forecast
    if isinstance(forecast, str):
        return make_feed(forecast, rain, experiment.seed, site_file.site.horizon_s)
    table = site_file.table.forecast
    return ArchiveFeed(forecast, rain, table.max_age_s if table else USUAL_MAX_AGE_S)


def _equipment(experiment: Experiment) -> Equipment:
    """With faults, gates take their time, and report back unless the site file says otherwise."""
    site_file, feedback = experiment.site_file, None
    if any(fault.kind is not Kind.LINK for fault in experiment.faults):
        actuators = site_file.table.actuators
        feedback = [
            not actuators or actuators[gate.name].position is not None
            for gate in site_file.site.gates
        ]
    site, table = site_file.site, site_file.table
    rivers = {j: table.tailwaters.get(gate.name) for j, gate in enumerate(site.gates)}
    gauges = {n: table.gauges.get(place.name) for n, place in enumerate(site.places)}
    river_paces, gauge_paces = (
        {n: Pace(gauge.interval_s) for n, gauge in each.items() if gauge and gauge.interval_s}
        for each in (rivers, gauges)
    )
    equipment = Equipment(experiment.faults, experiment.noise, experiment.seed, feedback)
    return equipment._replace(river_paces=river_paces, gauge_paces=gauge_paces)
