"""The control cycle: sense, estimate, supervise, decide, resolve.

It has no I/O and no clock. Simulation, the field service and replay all call `run_cycle`, so what
is simulated is what runs.
"""

from collections.abc import Sequence
from typing import NamedTuple

from controller.estimation.perception import perceive
from controller.holding.schedule import Schedule, missed_deadlines
from controller.laws.booking import booked
from controller.laws.controller import Controller
from controller.laws.decide import decide
from controller.laws.law import Proposal
from controller.safety.inputs import RuleInputs
from controller.safety.resolver import Cause
from controller.safety.setpoints import set_gates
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
    orders = next_orders(state.orders, given, snapshot.time_s)
    controller = controller.under(orders)
    site, setpoints = controller.site, [actuator.setpoint for actuator in state.actuators]

    # Sense and estimate, supervise, decide.
    findings = perceive(site, state.perception, state.gauges, snapshot, setpoints)
    supervision = supervise(site, state.modes, orders, state.actuators, findings, snapshot)
    choice = decide(controller, state, orders, findings, supervision, snapshot)

    # Resolve the wish and the safety rules.
    actuators, causes = set_gates(RuleInputs(site, findings, supervision, state, snapshot, choice))
    overruled = any(cause not in (Cause.MODE, Cause.ACTUATOR) for cause in causes)

    # Account for what was set.
    openings, proposal = [actuator.setpoint for actuator in actuators], choice.proposal
    flows = supervision.flows(site, findings.situation, openings)
    conditions = [*supervision.conditions, *limits_exceeded(site, flows)]
    conditions += backflows(site, findings.situation, supervision.gates, openings)
    conditions += missed_deadlines(site, choice.schedules)
    if proposal.failure:
        conditions.append(Condition(Event.SOLVER_FAILED))
    state = State(
        findings.perception,
        findings.gauges,
        supervision.modes,
        actuators,
        orders,
        state.fallback_cycles + bool(proposal.failure),
        choice.plant_state,
        booked(controller.design, choice.inputs, proposal, flows, overruled),
        choice.inputs.forecast,
        choice.plan,
        choice.timers,
        choice.rooms,
    )
    depths, readings = findings.situation.depths, findings.readings
    modes = [status.mode for status in supervision.gates]
    return state, Decision(
        openings, flows, depths, readings, proposal, modes, causes, conditions, choice.schedules
    )
