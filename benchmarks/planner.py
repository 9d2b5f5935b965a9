"""The planner against do-mpc, on the same problems through a forecast storm.

Ours is timed from the situation to the plan. do-mpc is handed its parameters ready made.
"""

from collections.abc import Iterator
from importlib.util import find_spec
from statistics import median

import numpy as np

from benchmarks.figure import Figure, Options
from benchmarks.sites import FIXTURES, storm_inputs
from benchmarks.timing import timed
from controller.design.design import design_from_site
from controller.planning.outlook import Outlooks
from controller.planning.planner import Planner
from controller.site.load import load_site
from hal.errors import InputError

_TURN = 20


def measure(options: Options) -> Iterator[Figure]:
    if not find_spec("do_mpc"):
        raise InputError("do-mpc is not installed. Run `pip install -e '.[bench]'`.")
    from benchmarks.rival_planner import RivalPlanner

    site = load_site(FIXTURES / "three_basins_limited.toml").site
    design = design_from_site(site)
    planner, asked = Planner(site, design.guarantee), storm_inputs(site, design)
    plans = [planner.plan(inputs) for inputs in asked]
    edges_s = np.subtract(plans[0].times_s, plans[0].times_s[0])
    outlooks, rival = Outlooks(site, edges_s), RivalPlanner(site, edges_s, design.guarantee)
    ours_s, rivals_s, ipopts_s, gaps = [], [], [], []
    # In turns, since a shared machine's speed drifts.
    for first in range(0, len(asked), _TURN):
        turn = asked[first : first + _TURN]
        ours_s += [timed(planner.plan, inputs)[0] for inputs in turn]
        for inputs, plan in zip(turn, plans[first:], strict=False):
            outlook = outlooks.look(inputs.situation, {}, inputs.forecast, inputs.now_s)
            rival.pose(outlook, inputs.flows)
            rivals_s.append(timed(rival.step)[0])
            ipopts_s.append(rival.ipopt_s())
            gaps.append(np.abs(rival.flows() - plan.flows).max())

    ours, theirs, ipopt = median(ours_s), median(rivals_s), median(ipopts_s)
    gap = 100 * max(gaps) / max(np.max(plan.flows) for plan in plans)
    yield Figure("our median plan", 1e3 * ours, "ms", most=1)
    yield Figure("do-mpc's median step", 1e3 * theirs, "ms")
    yield Figure("IPOPT's part of that step", 1e3 * ipopt, "ms")
    yield Figure("ours is faster by", theirs / ours, "times", least=20)
    yield Figure("largest difference in any flow, of the peak flow", gap, "%", most=1)
