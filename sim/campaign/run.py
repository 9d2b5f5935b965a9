"""Run the production loop through one trial, and judge it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, timedelta
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from controller.cycle import Decision
from controller.design.design import Design, design_from_site
from controller.laws.controller import Controller
from controller.service.loop import serve
from controller.service.record import CycleRecord
from controller.service.storage.journal import Journal
from controller.service.storage.restart import Bookmark, Memory
from controller.service.storage.store import Store
from controller.site.failsafe import failsafe_openings, unattended_opening
from controller.site.load import SiteFile
from controller.site.model import Site
from controller.site.schema import SwmmTable
from controller.state import State
from controller.supervision.events import Condition
from hal.clock import Clock, SimulatedClock
from hal.swmm.engine import Engine
from sim.campaign.cabinets import never_exercised, spills_caused_by_an_exercise
from sim.campaign.ensembles import ENSEMBLE, EnsembleFeed
from sim.campaign.excuses import Excuse, over_their_caps
from sim.campaign.history import History, Truth
from sim.campaign.invariants import judge
from sim.campaign.trial import Trial, with_tables
from sim.campaign.twins import spills_caused_by_a_fault
from sim.campaign.watersheds import as_one_site
from sim.faults.fault import Fault, Kind
from sim.faults.site import SimulatedSite
from sim.forecast.feed import Feed, make_feed
from sim.model.scenario import open_engine
from sim.study.watershed import Watershed


class Outcome(NamedTuple):
    seed: int
    broken: dict[str, str]
    excused: Counter[Excuse]
    periods: int
    overflow: float


def run_trial(trial: Trial) -> Outcome:
    history = control(trial)

    def under(faults: Sequence[Fault]) -> Trial:
        return trial._replace(equipment=trial.equipment._replace(faults=faults))

    verdict = judge(
        history, (lambda faults: control(under(faults)).spill, lambda f: spill_left_open(under(f)))
    )
    if (name := spills_caused_by_a_fault.__name__) in verdict.broken:
        verdict.broken[name] += _hindsight(trial, history)
    for why in spills_caused_by_an_exercise(history, lambda: control(never_exercised(trial)).spill):
        verdict.broken[spills_caused_by_an_exercise.__name__] = why
    return Outcome(trial.seed, *verdict, len(history.periods), history.spill)


def _hindsight(trial: Trial, history: History) -> str:
    """It excuses nothing, but tells a slow answer to a blockage from the risk of any hold."""
    blocked_s = [fault.start_s for fault in history.faults if fault.kind is Kind.BLOCKED]
    if not blocked_s:
        return ""
    sent = {t: each for t, each in history.setpoints.items() if t < min(blocked_s)}
    saved = max(history.spill - spill_left_open(trial, sent), 0.0)
    return f"; a valve opened as it was blocked would have saved {saved:,.0f} m³"


def failures(outcomes: Sequence[Outcome]) -> list[str]:
    """Why a campaign has failed. It passes if there is nothing."""
    found = [f"seed {each.seed}: {why}" for each in outcomes for why in each.broken.values()]
    excused = sum((each.excused for each in outcomes), Counter[Excuse]())
    return [*found, *over_their_caps(excused, sum(each.periods for each in outcomes))]


def control(trial: Trial) -> History:
    """Each power outage ends the service without warning. The next finds only its journal."""
    if trial.is_split:
        return _control_split(trial)
    site, faults = trial.site_file.site, trial.equipment.faults
    design = design_from_site(site)
    outages = [fault for fault in faults if fault.kind is Kind.POWER_OUTAGE]
    with TemporaryDirectory() as folder, _engine(trial, Path(folder)) as engine:
        log = _Log(site, engine)
        port = SimulatedSite(site, engine, trial.equipment, log.add_truth, _feed(trial))
        times_s = range(0, engine.duration_s, site.period_s)
        for down, spell in groupby(times_s, lambda time_s: _holds(outages, time_s)):
            cycles = len(list(spell))
            now = engine.start.replace(tzinfo=UTC) + timedelta(seconds=engine.elapsed_s)
            clock = SimulatedClock(now)
            port.connect(clock)
            if not down:
                with _journal(
                    Path(folder) if outages else None, trial, design, clock, cycles
                ) as journal:
                    controller, hear = Controller(site, design), [log.add_cycle]
                    serve(
                        controller,
                        port,
                        clock,
                        lambda: False,
                        cycles,
                        journal=journal,
                        listeners=hear,
                    )
            clock.sleep(cycles * site.period_s - clock.monotonic())
            port.catch_up()
    seen = log.truths, log.setpoints, log.decisions, log.alarms, log.errors
    paces = trial.equipment.paces, trial.equipment.position_pace
    return History(_true_site(trial), faults, *seen, *paces, site)


def _control_split(trial: Trial) -> History:
    site, faults, clock = trial.site_file.site, trial.equipment.faults, SimulatedClock()
    watershed = Watershed(
        trial.site_file.table,
        lambda own: Controller(own, design_from_site(own)),
        faults,
        trial.seed,
    )
    allowances: dict[int, Sequence[bool]] = {}
    with TemporaryDirectory() as folder, _engine(trial, Path(folder)) as engine:
        log = _Log(site, engine)
        port = SimulatedSite(site, engine, trial.equipment, log.add_truth, _feed(trial))
        port.connect(clock)
        for time_s in range(0, engine.duration_s, site.period_s):
            if port.powered:
                log.setpoints[time_s], conditions = watershed.cycle(port.read())
                port.write(log.setpoints[time_s])
                log.decisions[time_s], allowances[time_s] = as_one_site(watershed, conditions)
                raised = (a.condition for each in watershed.gateways for a in each.book.active)
                log.alarms[time_s] = frozenset([*raised, *conditions])
            clock.sleep(site.period_s)
            port.catch_up()
    seen = log.truths, log.setpoints, log.decisions, log.alarms, log.errors
    paces = trial.equipment.paces, trial.equipment.position_pace
    return History(_true_site(trial), faults, *seen, *paces, site, allowances)


def spill_left_open(trial: Trial, sent: Mapping[int, Sequence[float | None]] = {}) -> float:
    """With each gate as wide as a strict limit lets it be left, but when it was `sent` less."""
    site, clock = trial.site_file.site, SimulatedClock()
    true = _true_site(trial)
    openings = [
        min(unattended_opening(each, j, 1.0) for each in (site, true))
        for j in range(len(site.gates))
    ]
    with TemporaryDirectory() as folder, _engine(trial, Path(folder)) as engine:
        log = _Log(site, engine)
        port = SimulatedSite(site, engine, trial.equipment, log.add_truth)
        port.connect(clock)
        while engine.elapsed_s < engine.duration_s:
            port.write(sent.get(engine.elapsed_s, openings))
            clock.sleep(site.period_s)
            port.catch_up()
        return sum(log.truths[engine.elapsed_s].spilled)


def _true_site(trial: Trial) -> Site:
    """The true ratings and land, with the devices that the trial has since been given."""
    site, true = trial.site_file.site, trial.true_site
    if true is None:
        return site
    basins = [
        replace(ours, catchment=theirs.catchment)
        for ours, theirs in zip(site.basins, true.basins, strict=True)
    ]
    gates = [
        replace(ours, structure=ours.structure.rated(true.most_flow(theirs) / site.most_flow(ours)))
        for ours, theirs in zip(site.gates, true.gates, strict=True)
    ]
    return replace(site, basins=tuple(basins), gates=tuple(gates))


def _feed(trial: Trial) -> Feed | None:
    horizon_s = trial.site_file.site.horizon_s
    if trial.forecast == ENSEMBLE:
        return EnsembleFeed(trial.rain, trial.seed, horizon_s)
    return make_feed(trial.forecast, trial.rain, trial.seed, horizon_s)


def _engine(trial: Trial, folder: Path) -> Engine:
    site_file = trial.site_file
    if trial.model:
        (folder / "drawn.inp").write_text(trial.model, encoding="utf-8")
        site_file = with_tables(site_file, swmm=SwmmTable(model=str(folder / "drawn.inp")))
    return open_engine(site_file, trial.rain)


@contextmanager
def _journal(
    folder: Path | None, trial: Trial, design: Design, clock: Clock, cycles: int
) -> Iterator[Journal | None]:
    if folder is None:
        yield None
        return
    with closing(Store(folder, clock)) as store:
        yield _LastCycleOnly(store, trial.site_file, design, cycles)


class _LastCycleOnly(Journal):
    """A restart reads only the last commit, and making them all would triple a run's time."""

    def __init__(self, store: Store, site_file: SiteFile, design: Design, cycles: int) -> None:
        super().__init__(store, site_file, design)
        self._cycles_left = cycles

    def commit(
        self, record: CycleRecord, before: State, bookmark: Bookmark, memory: Memory
    ) -> bool:
        self._cycles_left -= 1
        return self._cycles_left > 0 or super().commit(record, before, bookmark, memory)


