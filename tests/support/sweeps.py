"""Sweeps, run in this process, and their figures without the timings."""

from controller.design.design import design_from_site
from sim.study.closed_loop import Experiment
from sim.sweep.plan import Request, make_plan
from sim.sweep.run import run_sweep
from sim.sweep.table import sweep_json


def planned(site_file, *vary, laws=("as-built",), **options):
    experiment = Experiment(site_file, design_from_site(site_file.site), **options)
    return make_plan(Request(vary, [experiment], laws))


def swept(site_file, *vary, out=None, **options):
    return sweep_json(run_sweep(planned(site_file, *vary, **options), out, 1, None))


def figures(summary):
    """Of a plain run, or of each point of a sweep."""
    if "points" in summary:
        return [figures(point) for point in summary["points"]]
    untimed = {"wall_s": None, "cycle_us_median": None}
    return {name: law | untimed for name, law in summary["laws"].items()}
