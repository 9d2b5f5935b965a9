"""Ask the law for flows, and stand in for it at the gates that it does not command."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.estimation.perception import Findings
from controller.estimation.plant_filter import PlantState
from controller.holding.schedule import Schedule, kept_to
from controller.holding.timers import Timer
from controller.laws.controller import Controller
from controller.laws.fallback import asked_of, fallback_flows
from controller.laws.law import Proposal
from controller.planning.inputs import LawInputs
from controller.planning.plan import Plan
from controller.risk.rooms import Rooms
from controller.risk.scenarios import is_uncertain
from controller.state import State
from controller.supervision.orders import Orders
from controller.supervision.supervisor import FREE, Supervision
from controller.theory.guarantee import StepCost
from controller.theory.plant import Array
from hal.port import Forecast, Snapshot, value_of


class Choice(NamedTuple):
    flows: list[float]
    """What is wished of each gate, within its capacity."""
    proposal: Proposal
    """The law's answer, with its plan taken out: a plan is kept in the state alone."""
    plan: Plan | None
    schedules: Sequence[Schedule] = ()

    @property
    def is_making_room(self) -> bool:
        """Whether the plan needs room for forecast rain, whatever any gate does."""
        return self.plan is not None and self.plan.protective and self.plan.expects_rain


class Appraisal(NamedTuple):
    """All that is kept up in every cycle, whether or not the law is asked."""

    inputs: LawInputs
    asked: dict[int, float]
    """Of the gates that are not the law's."""
    plant_state: PlantState | None
    timers: tuple[Timer, ...]
    rooms: Rooms | None


def appraise(
    controller: Controller,
    state: State,
    orders: Orders,
    findings: Findings,
    supervision: Supervision,
    snapshot: Snapshot,
) -> Appraisal:
    """`state` is the last cycle's, and `orders` are those now in force."""
    site, situation, statuses = controller.site, findings.situation, supervision.gates
    plant_state, x = _plant_state(controller, state, orders, findings, snapshot)
    cost = controller.design.guarantee.at(x)
    passing = supervision.flows(site, situation, [g.opening for g in findings.perception.gates])
    asked, pinned = {}, {}
    if statuses.count(FREE) < len(statuses):
        asked = asked_of(site, situation, statuses, _fallback(controller, findings, cost, passing))
        pinned = {
            j: passing[j] if statuses[j].blocked or statuses[j].stuck_at is not None else flow
            for j, flow in asked.items()
        }
    forecast, rooms = _forecast(controller, state, snapshot)
    drawdowns, reserves = rooms.at(snapshot.time_s) if rooms else ((), ())
    plan = state.plan if forecast is state.forecast and orders == state.orders else None
    timers, schedules = controller.scheduler.advance(
        state.timers, findings, passing, forecast, drawdowns, reserves
    )
    inputs = LawInputs(
        situation,
        cost,
        pinned,
        snapshot.time_s,
        passing,
        forecast,
        plan,
        state.ledger,
        schedules,
        drawdowns,
    )
    return Appraisal(inputs, asked, plant_state, timers, rooms)


def decide(controller: Controller, findings: Findings, appraisal: Appraisal) -> Choice:
    site, situation, inputs = controller.site, findings.situation, appraisal.inputs
    proposal = controller.law.propose(inputs)
    if not math.isfinite(sum(proposal.flows)):
        proposal = controller.static.propose(inputs)._replace(failure="a non-finite flow")
    wished, asked = proposal.flows, appraisal.asked
    if proposal.failure and proposal.law == "static":
        wished = _fallback(controller, findings, inputs.cost, inputs.flows)
    for schedule in inputs.schedules:
        asked = asked | kept_to(site, situation, schedule, wished, inputs.pinned)
    flows = [
        max(min(asked.get(j, wished[j]), capacity), 0.0)
        for j, capacity in enumerate(situation.capacities)
    ]
    bare = proposal._replace(plan=None) if proposal.plan else proposal
    return Choice(flows, bare, proposal.plan, inputs.schedules)


def _fallback(
    controller: Controller, findings: Findings, cost: StepCost, passing: Sequence[float]
) -> list[float]:
    estimate = findings.perception.estimate._replace(situation=findings.situation)
    return fallback_flows(controller.site, estimate, controller.static.flows(cost), passing)


def _plant_state(
    controller: Controller, state: State, orders: Orders, findings: Findings, snapshot: Snapshot
) -> tuple[PlantState | None, Array]:
    """The state of the design's plant: to keep, if that plant was identified, and as a vector."""
    if controller.filter is None:
        return None, controller.coordinates(findings.situation)
    # It is of depth errors, so a moved target would look like a rush of water.
    known = state.plant_state if orders.targets == state.orders.targets else None
    known = controller.filter.follow(known, state.perception, findings, value_of(snapshot.rain))
    return known, np.array(known.x)


def _forecast(
    controller: Controller, state: State, snapshot: Snapshot
) -> tuple[Forecast | None, Rooms | None]:
    """The state is saved in every cycle, so it keeps the room to make, and not the members."""
    now_s = snapshot.time_s
    forecast = snapshot.forecast.later_by(now_s) if snapshot.forecast else state.forecast
    if not forecast or forecast.expires_s <= now_s:
        return None, None
    if forecast is state.forecast:
        return forecast, state.rooms
    rooms = controller.room_maker.rooms(forecast, now_s) if is_uncertain(forecast) else None
    return forecast._replace(members=(), chances=()), rooms
