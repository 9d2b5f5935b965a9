"""Run the production loop through one trial, and judge it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, timedelta
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from controller.cycle import Controller, Decision, State
from controller.design.design import Design, design_from_site
from controller.service.loop import serve
from controller.service.record import CycleRecord
from controller.service.restart import Bookmark, Memory
from controller.service.storage.journal import Journal
from controller.service.storage.store import Store
from controller.site.failsafe import failsafe_openings
from controller.site.load import SiteFile
from hal.clock import Clock, SimulatedClock
from hal.swmm.engine import Engine
from sim.campaign.invariants import History, Truth, broken_invariants, limit_excesses
from sim.campaign.trial import Trial
from sim.faults.fault import Fault, Kind
from sim.faults.site import SimulatedSite
from sim.forecast.feed import make_feed
from sim.model.scenario import open_engine

# Less than this is SWMM's rounding, not a flood.
_LEAST_OVERFLOW = 1.0


class Outcome(NamedTuple):
    seed: int
    faults: Sequence[Fault]
    broken: dict[str, str]
    overflow: float
    failsafe_overflow: float
    full_pond_overflow: float
    """The same, but with the ponds kept until the rain begins, as the controller keeps them."""
    excused: Counter[str]
    """Periods over a strict limit, by their excuse."""

    @property
    def worse(self) -> bool:
        return self.overflow > self.failsafe_overflow + _LEAST_OVERFLOW

    @property
    def worse_from_full_ponds(self) -> bool:
        return self.worse and self.overflow > self.full_pond_overflow + _LEAST_OVERFLOW

    @property
    def worse_for_waiting(self) -> bool:
        """Whether keeping the ponds until it rains is enough to lose to the baseline."""
        return self.full_pond_overflow > self.failsafe_overflow + _LEAST_OVERFLOW

    @property
    def better(self) -> bool:
        return self.overflow < self.failsafe_overflow - _LEAST_OVERFLOW


def run_trial(trial: Trial) -> Outcome:
    history = control(trial)
    first_rain_s = float(trial.rain.times_s[trial.rain.cumulative == 0][-1])
    return Outcome(
        seed=trial.seed,
        faults=trial.equipment.faults,
        broken=broken_invariants(history),
        overflow=history.overflow,
        failsafe_overflow=failsafe_overflow(trial),
        full_pond_overflow=failsafe_overflow(trial, first_rain_s),
        excused=Counter(excuse for _, _, excuse in limit_excesses(history) if excuse),
    )


def failsafe_overflow(trial: Trial, shut_until_s: float = 0.0) -> float:
    """With the gates left at fail-safe, through the same rain and the same faults."""
    site, clock = trial.site_file.site, SimulatedClock()
    with open_engine(trial.site_file, trial.rain) as engine:
        port = SimulatedSite(site, engine, trial.equipment)
        port.connect(clock)
        shut, failsafe = [0.0] * len(site.gates), failsafe_openings(site)
        for time_s in range(0, engine.duration_s, site.period_s):
            port.write(shut if time_s < shut_until_s else failsafe)
            clock.sleep(site.period_s)
            port.catch_up()
        return sum(engine.overflows())


def control(trial: Trial) -> History:
    """Each power outage ends the service without warning. The next finds only its journal."""
    site_file, site, faults = trial.site_file, trial.site_file.site, trial.equipment.faults
    design = design_from_site(site)
    outages = [fault for fault in faults if fault.kind is Kind.POWER_OUTAGE]
    with open_engine(site_file, trial.rain) as engine, TemporaryDirectory() as folder:
        log = _Log(engine)
        feed = make_feed(trial.forecast, trial.rain, trial.seed, site.horizon_s)
        port = SimulatedSite(site, engine, trial.equipment, log.add_truth, feed)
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
        overflow = sum(engine.overflows())
    return History(site, faults, log.truths, log.setpoints, log.decisions, log.errors, overflow)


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
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.truths = {0: Truth(engine.depths(), (), engine.flows())}
        self.setpoints: dict[int, Sequence[float | None]] = {}
        self.decisions: dict[int, Decision] = {}
        self.errors: dict[int, str] = {}

    def add_truth(self, depths: Sequence[float], positions: Sequence[float]) -> None:
        self.truths[self._engine.elapsed_s] = Truth(depths, tuple(positions), self._engine.flows())

    def add_cycle(self, record: CycleRecord) -> None:
        time_s = self._engine.elapsed_s
        self.setpoints[time_s] = record.openings
        if record.decision:
            self.decisions[time_s] = record.decision
        else:
            self.errors[time_s] = "the cycle failed"


def _holds(faults: Sequence[Fault], time_s: float) -> bool:
    return any(fault.start_s <= time_s < fault.end_s for fault in faults)
