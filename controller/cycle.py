"""The control cycle: sense, estimate, supervise, foresee, aim, decide, resolve, account.

It has no I/O and no clock. Simulation, the field service and replay all call `run_cycle`, so what
is simulated is what runs.
"""

from collections.abc import Sequence
from typing import NamedTuple

from controller import standing
from controller.account import Outcome, booked, conditions
from controller.coordination.allotting import allot
from controller.coordination.hearing import hear
from controller.estimation.perception import Perception, perceive
from controller.goals.aims import Aims
from controller.goals.allowance import in_force
from controller.goals.schedule import Schedule
from controller.laws.controller import Controller
from controller.laws.decide import Choice, decide
from controller.laws.law import Proposal
from controller.laws.present import Present, appraise, foresee
from controller.learning.learning import Learning
from controller.outlook.outlook import Outlook
from controller.safety.inputs import RuleInputs
from controller.safety.resolver import Cause
from controller.safety.setpoints import set_gates
from controller.site.model import Site
from controller.state import State, resumed
from controller.supervision.actuators import ActuatorState
from controller.supervision.events import Condition, Mode
from controller.supervision.orders import Order, Orders, next_orders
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
    rivers: Sequence[float | None] = ()
    """Each gate's tailwater, if any is gauged or predicted."""
    downstream: Sequence[float] = ()
    """The flow at each place."""
    allowed: Sequence[float] = ()
    """The flow that each limit allows, while an allowance is in force."""
    targets: Sequence[tuple[int, float]] = ()
    """The operators', by basin, for the history."""


def run_cycle(
    controller: Controller, state: State | None, snapshot: Snapshot, given: Sequence[Order] = ()
) -> tuple[State, Decision]:
    """One cycle. `given` are the orders that have come in since the last."""
    state = resumed(controller.site, state, snapshot)
    if controller.site.gateways:
        return _coordinate(controller, state, snapshot)
    if not given and (outcome := standing.by_the_readings(controller.site, state, snapshot)):
        return _account_unstirred(controller, state, snapshot, outcome)
    orders = next_orders(state.orders, given, snapshot.time_s)
    if given and any(order.action == "forget" for order in given):
        state = state._replace(learning=Learning(), standing=None)
    controller = controller.under(orders, state.learning.lessons)
    site, setpoints = controller.site, [actuator.setpoint for actuator in state.actuators]

    findings = perceive(site, state.perception, state.gauges, snapshot, setpoints)
    supervision = supervise(site, state.modes, orders, state.actuators, findings, snapshot)
    present = appraise(controller, state, orders, findings, supervision, snapshot)
    if outcome := standing.by_the_estimate(controller, state, present, snapshot):
        return _account(controller, state, present, outcome)

    _, choice = _choose(controller, state, present)
    rules = RuleInputs(site, findings, supervision, state, snapshot, choice, present.exercises)
    actuators, causes = set_gates(rules)

    flows = supervision.flows(site, findings.situation, [each.setpoint for each in actuators])
    outcome = _outcome(controller, present, choice, rules, actuators, causes, flows)
    return _account(controller, state, present, outcome)


def _coordinate(controller: Controller, state: State, snapshot: Snapshot) -> tuple[State, Decision]:
    """The same, but the gateways sense and supervise, and they resolve what it allows."""
    heard = hear(controller.site, state, snapshot)
    controller, state = controller.under(heard.orders), state._replace(actuators=heard.actuators)
    present = appraise(controller, state, *heard[:3], snapshot, heard.timers)
    allowance = in_force(state.allowance, snapshot)
    if not (outcome := standing.by_the_estimate(controller, state, present, snapshot)):
        outlook, choice = _choose(controller, state, present)
        if choice.plan:
            allowance = allot(outlook.horizon, choice.plan, present.supervision.gates)
        causes = [Cause.MODE] * len(heard.actuators)
        outcome = _outcome(
            controller, present, choice, None, heard.actuators, causes, present.passing
        )
    return _account(controller, state, present._replace(allowance=allowance), outcome)


