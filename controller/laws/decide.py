"""Ask the law for flows, and stand in for it at the gates that it does not command."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from controller.estimation.estimator import Estimate, known_inflow
from controller.estimation.situation import Situation, net_inflows
from controller.goals.aims import Aims
from controller.goals.schedule import Schedule, kept_to
from controller.laws.controller import Controller
from controller.laws.law import LawInputs, Proposal
from controller.laws.present import Present
from controller.outlook.outlook import Outlook
from controller.planning.plan import Plan
from controller.site.model import Site
from controller.supervision.events import Mode
from controller.supervision.supervisor import FREE, GateStatus
from controller.theory.ledger import Ledger

_DRAINING_CYCLES = 2
_REFILL_S = 1800.0


class Choice(NamedTuple):
    flows: list[float]
    """What is wished of each gate, within its capacity."""
    proposal: Proposal
    """The law's answer, with its plan taken out: a plan is kept in the state alone."""
    plan: Plan | None
    schedules: Sequence[Schedule] = ()
    limits: Sequence[float] = ()
    """The flow that each allows now, if a plan has eased it or a coordinator has set it."""

    @property
    def is_making_room(self) -> bool:
        """Whether the plan needs room for forecast rain, whatever any gate does."""
        return self.plan is not None and self.plan.protective and self.plan.expects_rain


def decide(
    controller: Controller, present: Present, outlook: Outlook, aims: Aims, ledger: Ledger
) -> Choice:
    site, situation = controller.site, present.findings.situation
    statuses, asked, pinned = present.supervision.gates, {}, {}
    if statuses.count(FREE) < len(statuses):
        asked = asked_of(site, situation, statuses, _fallback(controller, present))
        pinned = {
            j: present.passing[j] if statuses[j].blocked or statuses[j].stuck_at is not None else q
            for j, q in asked.items()
        }
    inputs = LawInputs(situation, present.cost, pinned, ledger, outlook, aims)
    proposal = controller.law.propose(inputs)
    if not math.isfinite(sum(proposal.flows)):
        proposal = controller.static.propose(inputs)._replace(failure="a non-finite flow")
    wished = proposal.flows
    if proposal.failure and proposal.law == "static":
        wished = _fallback(controller, present)
    if any(aims.least):
        wished = list(map(max, wished, aims.least))
    is_planned = proposal.law == "mpc" and proposal.plan is not None
    schedules = aims.as_planned(wished) if is_planned and site.places else aims.schedules
    for schedule in schedules:
        asked = asked | kept_to(site, situation, schedule, wished, pinned)
    flows = [
        max(min(asked.get(j, wished[j]), capacity), 0.0)
        for j, capacity in enumerate(situation.capacities)
    ]
    bare = proposal._replace(plan=None, forced=proposal.forced or inputs.is_bound)
    limits = aims.limits if proposal.plan or aims.allowance else ()
    return Choice(flows, bare, proposal.plan, schedules, limits)


def _fallback(controller: Controller, present: Present) -> list[float]:
    findings, static = present.findings, controller.static.flows(present.cost)
    estimate = findings.perception.estimate._replace(situation=findings.situation)
    return fallback_flows(controller.site, estimate, static, present.passing)


def fallback_flows(
    site: Site, estimate: Estimate, static: Sequence[float], passing: Sequence[float]
) -> list[float]:
    """The static gain's flows, or more where water is known to be coming in.

    The gain is tuned to the mean rain of a year, so alone it would all but shut in a storm.
    """
    situation, flows = estimate.situation, []
    balance = net_inflows(site, situation, passing)
    for j, gate in enumerate(site.gates):
        i, capacity = gate.source, situation.capacities[j]
        arriving = balance[i] + sum(passing[k] for k in site.gates_of[i])
        arriving += known_inflow(site, estimate, i) - situation.inflows[i]
        arriving += min(_excess(site, situation, i), 0.0) / _REFILL_S
        share = capacity and capacity / sum(situation.capacities[k] for k in site.gates_of[i])
        flows.append(min(max(static[j], share * arriving, 0.0), capacity))
    return flows


def asked_of(
    site: Site, situation: Situation, statuses: Sequence[GateStatus], fallback: Sequence[float]
) -> dict[int, float]:
    """For each gate that is not the law's."""
    asked = {}
    for j, (gate, status) in enumerate(zip(site.gates, statuses, strict=True)):
        if status.override is not None:
            asked[j] = gate.outflow(status.override, situation.heads[j])
        elif status.mode is Mode.FAILSAFE:
            asked[j] = gate.outflow(gate.actuator.failsafe, situation.heads[j])
        elif status.mode is Mode.STATIC:
            # Blind, a basin stops holding.
            asked[j] = situation.capacities[j] if site.basins[gate.source].hold else fallback[j]
        elif status is not FREE:
            # So that an isolated gate does some good the moment it comes free.
            asked[j] = _excess(site, situation, gate.source) / (_DRAINING_CYCLES * site.period_s)
    return asked


def _excess(site: Site, situation: Situation, i: int) -> float:
    return situation.volumes[i] - site.basins[i].aim_volume
