"""What a cycle sets and books: by the rules afresh, or as the last decision left it."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.estimation.perception import Findings
from controller.laws.booking import booked
from controller.laws.controller import Controller
from controller.laws.decide import Choice
from controller.laws.law import Proposal
from controller.laws.standing import still_stands
from controller.planning.inputs import LawInputs
from controller.planning.plan import Plan
from controller.safety.inputs import RuleInputs
from controller.safety.resolver import Cause
from controller.safety.setpoints import set_gates
from controller.state import Standing, State
from controller.supervision.actuators import ActuatorState
from controller.supervision.supervisor import Supervision
from controller.theory.ledger import Ledger

_ROUTINE = frozenset((Cause.MODE, Cause.ACTUATOR))
_CAUSES = {cause.value: cause for cause in Cause}


class Settled(NamedTuple):
    actuators: tuple[ActuatorState, ...]
    causes: Sequence[Cause]
    flows: Sequence[float]
    proposal: Proposal
    plan: Plan | None
    ledger: Ledger
    standing: Standing | None


def resolved(
    controller: Controller,
    rules: RuleInputs,
    supervision: Supervision,
    inputs: LawInputs,
    choice: Choice,
) -> Settled:
    actuators, causes = set_gates(rules)
    flows = supervision.flows(rules.site, rules.situation, [each.setpoint for each in actuators])
    overruled = not _ROUTINE.issuperset(causes)
    ledger = booked(controller.design, inputs, choice.proposal, flows, overruled)
    return Settled(actuators, causes, flows, choice.proposal, choice.plan, ledger, None)


def left_standing(
    controller: Controller, state: State, findings: Findings, inputs: LawInputs
) -> Settled | None:
    site, standing = controller.site, state.standing
    if standing is None or not still_stands(site, standing, findings, inputs):
        return None
    flows = [
        gate.outflow(last.setpoint or 0.0, heads)
        for gate, last, heads in zip(
            site.gates, state.actuators, findings.situation.heads, strict=True
        )
    ]
    phi = controller.design.phi(inputs.cost, flows)
    return stayed(controller, state, standing, findings.dt, flows, phi)


def stayed(
    controller: Controller,
    state: State,
    standing: Standing,
    dt: float,
    flows: Sequence[float],
    phi: float,
) -> Settled | None:
    """None if the ledger cannot afford to stay put. The static gain needs no ledger."""
    actuators, causes = state.actuators, [_CAUSES[cause] for cause in standing.causes]
    forced = standing.forced or bool(standing.phases) or not _ROUTINE.issuperset(causes)
    if not (forced or standing.law == "static" or state.ledger.admits(phi)):
        return None
    if controller.site.stations:
        actuators = tuple(last.after(dt) for last in actuators)
    ledger = state.ledger.booked(phi, controller.design.most_credit, forced=forced, refused=False)
    proposal = Proposal(standing.law, standing.flows, phi, standing.solver, None, standing.forced)
    return Settled(actuators, causes, flows, proposal, state.plan, ledger, standing)
