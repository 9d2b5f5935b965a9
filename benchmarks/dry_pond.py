"""The dry pond through a record of rain, against a rule that an operator might write.

python -m benchmarks.dry_pond RAIN.csv [--forecast FILE] [--size 0.5] [--noise 0.033]

Each law's openings are played back in a bare SWMM, and the figures are read from that.
"""

import re
import shutil
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from pyswmm import Links, Nodes, Simulation

from controller.design.design import design_from_site
from controller.site.load import SiteFile, load_site
from controller.site.units import FOOT
from readers.forecast_archive import read_archive
from readers.series.options import ReadOptions
from sim.example.demo import DRY_POND
from sim.model.scenario import open_engine
from sim.rain.source import RainSource, observed_rain
from sim.study.closed_loop import Experiment, simulate

Valve = Callable[[int, float], float]
"""The opening for a period, given its number and the depth in feet."""

_EROSIVE_CFS, _DRAINED_FT, _SMALLEST_MOVE = 2.0, 0.1, 0.005


class Score(NamedTuple):
    removed_pct: float
    spill_ft3: float
    erosive_ft3: float
    drawdown_h: float
    moves_per_day: float


def resized(folder: Path, size: float) -> SiteFile:
    """The example, with every area of its pond multiplied."""
    model = DRY_POND.with_suffix(".inp")
    text = model.read_text().replace("2500 1  14000", f"{2500 * size:g} 1 {14000 * size:g}")
    (folder / model.name).write_text(text)
    text = re.sub(r"14000\.0|31500\.0", lambda n: str(float(n[0]) * size), DRY_POND.read_text())
    (folder / DRY_POND.name).write_text(text)
    return load_site(folder / DRY_POND.name)


def rule(site_file: SiteFile, rain: RainSource) -> Valve:
    """Shut for a day after rain, then 1.9 ft³/s. That too above 4 ft, and open above 4.7 ft."""
    assert rain.record is not None
    period_s, valve = site_file.site.period_s, site_file.site.gates[0].structure
    wet = rain.record.depths(period_s) > 0
    last_wet = np.maximum.accumulate(np.where(wet, np.arange(len(wet)), -np.inf))

    def opening(k: int, depth: float) -> float:
        if depth > 4.7:
            return 1.0
        if depth <= 4.0 and (k - last_wet[k]) * period_s < 86_400:
            return 0.0
        return valve.setting_for(1.9 * FOOT**3, depth * FOOT, 0.0) if depth > 0 else 1.0

    return opening


def controlled(experiment: Experiment, law: str) -> Valve:
    openings = simulate(experiment, law).trace.openings[:, 0].tolist()
    return lambda k, _: openings[k]


def score(site_file: SiteFile, rain: RainSource, valve: Valve) -> Score:
    assert rain.record is not None
    period_s, rows = site_file.site.period_s, []
    wet = rain.record.depths(period_s) > 0
    with TemporaryDirectory() as folder:
        with open_engine(site_file, rain.record) as engine:
            model = Path(shutil.copy(engine.copy, folder))
        with Simulation(str(model)) as simulation:
            links, pond = Links(simulation), Nodes(simulation)["POND"]
            gate, spillway = links["VALVE"], links["SPILLWAY"]
            simulation.start()
            simulation.step_advance(period_s)
            for k in range(len(wet)):
                gate.target_setting = opening = valve(k, pond.depth)
                next(simulation, None)
                rows.append((opening, pond.depth, gate.flow, spillway.flow))
        quality = model.with_suffix(".rpt").read_text().split("Quality Routing Continuity")[1]
    came, went = (
        float(re.findall(rf"{row} \.+ +(\S+)", quality)[0])
        for row in ("Wet Weather Inflow", "External Outflow")
    )
    openings, depths, flows, spills = np.array(rows).T
    steps = np.arange(len(wet))
    dry_for = steps - np.maximum.accumulate(np.where(wet, steps, 0))
    return Score(
        100 * (1 - went / came),
        spills.sum() * period_s,
        np.maximum(flows + spills - _EROSIVE_CFS, 0.0).sum() * period_s,
        dry_for[depths > _DRAINED_FT].max(initial=0) * period_s / 3600,
        (np.abs(np.diff(openings)) > _SMALLEST_MOVE).sum() * 86_400 / period_s / len(wet),
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("rain", type=Path)
    parser.add_argument("--law", default="open,rule,mpc")
    parser.add_argument("--forecast", default="none")
    parser.add_argument("--size", type=float, default=1.0)
    parser.add_argument("--noise", type=float, default=0.0, metavar="FEET")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        site_file = resized(Path(folder), arguments.size)
        rain = observed_rain(arguments.rain, site_file.site, ReadOptions())
        design, noise = design_from_site(site_file.site), arguments.noise * FOOT
        archive = Path(arguments.forecast)
        forecast = read_archive(archive) if archive.exists() else arguments.forecast
        experiment = Experiment(site_file, design, rain, noise, forecast=forecast)
        for law in arguments.law.split(","):
            valve = rule(site_file, rain) if law == "rule" else controlled(experiment, law)
            figures = score(site_file, rain, valve)._asdict()
            print(
                law,
                *(f"{key} {value:,.1f}" for key, value in figures.items()),
                sep="  ",
                flush=True,
            )


if __name__ == "__main__":
    main()
