"""The control cycle: sense, estimate, supervise, decide, resolve.

It has no I/O and no clock. Simulation, the field service and replay all call `run_cycle`, so what
is simulated is what runs.
"""

from collections.abc import Sequence
from typing import NamedTuple

from controller.estimation.perception import perceive
from controller.holding.schedule import Schedule, missed_deadlines
from controller.laws.controller import Controller
from controller.laws.decide import appraise, decide
from controller.laws.law import Proposal
from controller.laws.rest import rest_after, still_rests
from controller.laws.standing import is_calm, is_due, standing_of
from controller.safety.inputs import RuleInputs
from controller.safety.resolver import Cause
from controller.safety.settled import left_standing, resolved, stayed
from controller.safety.starts import is_waiting
from controller.state import State, resumed
from controller.supervision.events import Condition, Event, Mode
from controller.supervision.orders import Order, next_orders
from controller.supervision.outcome import backflows, limits_exceeded
from controller.supervision.supervisor import supervise
from hal.port import Reading, Snapshot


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


def run_cycle(
    controller: Controller, state: State | None, snapshot: Snapshot, given: Sequence[Order] = ()
) -> tuple[State, Decision]:
    """One cycle. `given` are the orders that have come in since the last."""
    state = resumed(controller.site, state, snapshot)
    if controller.is_built_in and not given and (rested := _rested(controller, state, snapshot)):
        return rested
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
    settled = left_standing(controller, state, findings, inputs) if calm and not is_news else None
    if settled is None:
        choice = decide(controller, findings, appraisal)
        rules = RuleInputs(site, findings, supervision, state, snapshot, choice)
        settled = resolved(controller, rules, supervision, inputs, choice)
        calm = calm and not is_waiting(rules)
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
    rest = None
    if settled.standing and not (conditions or any(flows)):
        rest = rest_after(site, state, findings, snapshot, inputs.cost)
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
        rest,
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


def _rested(
    controller: Controller, state: State, snapshot: Snapshot
) -> tuple[State, Decision] | None:
    last, standing, rest, now_s = state.perception, state.standing, state.rest, snapshot.time_s
    if not (last and standing and rest) or is_due(standing, now_s):
        return None
    if not still_rests(controller.site, state, rest, snapshot):
        return None
    flows = [0.0] * len(state.actuators)
    settled = stayed(controller, state, standing, now_s - last.time_s, flows, rest.phi)
    if settled is None:
        return None
    state = state._replace(
        perception=last._replace(time_s=now_s),
        gauges=state.gauges.confirmed_at(now_s),
        actuators=settled.actuators,
        ledger=settled.ledger,
    )
    return state, Decision(
        [actuator.setpoint for actuator in state.actuators],
        settled.flows,
        last.estimate.situation.depths,
        snapshot.depths,
        settled.proposal,
        [Mode.OPTIMAL] * len(state.actuators),
        settled.causes,
        [],
    )
