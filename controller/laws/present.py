"""All that is kept up in every cycle, whether or not the law is asked, and the outlook from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.estimation.perception import Findings
from controller.estimation.plant_filter import PlantState
from controller.estimation.storms import Timer, next_timers
from controller.goals.allowance import in_force
from controller.goals.levels import next_overruns
from controller.goals.rooms import Rooms
from controller.laws.controller import Controller
from controller.learning.learning import Learning, next_learning
from controller.learning.study import Lecture
from controller.outlook.outlook import FEARED_S, Outlook
from controller.outlook.scenarios import LEAST_RAIN, is_uncertain
from controller.site.course import Setting
from controller.site.model import Site
from controller.state import State
from controller.supervision.events import Mode
from controller.supervision.exercise import Exercise, Moment, next_exercises
from controller.supervision.orders import Orders
from controller.supervision.supervisor import FREE, Supervision
from controller.theory.guarantee import StepCost
from hal.port import Allowance, Forecast, Snapshot, value_of


class Present(NamedTuple):
    findings: Findings
    supervision: Supervision
    orders: Orders
    passing: Sequence[float]
    """Each gate's flow."""
    plant_state: PlantState | None
    cost: StepCost
    timers: tuple[Timer, ...]
    overruns: tuple[float, ...]
    forecast: Forecast | None
    rooms: Rooms | None
    learning: Learning
    allowance: Allowance | None = None
    """The one in force at a gateway."""
    exercises: tuple[Exercise, ...] = ()


def appraise(
    controller: Controller,
    state: State,
    orders: Orders,
    findings: Findings,
    supervision: Supervision,
    snapshot: Snapshot,
    timers: tuple[Timer, ...] | None = None,
) -> Present:
    """`state` is the last cycle's, and `orders` are those now in force.

    A coordinator is given the `timers`: it is the gateways that time their storms, and learn.
    """
    site, situation, known = controller.site, findings.situation, None
    if controller.filter is None:
        x = controller.coordinates(situation)
    else:
        # It is of depth errors, so a moved target would look like a rush of water.
        known = state.plant_state if orders.targets == state.orders.targets else None
        known = controller.filter.follow(known, state.perception, findings, value_of(snapshot.rain))
        x = np.array(known.x)
    passing = supervision.flows(site, situation, [g.opening for g in findings.perception.gates])
    forecast, rooms = _forecast(controller, state, snapshot)
    rain = None if rooms else forecast, value_of(snapshot.rain)
    lecture = Lecture(controller.told, site, findings, supervision, *rain, state.timers)
    learning = state.learning
    if timers is None:
        learning = next_learning(learning, lecture)
        timers = next_timers(site, state.timers, findings, passing, learning.trust)
    overruns: tuple[float, ...] = ()
    if site.network.slow:
        # What an operator or a fault lets past a limit says nothing of the season.
        chosen = [
            q * (status is FREE) for q, status in zip(passing, supervision.gates, strict=True)
        ]
        overruns = next_overruns(site, state.overruns, chosen, findings.dt)
    kept_up = controller.design.guarantee.at(x), timers, overruns, forecast, rooms, learning
    allowance = in_force(state.allowance, snapshot) if site.is_a_gateway else None
    exercises: tuple[Exercise, ...] = ()
    if site.exercises:
        is_wet = expects_rain(forecast, snapshot.time_s, site.horizon_s) or value_of(snapshot.rain)
        moment = Moment(site, findings, supervision, passing, timers, bool(is_wet))
        exercises = next_exercises(state.exercises, moment, snapshot.gates)
    return Present(findings, supervision, orders, passing, known, *kept_up, allowance, exercises)


def expects_rain(forecast: Forecast | None, now_s: float, within_s: float) -> bool:
    if forecast is None:
        return False
    fallen = np.interp([now_s, now_s + within_s], forecast.times_s, forecast.cumulative)
    return bool(np.ptp(fallen) > LEAST_RAIN)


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


def foresee(controller: Controller, present: Present) -> Outlook:
    """A gate that is out of the law's hands stays so, but an override ends."""
    findings, settings = present.findings, {}
    now_s, situation = findings.perception.time_s, findings.situation
    for j, status in enumerate(present.supervision.gates):
        if status is FREE:
            continue
        override, opening = present.orders.overrides[j], findings.perception.gates[j].opening
        if status.mode is Mode.FAILSAFE:
            opening = controller.site.gates[j].actuator.failsafe
        if override and status.stuck_at is None and not status.blocked:
            settings[j] = Setting(override.opening, override.until_s - now_s)
        else:
            settings[j] = Setting(status.opening(opening))
    if not controller.site.gateways:
        situation = situation._replace(inflows=_credible_inflows(controller.site, present))
    rivers = tuple([river.elevation for river in findings.tailwaters])
    perception = findings.perception
    told = present.forecast, present.rooms is not None, perception.tides, perception.transits
    return Outlook(controller.horizon, now_s, situation, present.passing, rivers, settings, *told)


def _credible_inflows(site: Site, present: Present) -> list[float]:
    """Less what would add up to no more than a sensor's noise, since a gate cannot call it back."""
    findings = present.findings
    inflows = [
        max(inflow - (belief.noise - basin.sensor.noise) * basin.mean_area / FEARED_S, 0.0)
        for basin, belief, inflow in zip(
            site.basins,
            findings.perception.estimate.beliefs,
            findings.situation.inflows,
            strict=True,
        )
    ]
    for i, timer in enumerate(present.timers):
        inflows[i] = timer.credible(inflows[i], sum([present.passing[j] for j in site.gates_of[i]]))
    return inflows
