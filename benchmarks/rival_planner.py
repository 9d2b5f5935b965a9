"""The planner's problem as a do-mpc user would state it: a model, stage costs and constraints.

A stage is one of the planner's blocks. The state is the volume that the gates have moved into each
basin, and the three peaks that are priced: the rise into the band above the high level, the spill,
and the shortfall of the storm reserve. The first stage chooses those peaks. Volumes are shares of a
full basin, and flows of a gate's working flow. IPOPT is told that the problem is quadratic, and
starts from its last answer.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np

from controller.planning.costs import change_cost, level_to_hold, volume_cost
from controller.planning.outlook import Outlook
from controller.planning.program import PlanProgram
from controller.site.model import Site
from controller.theory.guarantee import Guarantee
from controller.theory.plant import Array

with warnings.catch_warnings(action="ignore"):  # It lists the optional parts that it lacks.
    import do_mpc

# do-mpc calls NumPy on CasADi values, which CasADi now remarks on.
warnings.filterwarnings("ignore", category=FutureWarning, module="casadi")

_PEAKS = 3
_OUT_OF_THE_WAY = 100.0
_IPOPT = {
    "hessian_constant": "yes",
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
    "warm_start_slack_bound_push": 1e-9,
    "mu_init": 1e-6,
}


class RivalPlanner:
    """For a site whose limits are each on one gate."""

    def __init__(self, site: Site, edges_s: Array, balance: Guarantee) -> None:
        self._ours = PlanProgram(site, edges_s, balance)
        basins = [site.basins[i] for i in self._ours.basins]
        self._blocks = len(edges_s) - 1
        self._full = np.array([basin.full_volume for basin in basins])
        self._aims = np.array([basin.storage.volume(level_to_hold(basin)) for basin in basins])
        self._working = np.array(site.working_flows[: len(site.gates)])
        self._mpc = self._controller()
        self._stages = self._mpc.get_tvp_template()
        self._set_costs(site, np.diff(edges_s), balance)
        self._mpc.set_tvp_fun(lambda _: self._stages)
        self._mpc.setup()
        self._mpc.set_initial_guess()

    def pose(self, outlook: Outlook, flows_now: Sequence[float]) -> None:
        """Set the parameters and bounds that change from cycle to cycle."""
        mpc, full, blocks = self._mpc, self._full, self._blocks
        program, flows = self._ours.program(outlook, flows_now), self._ours.response.shape[1]
        assert program.A is not None and program.b_upper is not None
        rows = len(full) * blocks
        room, spare = program.b_upper[: 2 * rows].reshape(2, len(full), blocks)
        needed = program.A[rows : 2 * rows, :flows] + self._ours.response
        # Where no room is reserved, the row is put out of the way.
        reserved = room + _OUT_OF_THE_WAY * full[:, None]
        if outlook.reserves is not None:
            reserved[outlook.reserves[self._ours.basins] > 0] = program.b_upper[2 * rows :]
        most = program.upper[:flows].reshape(-1, blocks)
        peak_units = np.tile(full, _PEAKS)
        upper, price, curvature = (
            np.pad(values[flows:], (0, flows + len(peak_units) - len(values)))
            for values in (program.upper, program.f, program.H.diagonal())
        )
        for k in range(blocks):
            self._set(
                k,
                excess=(outlook.unreleased[self._ours.basins, k] - self._aims) / full,
                room=room[:, k] / full,
                reserved=reserved[:, k] / full,
                spare=spare[:, k] / full,
                needed=needed[k::blocks, k::blocks] * self._working / full[:, None],
            )
            mpc.ub_opt_x["_u", k, 0, "flow"] = most[:, k] / self._working
        mpc.ub_opt_x["_u", 0, 0, "chosen"] = upper / peak_units
        for k in range(1, blocks):
            mpc.ub_opt_x["_u", k, 0, "chosen"] = 0.0
        self._set(
            blocks,
            price=price * peak_units,
            steepness=curvature * peak_units**2 / 2,
        )
        mpc.u0["flow"] = np.divide(flows_now, self._working)

    def step(self) -> None:
        self._mpc.make_step(np.zeros(self._mpc.model.n_x))
        if not self._mpc.solver_stats["success"]:
            raise RuntimeError(f"IPOPT: {self._mpc.solver_stats['return_status']}")

    def ipopt_s(self) -> float:
        return float(self._mpc.solver_stats["t_proc_total"])

    def flows(self) -> Array:
        """For each gate, in each block."""
        shares = casadi.horzcat(*self._mpc.opt_x_num["_u", :, 0, "flow"]).full()
        return np.asarray(shares * self._working[:, None])

    def _set(self, stage: int, **parameters: Array) -> None:
        for name, value in parameters.items():
            self._stages["_tvp", stage, name] = value

    def _set_costs(self, site: Site, lengths_s: Array, balance: Guarantee) -> None:
        full, working, blocks = self._full, self._working, self._blocks
        Q, c = volume_cost(site, self._ours.basins, lengths_s, balance)
        changes, anchor = change_cost(site, lengths_s)
        for k in range(blocks):
            smoothing = -changes[k - 1 :: blocks, k::blocks].diagonal() if k else anchor / 2
            self._set(
                k,
                B=self._ours.response[k::blocks, k::blocks] * working / full[:, None],
                Q=Q[k::blocks, k::blocks] * np.outer(full, full),
                c=c[k::blocks] * full,
                smoothing=smoothing * working**2,
            )

    def _controller(self) -> Any:
        basins, gates = len(self._full), len(self._working)
        model = _model(basins, gates)
        x, u, tvp = model.x, model.u, model.tvp
        mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = self._blocks, 1.0
        mpc.settings.store_lagr_multiplier = False
        mpc.settings.supress_ipopt_output()
        mpc.settings.nlpsol_opts |= {f"ipopt.{name}": value for name, value in _IPOPT.items()}
        mpc.settings.nlpsol_opts["record_time"] = True

        moved, peaks = x["moved"] + tvp["B"] @ u["flow"], x["peaks"] + u["chosen"]
        error = moved + tvp["excess"]
        mpc.set_objective(
            lterm=error.T @ tvp["Q"] @ error + tvp["c"].T @ error,
            mterm=casadi.dot(x["peaks"], tvp["price"] + tvp["steepness"] * x["peaks"]),
        )
        mpc.set_rterm(casadi.dot(tvp["smoothing"], (u["flow"] - mpc.u_prev["flow"]) ** 2))
        band, spill, shortfall = casadi.vertsplit(peaks, basins)
        mpc.set_nl_cons("ceiling", moved - band - spill - tvp["room"], ub=0)
        mpc.set_nl_cons("reserve", moved - shortfall - tvp["reserved"], ub=0)
        mpc.set_nl_cons("floor", tvp["needed"] @ u["flow"] - moved - tvp["spare"], ub=0)
        mpc.bounds["lower", "_u", "flow"] = mpc.bounds["lower", "_u", "chosen"] = 0
        return mpc


def _model(basins: int, gates: int) -> Any:
    model = do_mpc.model.Model("discrete")
    moved = model.set_variable("_x", "moved", basins)
    peaks = model.set_variable("_x", "peaks", _PEAKS * basins)
    flow = model.set_variable("_u", "flow", gates)
    chosen = model.set_variable("_u", "chosen", _PEAKS * basins)
    shapes = {"B": (basins, gates), "needed": (basins, gates), "Q": (basins, basins)}
    shapes |= dict.fromkeys(("c", "excess", "room", "reserved", "spare"), (basins, 1))
    shapes |= {
        "smoothing": (gates, 1),
        "price": (_PEAKS * basins, 1),
        "steepness": (_PEAKS * basins, 1),
    }
    tvp = {name: model.set_variable("_tvp", name, shape) for name, shape in shapes.items()}
    model.set_rhs("moved", moved + tvp["B"] @ flow)
    model.set_rhs("peaks", peaks + chosen)
    model.setup()
    return model
