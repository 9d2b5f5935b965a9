"""All that a safety rule may know in one cycle."""

from collections.abc import Sequence

from controller.estimation.perception import Findings
from controller.estimation.situation import net_inflows
from controller.goals.places import safe_shares
from controller.laws.decide import Choice
from controller.safety.duty import lead_first
from controller.site.model import Limit, Site
from controller.state import State
from controller.supervision.exercise import Exercise
from controller.supervision.supervisor import FREE, Supervision
from hal.port import Snapshot

Heads = tuple[float, float]
# Not a whole number, since cycles are never exactly a period apart.
_FRESH_CYCLES = 1.5


class RuleInputs:
    def __init__(
        self,
        site: Site,
        findings: Findings,
        supervision: Supervision,
        state: State,
        snapshot: Snapshot,
        choice: Choice,
        exercises: Sequence[Exercise] = (),
    ) -> None:
        self.exercising = {j: e.goal for j, e in enumerate(exercises) if e.goal is not None}
        self.charge = findings.perception.battery.charge
        self.site, self.statuses, self.reports = site, supervision.gates, snapshot.gates
        self.actuators = actuators = state.actuators
        self.situation, self.tailwaters = findings.situation, findings.tailwaters
        self.wished_flows = lead_first(site, self.situation, self.statuses, actuators, choice.flows)
        self.making_room, self.schedules = choice.is_making_room, choice.schedules
        self.phases = {schedule.basin: schedule.phase for schedule in choice.schedules}
        self.limits = list(choice.limits) or [limit.max_flow for limit in site.limits]
        """The flow that each allows now."""
        self.shares: list[Limit] = []
        """Of the places' limits, for the gates that no plan has timed."""
        if site.places:
            is_planned = choice.plan is not None and choice.proposal.law == "mpc"
            self.shares = [
                share
                for share in safe_shares(site, findings.perception.transits)
                if not (is_planned and all(self.statuses[j] is FREE for j in share.gates))
            ]
        self.gauges = findings.gauges
        self.estimate = findings.perception.estimate
        self.beliefs, self.measured = self.estimate.beliefs, supervision.measured
        self.now_s, self.dt = findings.perception.time_s, findings.dt
        self._standing = state.standing
        self.last_sent = [actuator.setpoint for actuator in actuators]
        self.starts_left = [
            gate.actuator.starts_per_hour - len(actuator.starts_s)
            for gate, actuator in zip(site.gates, actuators, strict=True)
        ]
        self.heads = self._mid_period_heads()
        """What to set each gate by, since levels move while an opening stands."""

    def owing_s(self, j: int) -> float:
        """Since the volume that the gate owes was brought up to date, if any was wished of it."""
        standing = self._standing
        is_owing = standing and (standing.flows[j] or standing.schedules or self.last_sent[j])
        return self.now_s - standing.time_s if standing and is_owing else self.dt

    def is_high(self, i: int) -> bool:
        return self.situation.depths[i] > self.site.basins[i].high_depth

    def unseen_s(self, i: int) -> float:
        """Since the basin's level was measured. For a slow sensor, the most before its next."""
        belief = self.beliefs[i]
        return max(belief.blind_s, belief.span_s - self.site.period_s) + belief.late_s

    def is_long_unseen(self, i: int) -> bool:
        return self.unseen_s(i) > _FRESH_CYCLES * self.site.period_s

    def sure_volume(self, i: int) -> float:
        """Without the inflow that has only been presumed since a sound sensor last measured.

        Between a first reading and its coming, the gates may have stood open.
        """
        belief, capacities = self.beliefs[i], self.situation.capacities
        unknown_s = belief.late_s * bool(belief.readings_owed)
        drained = unknown_s and unknown_s * sum([capacities[j] for j in self.site.gates_of[i]])
        return self.situation.volumes[i] - (belief.presumed + drained) * self.measured[i]

    def passing(self, j: int, setting: float | None) -> float:
        """What the gate passes now, if it is sent that setting."""
        return self.statuses[j].flow(self.site.gates[j], setting, self.situation.heads[j])

    def rises(self, flows: Sequence[float]) -> list[float]:
        """How far each basin would rise in a period, if the gates passed those flows."""
        site, situation = self.site, self.situation
        return [
            min(
                flow * site.period_s / basin.storage.area(depth), max(basin.full_depth - depth, 0.0)
            )
            for basin, depth, flow in zip(
                site.basins, situation.depths, net_inflows(site, situation, flows), strict=True
            )
        ]

    def _mid_period_heads(self) -> list[Heads]:
        rises = self.rises(
            [
                min(flow, most) if status.stuck_at is None else self.passing(j, status.stuck_at)
                for j, (flow, most, status) in enumerate(
                    zip(self.wished_flows, self.site.working_flows, self.statuses, strict=False)
                )
            ]
        )
        heads = []
        for gate, (upstream, downstream) in zip(self.site.gates, self.situation.heads, strict=True):
            above = upstream + rises[gate.source] / 2
            below = downstream + (0.0 if gate.sink is None else rises[gate.sink] / 2)
            heads.append((above, below) if above > below else (upstream, downstream))
        return heads