class _Log:
    def __init__(self, site: Site, engine: Engine) -> None:
        self._site, self._engine = site, engine
        self.truths: dict[int, Truth] = {}
        self._over_spillways = [0.0] * len(site.basins)
        self.add_truth(engine.depths(), failsafe_openings(site))
        self.alarms: dict[int, frozenset[Condition]] = {}
        self.setpoints: dict[int, Sequence[float | None]] = {}
        self.decisions: dict[int, Decision] = {}
        self.errors: dict[int, str] = {}

    def add_truth(self, depths: Sequence[float], positions: Sequence[float]) -> None:
        engine = self._engine
        tailwaters = [engine.tailwater(gate.name) for gate in self._site.gates]
        # SWMM keeps no total for a link.
        for way, flow in zip(self._site.spillways, engine.spills(), strict=True):
            self._over_spillways[way.source] += flow * self._site.period_s
        spilled = [sum(each) for each in zip(engine.overflows(), self._over_spillways, strict=True)]
        received = [each.inflow_volume for each in engine.throughputs()]
        truth = Truth(depths, tuple(positions), engine.flows(), spilled, tailwaters, received)
        self.truths[engine.elapsed_s] = truth

    def add_cycle(self, record: CycleRecord) -> None:
        time_s = self._engine.elapsed_s
        self.setpoints[time_s] = record.openings
        self.alarms[time_s] = frozenset(Condition(a.code, a.subject) for a in record.alarms)
        if record.decision:
            self.decisions[time_s] = record.decision
        else:
            self.errors[time_s] = "the cycle failed"


def _holds(faults: Sequence[Fault], time_s: float) -> bool:
    return any(fault.start_s <= time_s < fault.end_s for fault in faults)