def _choose(controller: Controller, state: State, present: Present) -> tuple[Outlook, Choice]:
    outlook = foresee(controller, present)
    wanted = present.timers, present.rooms, present.overruns, present.allowance
    aims = Aims(controller.aims, outlook, *wanted)
    return outlook, decide(controller, present, outlook, aims, state.ledger)


def _outcome(
    controller: Controller,
    present: Present,
    choice: Choice,
    rules: RuleInputs | None,
    actuators: tuple[ActuatorState, ...],
    causes: Sequence[Cause],
    flows: Sequence[float],
) -> Outcome:
    phi, allowed = controller.design.phi(present.cost, flows), choice.limits
    chosen = choice.proposal, choice.plan, choice.schedules
    outcome = Outcome(
        actuators, causes, flows, phi, *chosen, None, allowed if present.allowance else ()
    )
    return outcome._replace(standing=standing.standing_of(controller, present, rules, outcome))


def _account(
    controller: Controller, last: State, present: Present, outcome: Outcome
) -> tuple[State, Decision]:
    findings, supervision, situation = (
        present.findings,
        present.supervision,
        present.findings.situation,
    )
    state = State(
        findings.perception,
        findings.gauges,
        supervision.modes,
        outcome.actuators,
        present.orders,
        last.fallback_cycles + bool(outcome.proposal.failure),
        present.plant_state,
        booked(controller.design, last.ledger, outcome, situation.capacities),
        present.forecast,
        outcome.plan,
        present.timers,
        present.rooms,
        outcome.standing if present.learning.lessons == last.learning.lessons else None,
        present.overruns,
        present.learning,
        present.allowance,
        present.exercises,
    )
    modes = [status.mode for status in supervision.gates]
    found = conditions(controller.site, present, outcome)
    decision = _decision(outcome, situation.depths, findings.readings, modes, found)
    if present.orders.targets:
        decision = decision._replace(targets=_targets(controller.site, present.orders))
    if findings.perception.tides or findings.perception.transits:
        rivers = [each.elevation for each in findings.tailwaters if findings.perception.tides]
        downstream = [each.flow for each in findings.perception.transits]
        decision = decision._replace(rivers=rivers, downstream=downstream)
    return state, decision


def _account_unstirred(
    controller: Controller, last: State, snapshot: Snapshot, outcome: Outcome
) -> tuple[State, Decision]:
    """The next whole cycle goes on as if this had not been."""
    assert last.perception
    situation, now_s = last.perception.estimate.situation, snapshot.time_s
    state = last._replace(
        perception=Perception(now_s, *last.perception[1:]),
        gauges=last.gauges.confirmed_at(now_s),
        actuators=outcome.actuators,
        ledger=booked(controller.design, last.ledger, outcome, situation.capacities),
    )
    modes = [Mode.OPTIMAL] * len(outcome.actuators)
    decision = _decision(outcome, situation.depths, snapshot.depths, modes, [])
    if last.orders.targets:
        ordered = controller.under(last.orders, last.learning.lessons).site
        decision = decision._replace(targets=_targets(ordered, last.orders))
    if transits := last.perception.transits:
        decision = decision._replace(downstream=[each.flow for each in transits])
    return state, decision


def _targets(ordered: Site, orders: Orders) -> list[tuple[int, float]]:
    return [(i, basin.aim) for i, basin in enumerate(ordered.basins) if i in dict(orders.targets)]


def _decision(
    outcome: Outcome,
    depths: Sequence[float],
    readings: Sequence[Reading],
    modes: Sequence[Mode],
    found: Sequence[Condition],
) -> Decision:
    openings = [actuator.setpoint for actuator in outcome.actuators]
    decided = outcome.proposal, modes, outcome.causes, found, outcome.schedules
    return Decision(openings, outcome.flows, depths, readings, *decided, (), (), outcome.allowed)
