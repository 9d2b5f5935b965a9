"""Make a plan, or keep the last one while nothing is happening."""

from bisect import bisect_left

import numpy as np

from controller.planning.blocks import block_edges
from controller.planning.costs import level_to_hold
from controller.planning.inputs import LawInputs
from controller.planning.outlook import Outlooks
from controller.planning.plan import Plan
from controller.planning.program import PlanProgram
from controller.planning.scheduled import scheduled
from controller.site.model import Site
from controller.solvers.chain import SolverChain
from controller.theory.guarantee import Guarantee

_MOST_BLOCKS, _FEWEST_BLOCKS = 10, 5
# A dense solver's time grows with the cube of gates times blocks.
_MOST_FLOWS = 300
# A plan to keep every gate shut stands this long, unless a basin gains this share of its volume.
_REST_S = 1800.0
_STIRRING_SHARE = 0.002
_TRICKLE_SHARE = 1e-3
_REACHES = 1 - 1e-4


class Planner:
    def __init__(self, site: Site, balance: Guarantee) -> None:
        self._site = site
        blocks = min(max(_MOST_FLOWS // len(site.gates), _FEWEST_BLOCKS), _MOST_BLOCKS)
        self._edges_s = block_edges(site.period_s, site.horizon_s, blocks)
        self._outlooks = Outlooks(site, self._edges_s)
        self._program = PlanProgram(site, self._edges_s, balance)
        self._solvers = SolverChain(site.solvers)
        # From the flows to the change in every basin's volume, planned or not.
        response = np.zeros((len(site.basins), blocks, blocks * len(site.gates)))
        response[self._program.basins] = self._program.response.reshape(-1, *response.shape[1:])
        self._response = response.reshape(-1, response.shape[2])
        highs = (_REACHES * self._program.ceilings[::blocks]).tolist()
        self._highs = list(zip(self._program.basins, highs, strict=True))
        self._resting_blocks = bisect_left(self._edges_s.tolist(), _REST_S)
        self._holds = [
            basin.storage.volume(level_to_hold(basin)) + _STIRRING_SHARE * basin.full_volume
            for basin in (site.basins[gate.source] for gate in site.gates)
        ]

    def plan(self, inputs: LawInputs) -> Plan:
        """Raises SolverError."""
        if inputs.plan and self._may_rest(inputs.plan, inputs):
            return inputs.plan
        situation, program = inputs.situation, self._program
        outlook = self._outlooks.look(situation, inputs.pinned, inputs.forecast, inputs.now_s)
        outlook = scheduled(self._site, self._edges_s, outlook, inputs)
        z, solver = self._solvers.solve(program.program(outlook, inputs.flows, inputs.drawdowns))
        flows = z[: program.response.shape[1]]
        moved = self._response.dot(flows).reshape(outlook.unreleased.shape)
        volumes = outlook.unreleased + moved
        courses = needed = volumes.tolist()
        if outlook.reserves is not None:
            needed = (volumes + outlook.reserves).tolist()
        return Plan(
            times_s=(inputs.now_s + self._edges_s).tolist(),
            volumes=[[now, *later] for now, later in zip(situation.volumes, courses, strict=True)],
            flows=(flows.reshape(outlook.pinned.shape) + outlook.pinned).tolist(),
            rain=outlook.rain.tolist(),
            protective=any(inputs.drawdowns)
            or any(max(needed[i]) >= high for i, high in self._highs),
            solver=solver,
        )

    def _may_rest(self, plan: Plan, inputs: LawInputs) -> bool:
        site, situation = self._site, inputs.situation
        if inputs.now_s - plan.times_s[0] >= _REST_S or inputs.pinned or any(inputs.flows):
            return False
        for flows, most in zip(plan.flows, site.working_flows, strict=False):
            if max(flows[: self._resting_blocks]) > _TRICKLE_SHARE * most:
                return False
        # The plan may have kept a gate shut only because it was overridden, stuck or drowned.
        shut = {schedule.basin for schedule in inputs.schedules if not schedule.most}
        for volume_to_hold, gate, capacity in zip(
            self._holds, site.gates, situation.capacities, strict=True
        ):
            lower_by = inputs.drawdowns[gate.source] if inputs.drawdowns else 0.0
            is_over = situation.volumes[gate.source] > volume_to_hold - lower_by
            if capacity and is_over and gate.source not in shut:
                return False
        return all(
            volume + inflow * _REST_S - planned[0] < _STIRRING_SHARE * basin.full_volume
            for basin, volume, inflow, planned in zip(
                site.basins, situation.volumes, situation.inflows, plan.volumes, strict=True
            )
        )
