"""A simulated year under each law, against SWMM alone on the same model and rain."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from pyswmm import Nodes, Simulation

from benchmarks.figure import Figure, Options
from benchmarks.sites import FIXTURES
from benchmarks.timing import timed
from controller.design.design import design_from_site
from controller.site.load import load_site
from controller.site.model import Site
from sim.model.scenario import open_engine
from sim.study.closed_loop import Experiment, simulate

# The site, the law, and how many times as long as SWMM alone it may take.
_RUNS = (
    ("three_basins", "pgc", 8),
    ("three_basins", "mpc", 12),
    ("three_basins_limited", "mpc", 30),
)


def measure(options: Options) -> Iterator[Figure]:
    for name, law, most in _RUNS:
        site_file = load_site(FIXTURES / f"{name}.toml")
        site = site_file.site
        experiment = Experiment(site_file, design_from_site(site), options.rain(site))
        with TemporaryDirectory() as folder:
            with open_engine(site_file, experiment.rain.record) as engine:
                model = Path(shutil.copy(engine.copy, folder))
            # On both sides of the run, since a shared machine's speed drifts.
            before_s, _ = timed(_swmm_alone, model, site)
            run_s, _ = timed(simulate, experiment, law)
            after_s, _ = timed(_swmm_alone, model, site)
        alone_s = (before_s + after_s) / 2
        yield Figure(f"{name}, SWMM alone", alone_s, "s")
        yield Figure(f"{name}, {law}", run_s, "s")
        yield Figure(f"{name}, {law} against SWMM alone", run_s / alone_s, "times", most=most)


def _swmm_alone(model: Path, site: Site) -> list[float]:
    """Step a period at a time and read the depths. The gates stay as the model has them."""
    depths = []
    with Simulation(str(model)) as simulation:
        nodes = [Nodes(simulation)[basin.name] for basin in site.basins]
        simulation.step_advance(site.period_s)
        for _ in simulation:
            depths = [node.depth for node in nodes]
    return depths
