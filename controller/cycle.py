"""The control cycle: sense, estimate, supervise, decide, resolve.

It has no I/O and no clock. Simulation, the field service and replay all call `run_cycle`, so what
is simulated is what runs.
"""

from collections.abc import Sequence
from typing import NamedTuple

from controller.estimation.perception import Findings, perceive
from controller.holding.schedule import Schedule, missed_deadlines
from controller.laws.booking import booked
from controller.laws.controller import Controller
from controller.laws.decide import Choice, appraise, decide
from controller.laws.law import Proposal
from controller.laws.standing import is_calm, standing_of, still_stands
from controller.planning.inputs import LawInputs
from controller.planning.plan import Plan
from controller.safety.inputs import RuleInputs
from controller.safety.resolver import Cause
from controller.safety.setpoints import set_gates
from controller.state import Standing, State, resumed
from controller.supervision.actuators import ActuatorState
from controller.supervision.events import Condition, Event, Mode
from controller.supervision.orders import Order, next_orders
from controller.supervision.outcome import backflows, limits_exceeded
from controller.supervision.supervisor import Supervision, supervise
from controller.theory.ledger import Ledger
from hal.port import Reading, Snapshot

_ROUTINE = frozenset((Cause.MODE, Cause.ACTUATOR))
_CAUSES = {cause.value: cause for cause in Cause}


class Decision(NamedTuple):
    openings: Sequence[float | None]
    """None for a gate that is to be left where it was found."""
    flows: Sequence[float]
    """What each gate is expected to pass."""
    depths: Sequence[float]
    readings: Sequence[Reading]
    proposal: Proposal
    modes: Sequence[Mode]
    causes: Sequence[Cause]
    conditions: Sequence[Condition]
    schedules: Sequence[Schedule] = ()


class _Settled(NamedTuple):
    actuators: tuple[ActuatorState, ...]
    causes: Sequence[Cause]
    flows: Sequence[float]
    proposal: Proposal
    plan: Plan | None
    ledger: Ledger
    standing: Standing | None


def run_cycle(
    controller: Controller, state: State | None, snapshot: Snapshot, given: Sequence[Order] = ()
) -> tuple[State, Decision]:
    """One cycle. `given` are the orders that have come in since the last."""
    state = resumed(controller.site, state, snapshot)
    orders = next_orders(state.orders, given, snapshot.time_s)
    controller = controller.under(orders)
    site, setpoints = controller.site, [actuator.setpoint for actuator in state.actuators]

    # Sense, estimate and supervise.
    findings = perceive(site, state.perception, state.gauges, snapshot, setpoints)
    supervision = supervise(site, state.modes, orders, state.actuators, findings, snapshot)
    appraisal = appraise(controller, state, orders, findings, supervision, snapshot)
    inputs, situation = appraisal.inputs, findings.situation

    # Decide and resolve, unless the last decision still stands.
    calm = controller.is_built_in and is_calm(site, supervision, inputs)
    is_news = inputs.forecast is not state.forecast or orders != state.orders
    settled = _left_standing(controller, state, findings, inputs) if calm and not is_news else None
    if settled is None:
        choice = decide(controller, findings, appraisal)
        rules = RuleInputs(site, findings, supervision, state, snapshot, choice)
        settled = _resolved(controller, rules, supervision, inputs, choice)
        if calm and None not in setpoints and [a.setpoint for a in settled.actuators] == setpoints:
            standing = standing_of(findings, inputs, choice.proposal, choice.plan, settled.causes)
            settled = settled._replace(standing=standing)

    # Account for what was set.
    flows, proposal = settled.flows, settled.proposal
    openings = [actuator.setpoint for actuator in settled.actuators]
    conditions = list(supervision.conditions)
    if settled.standing is None or any(openings):
        conditions += limits_exceeded(site, flows)
        conditions += backflows(site, situation, supervision.gates, openings)
    if inputs.schedules:
        conditions += missed_deadlines(site, inputs.schedules)
    if proposal.failure:
        conditions.append(Condition(Event.SOLVER_FAILED))
    state = State(
        findings.perception,
        findings.gauges,
        supervision.modes,
        settled.actuators,
        orders,
        state.fallback_cycles + bool(proposal.failure),
        appraisal.plant_state,
        settled.ledger,
        inputs.forecast,
        settled.plan,
        appraisal.timers,
        appraisal.rooms,
        settled.standing,
    )
    depths, readings = situation.depths, findings.readings
    modes = [status.mode for status in supervision.gates]
    return state, Decision(
        openings,
        flows,
        depths,
        readings,
        proposal,
        modes,
        settled.causes,
        conditions,
        inputs.schedules,
    )


def _resolved(
    controller: Controller,
    rules: RuleInputs,
    supervision: Supervision,
    inputs: LawInputs,
    choice: Choice,
) -> _Settled:
    actuators, causes = set_gates(rules)
    flows = supervision.flows(rules.site, rules.situation, [each.setpoint for each in actuators])
    overruled = not _ROUTINE.issuperset(causes)
    ledger = booked(controller.design, inputs, choice.proposal, flows, overruled)
    return _Settled(actuators, causes, flows, choice.proposal, choice.plan, ledger, None)


def _left_standing(
    controller: Controller, state: State, findings: Findings, inputs: LawInputs
) -> _Settled | None:
    site, standing = controller.site, state.standing
    if standing is None or not still_stands(site, standing, findings, inputs):
        return None
    actuators, causes = state.actuators, [_CAUSES[cause] for cause in standing.causes]
    flows = [
        gate.outflow(last.setpoint, heads) if last.setpoint else 0.0
        for gate, last, heads in zip(site.gates, actuators, findings.situation.heads, strict=True)
    ]
    phi = controller.design.phi(inputs.cost, flows)
    forced = standing.forced or bool(inputs.schedules) or not _ROUTINE.issuperset(causes)
    # The guarantee holds only while the ledger can afford to stay put. The static gain needs none.
    if not (forced or standing.law == "static" or inputs.ledger.admits(phi)):
        return None
    if site.stations:
        actuators = tuple(last.after(findings.dt) for last in actuators)
    ledger = inputs.ledger.booked(phi, controller.design.most_credit, forced=forced, refused=False)
    proposal = Proposal(standing.law, standing.flows, phi, standing.solver, None, standing.forced)
    return _Settled(actuators, causes, flows, proposal, state.plan, ledger, standing)
