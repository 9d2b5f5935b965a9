"""The time of a plan and of a cycle as the site grows, through a forecast storm."""

from collections.abc import Iterator
from statistics import median

import numpy as np

from benchmarks.figure import Figure, Options
from benchmarks.sites import STORM_CYCLES, storm_cycles, storm_inputs, tree_site
from benchmarks.timing import timed
from controller.cycle import run_cycle
from controller.design.design import design_from_site
from controller.laws.controller import Controller
from controller.planning.planner import Planner
from hal.port import Forecast

# The number of gates, and the milliseconds that the median plan may take.
_SIZES = {2: 1.0, 11: 1000.0, 50: 1000.0}


def _ensemble() -> Forecast:
    """31 members of two wet days, hour by hour."""
    members = np.random.default_rng(0).exponential(0.002, (31, 54))
    cumulative = [0.0, *members.mean(axis=0).cumsum()]
    return Forecast([3600.0 * k for k in range(55)], cumulative, 43_200.0, members.tolist())


def measure(options: Options) -> Iterator[Figure]:
    for gates, most_ms in _SIZES.items():
        site = tree_site(gates)
        design = design_from_site(site)
        planner = Planner(site, design.guarantee)
        plans_s = [timed(planner.plan, inputs)[0] for inputs in storm_inputs(site, design)]
        yield Figure(f"{gates} gates, median plan", 1e3 * median(plans_s), "ms", most=most_ms)
        yield Figure(f"{gates} gates, slowest plan", 1e3 * max(plans_s), "ms")
        controller = Controller(site, design)
        _, snapshot = next(storm_cycles(controller, 1))
        first_s, _ = timed(run_cycle, controller, None, snapshot._replace(forecast=_ensemble()))
        yield Figure(f"{gates} gates, cycle with a new ensemble", 1e3 * first_s, "ms", most=1000)
        for law in ("pgc", "mpc"):
            controller = Controller(site, design, law)
            cycles_s = [
                timed(run_cycle, controller, *inputs)[0]
                for inputs in storm_cycles(controller, STORM_CYCLES)
            ]
            yield Figure(f"{gates} gates, median {law} cycle", 1e3 * median(cycles_s), "ms")
