"""Overflow against error, as the risk key varies and as a mean forecast's safety factor does.

python -m benchmarks.forecast_risk RAIN.csv MEMBERS.csv.gz --out risk.png
"""

from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from benchmarks.sites import FIXTURES
from controller.design.design import design_from_site
from controller.site.load import load_site
from controller.site.units import FOOT
from hal.forecast.rainfall import Span
from readers.forecast_archive import Archive, read_archive
from readers.series.options import ReadOptions
from sim.rain.source import observed_rain
from sim.report.chart import dress
from sim.study.closed_loop import Experiment, simulate

_LIMITS_CFS = (3.0, 2.0, 1.5)
_CURVES = {"overflow_cost": (2.0, 5.0, 20.0, 100.0), "forecast_safety_factor": (1.25, 1.75, 2.5)}
_LABELS = {"overflow_cost": "members", "forecast_safety_factor": "their mean"}


class Case(NamedTuple):
    limit_cfs: float
    key: str
    value: float


class Point(NamedTuple):
    overflow_ft3: float
    error_ft: float
    moves: float
    wall_s: float


def mean_of(archive: Archive) -> Archive:
    runs = [
        run._replace(spans=tuple(Span(each.start_s, each.end_s, each.depth) for each in run.spans))
        for run in archive.runs
    ]
    return archive._replace(runs=runs)


def measure(rain: Path, members: Path, case: Case) -> Point:
    site_file, archive = load_site(FIXTURES / "three_basins_limited.toml"), read_archive(members)
    limit = replace(site_file.site.limits[0], max_flow=case.limit_cfs * FOOT**3)
    site = replace(site_file.site, limits=(limit,))
    if case.key == "overflow_cost":
        site = replace(site, overflow_cost=case.value)
    else:
        site, archive = replace(site, forecast_factor=case.value), mean_of(archive)
    source, design = observed_rain(rain, site, ReadOptions()), design_from_site(site)
    experiment = Experiment(replace(site_file, site=site), design, source, forecast=archive)
    metrics = simulate(experiment, "mpc").metrics
    overflow, error = sum(metrics.overflow.values()) / FOOT**3, metrics.mean_error / FOOT
    return Point(overflow, error, metrics.moves_per_gate_day, metrics.wall_s)


def plot(points: dict[Case, Point], path: Path) -> None:
    figure = Figure(figsize=(9, 3), layout="constrained")
    for limit, axes in zip(_LIMITS_CFS, figure.subplots(1, len(_LIMITS_CFS)), strict=True):
        for key, colour in zip(_CURVES, ("#0072b2", "#d55e00"), strict=True):
            curve = [points[Case(limit, key, value)] for value in _CURVES[key]]
            errors, overflows = [p.error_ft for p in curve], [p.overflow_ft3 / 1000 for p in curve]
            axes.plot(errors, overflows, "o-", color=colour, label=f"{_LABELS[key]}, by {key}")
            for value, place in zip(_CURVES[key], zip(errors, overflows, strict=True), strict=True):
                axes.annotate(f"{value:g}", place, (4, 3), textcoords="offset points", size=8)
        axes.set(title=f"Limit {limit:g} ft³/s", xlabel="Mean error, ft", ylim=0)
        axes.margins(0.12)
        dress(axes)
    figure.axes[0].set_ylabel("Overflow, 1,000 ft³")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.savefig(path)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("rain", type=Path)
    parser.add_argument("members", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    cases = [Case(cfs, key, v) for cfs in _LIMITS_CFS for key in _CURVES for v in _CURVES[key]]
    points = {}
    with ProcessPoolExecutor(arguments.jobs) as pool:
        results = pool.map(partial(measure, arguments.rain, arguments.members), cases)
        for case, point in zip(cases, results, strict=True):
            points[case] = point
            print(case, point, flush=True)
    plot(points, arguments.out)


if __name__ == "__main__":
    main()
