"""The time of a plan and of a cycle as the site grows, through a forecast storm."""

from collections.abc import Iterator
from statistics import median

from benchmarks.figure import Figure, Options
from benchmarks.sites import STORM_CYCLES, storm_cycles, storm_inputs, tree_site
from benchmarks.timing import timed
from controller.cycle import run_cycle
from controller.design.design import design_from_site
from controller.laws.controller import Controller
from controller.planning.planner import Planner

# The number of gates, and the milliseconds that the median plan may take.
_SIZES = {2: 1.0, 11: 1000.0, 50: 1000.0}


def measure(options: Options) -> Iterator[Figure]:
    for gates, most_ms in _SIZES.items():
        site = tree_site(gates)
        design = design_from_site(site)
        planner = Planner(site, design.guarantee)
        plans_s = [timed(planner.plan, inputs)[0] for inputs in storm_inputs(site, design)]
        yield Figure(f"{gates} gates, median plan", 1e3 * median(plans_s), "ms", most=most_ms)
        yield Figure(f"{gates} gates, slowest plan", 1e3 * max(plans_s), "ms")
        for law in ("pgc", "mpc"):
            controller = Controller(site, design, law)
            cycles_s = [
                timed(run_cycle, controller, *inputs)[0]
                for inputs in storm_cycles(controller, STORM_CYCLES)
            ]
            yield Figure(f"{gates} gates, median {law} cycle", 1e3 * median(cycles_s), "ms")
