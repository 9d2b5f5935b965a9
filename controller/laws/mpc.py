"""Predictive control under PGC's guarantee: the planner acts while the ledger can afford it."""

import math
from collections.abc import Callable

from controller.design.design import Design
from controller.laws.law import Proposal
from controller.laws.pgc import PgcLaw
from controller.planning.inputs import LawInputs
from controller.planning.plan import Plan
from controller.site.model import Site
from controller.solvers.program import SolverError

_AT_LIMIT = 1 - 1e-6


class MpcLaw:
    def __init__(self, site: Site, design: Design, planner: Callable[[LawInputs], Plan]) -> None:
        self._site = site
        self._design = design
        self._pgc = PgcLaw(site, design)
        self._planner = planner

    def propose(self, inputs: LawInputs) -> Proposal:
        fallback = self._pgc.propose(inputs)
        try:
            plan = self._planner(inputs)
        except SolverError as error:
            return fallback._replace(failure=fallback.failure or f"planner: {error}")
        flows = [gate_flows[0] for gate_flows in plan.flows]
        phi = self._design.phi(inputs.cost, flows)
        if not math.isfinite(phi):
            return fallback._replace(failure=fallback.failure or "planner: a non-finite flow")
        forced = plan.protective or bool(inputs.pinned or inputs.schedules)
        forced = forced or self._is_limited(fallback)
        if forced or inputs.ledger.admits(phi):
            return Proposal("mpc", flows, phi, plan.solver, forced=forced, plan=plan)
        return fallback._replace(refused=True, plan=plan)

    def _is_limited(self, pgc: Proposal) -> bool:
        """Whether a limit stands in PGC's own way. The guarantee knows nothing of limits."""
        return any(
            sum([pgc.flows[j] for j in limit.gates]) >= _AT_LIMIT * limit.max_flow
            for limit in self._site.limits
        )
