"""Collect SWMM's true values through a run, and reduce them to metrics."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from controller.service.alarms import Alarm
from controller.site.measures import SMALLEST_MOVE, drained_depth
from controller.site.model import Site
from controller.theory.ledger import Ledger
from hal.swmm.engine import Engine
from readers.rain.record import Rain
from sim.study.results import Array, Coverage, Metrics, Overrun, Run, Trace

_NO_LEDGER = Ledger()


class Recorder:
    def __init__(self, site: Site, engine: Engine, rain: Rain | None) -> None:
        self._site, self._engine, self._rain = site, engine, rain
        self._rows = array("d")
        self._first_depths = engine.depths()
        self._positions, self._spills, self._downstream = array("d"), array("d"), array("d")

    def add(self, depths: Sequence[float], positions: Sequence[float]) -> None:
        """Record the period that has just ended."""
        engine = self._engine
        intensity = 0.0 if self._rain else engine.rain_intensity()
        whole = engine.elapsed_s, intensity, engine.discharge()
        self._rows.fromlist([*whole, *depths, *engine.settings(), *engine.flows()])
        self._positions.extend(positions)
        if self._site.spillways:
            self._spills.fromlist(engine.spills())
        if self._site.places:
            self._downstream.fromlist(engine.downstream())

    def finish(
        self,
        *,
        fallback_cycles: int,
        cycle_us_median: float,
        wall_s: float,
        ledger: Ledger = _NO_LEDGER,
        alarms: Iterable[Alarm] = (),
        covered: Sequence[bool] = (),
    ) -> Run:
        """`covered` says of each period whether its cycle was booked under the guarantee."""
        site, engine, trace = self._site, self._engine, self._trace()
        names = [basin.name for basin in site.basins]
        positions = np.frombuffer(self._positions).reshape(trace.openings.shape)
        # SWMM keeps no total for a link.
        spills = _durations(trace.time_s) @ np.array(self._spills).reshape(
            len(positions), len(site.spillways)
        )
        moves = np.count_nonzero(np.abs(np.diff(positions, axis=0)) > SMALLEST_MOVE)
        lowest = np.minimum(trace.depths.min(axis=0), self._first_depths)
        throughputs, overruns = (
            engine.throughputs(),
            _overruns(site, trace, engine.peaks_downstream()),
        )
        metrics = Metrics(
            mean_error=float(trace.error.mean()),
            mean_square_error=float(np.square(trace.error).mean()),
            overflow=dict(zip(names, engine.overflows(), strict=True)),
            peak_depth=dict(zip(names, engine.peak_depths(), strict=True)),
            lowest_depth=dict(zip(names, lowest.tolist(), strict=True)),
            final_depth=dict(zip(names, engine.depths(), strict=True)),
            over_limit_volume=sum(each.volume for _, each in overruns),
            limits=dict(overruns),
            moves_per_gate_day=float(moves / len(site.gates) / (engine.elapsed_s / 86_400)),
            fallback_cycles=fallback_cycles,
            cycle_us_median=cycle_us_median,
            wall_s=wall_s,
            ledger=ledger,
            coverage=_coverage(trace, covered),
            alarms=dict(sorted(Counter(alarm.code.value for alarm in alarms).items())),
            accounts=engine.accounts(),
            spill=dict(zip((way.name for way in site.spillways), spills.tolist(), strict=True)),
            peak_flow=dict(zip((g.name for g in site.gates), engine.peak_flows(), strict=True)),
            throughput=dict(zip(names, throughputs, strict=True)),
            detention_s={
                name: detention_s(
                    site, i, trace.time_s, trace.depths[:, i], throughputs[i].inflow_volume
                )
                for i, name in enumerate(names)
            },
            drawdown_s={
                name: drawdown_s(site, i, trace.time_s, trace.depths[:, i], trace.rain)
                for i, name in enumerate(names)
            },
        )
        return Run(trace, metrics, engine.start, engine.rain_total())

    def _trace(self) -> Trace:
        site = self._site
        widths = np.cumsum([1, 1, 1, len(site.basins), len(site.gates), len(site.gates)])
        table = np.frombuffer(self._rows).reshape(-1, widths[-1])
        time_s, intensity, discharge, depths, openings, flows = np.split(table, widths[:-1], axis=1)
        time_s = time_s[:, 0]
        if self._rain:
            fallen = np.interp(time_s, self._rain.times_s, self._rain.cumulative)
            rain = np.diff(fallen, prepend=0.0)
        else:
            rain = intensity[:, 0] * _durations(time_s)
        targets = [site.basins[i].aim for i in site.tracked]
        error = np.linalg.norm(depths[:, site.tracked] - targets, axis=1)
        downstream = np.array(self._downstream).reshape(len(time_s), len(site.places))
        return Trace(time_s, rain, depths, openings, flows, error, discharge[:, 0], downstream)


def _coverage(trace: Trace, covered: Sequence[bool]) -> Coverage:
    if not any(covered):
        return Coverage()
    squared, is_covered = np.square(trace.error), np.array(covered)
    share = squared[is_covered].sum() / squared.sum() if squared.any() else is_covered.mean()
    return Coverage(float(is_covered.mean()), float(share))


def _durations(time_s: Array) -> Array:
    return np.diff(time_s, prepend=0.0)


def _overruns(site: Site, trace: Trace, peaks: Sequence[float]) -> list[tuple[str, Overrun]]:
    """`peaks` are the places', which may fall between two periods' ends."""
    lengths_s = _durations(trace.time_s)

    def overrun(flows: Array, most: float, peak: float = 0.0) -> Overrun:
        excess = np.maximum(flows - most, 0.0)
        seconds = float((excess > 0) @ lengths_s)
        return Overrun(max(peak, float(flows.max())), float(excess @ lengths_s), seconds)

    return [
        (limit.name, overrun(trace.flows[:, limit.gates].sum(axis=1), limit.max_flow))
        for limit in site.limits
    ] + [
        (place.name, overrun(flows, place.max_flow, peak))
        for place, flows, peak in zip(site.places, trace.downstream.T, peaks, strict=True)
    ]


def detention_s(site: Site, i: int, time_s: Array, depths: Array, inflow_volume: float) -> float:
    """The mean stored volume over the mean inflow. A permanent pool counts."""
    basin = site.basins[i]
    grid = np.linspace(0.0, max(basin.full_depth, depths.max()), 400)
    volumes = np.interp(depths, grid, [basin.storage.volume(depth) for depth in grid])
    stored = float(volumes @ np.diff(time_s, prepend=0.0))
    return stored / inflow_volume if inflow_volume > 0 else 0.0


def drawdown_s(site: Site, i: int, time_s: Array, depths: Array, rain: Array) -> float:
    """The longest time from the last rain until it has drained.

    In a run without rain, it counts from the last rise of the water.
    """
    is_wet = depths > drained_depth(site, i)
    is_fed = rain > 0 if rain.any() else np.diff(depths, prepend=depths[0]) > 1e-4
    last_fed_s = np.maximum.accumulate(np.where(is_fed, time_s, 0.0))
    return float((time_s - last_fed_s)[is_wet].max(initial=0.0))
