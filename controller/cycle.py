"""The control cycle: screen, estimate, decide, guard, limit, set the openings.

It has no I/O and no clock. Simulation, the field service and replay all call `run_cycle`, so what
is simulated is what runs.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from controller.actuation.allocation import allocate
from controller.actuation.care import Wear, rested, starts_left
from controller.actuation.demands import Cause, Duty, duty_of, passing_flows
from controller.actuation.heads import working_heads
from controller.actuation.moves import Moment
from controller.actuation.setpoints import settle
from controller.actuation.silence import after_a_break
from controller.design.design import Design, design_from_site
from controller.estimation.balance_state import BalanceCoordinates
from controller.estimation.perception import Findings, Perception, perceive
from controller.estimation.plant_filter import PlantFilter, PlantState
from controller.laws.law import Law, Proposal
from controller.laws.mpc import MpcLaw
from controller.laws.pgc import PgcLaw
from controller.laws.static import StaticLaw
from controller.planning.inputs import LawInputs
from controller.planning.plan import Plan
from controller.planning.planner import Planner
from controller.sensing.gates import bridged_tailwaters
from controller.site.model import Site
from controller.supervision.events import Condition, Event, Mode
from controller.supervision.modes import ModeState, next_mode
from controller.supervision.orders import Order, Orders, ignored_targets, next_orders, ordered_site
from controller.theory.ledger import Ledger
from controller.theory.plant import Array
from hal.port import Forecast, Reading, Snapshot, value_of

STALE_AFTER_S = 3600.0
"""After a longer break than this, what was known of the water and the gates is forgotten."""
_LIMIT_TOLERANCE = 1.05


class Controller:
    """What stays the same from cycle to cycle. `law` is a built-in law's name, or any other law."""

    def __init__(self, site: Site, design: Design, law: str | Law | None = None) -> None:
        self.site = site
        self.design = design
        self.coordinates = BalanceCoordinates(site)
        self.filter = None if design.filter_gains is None else PlantFilter(site, design)
        self.static = StaticLaw(design)
        law = law or site.law
        self.law = self._built_in(law) if isinstance(law, str) else law
        self._ordered: tuple[object, Controller] | None = None

    def under(self, orders: Orders) -> "Controller":
        """The same, with the operators' targets and law. The design serves any target."""
        key = orders.targets, orders.law
        if key == ((), None):
            return self
        if self._ordered is None or self._ordered[0] != key:
            self._ordered = key, Controller(ordered_site(self.site, orders), self.design)
        return self._ordered[1]

    def _built_in(self, name: str) -> Law:
        site, design = self.site, self.design
        if name == "mpc":
            # The planner works on the water balance, whichever model keeps the ledger.
            balance = design if design.model == "balance" else design_from_site(site)
            return MpcLaw(site, design, Planner(site, balance.guarantee).plan)
        return PgcLaw(site, design) if name == "pgc" else self.static


class State(NamedTuple):
    perception: Perception | None
    """None at the start, and when what was known has gone stale."""
    standings: tuple[ModeState, ...]
    wears: tuple[Wear, ...]
    orders: Orders
    fallback_cycles: int = 0
    track: PlantState | None = None
    """The state of an identified plant; None under a balance design."""
    ledger: Ledger = Ledger()
    forecast: Forecast | None = None
    plan: Plan | None = None

    def outdated(self, site: Site) -> "State":
        """What still holds after a long break: the orders, which expire by themselves, and sums."""
        return initial_state(site)._replace(
            orders=self.orders, fallback_cycles=self.fallback_cycles, ledger=self.ledger
        )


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


def initial_state(site: Site) -> State:
    gates = len(site.gates)
    return State(None, (ModeState(),) * gates, (Wear(),) * gates, Orders((None,) * gates))


def run_cycle(
    controller: Controller, state: State | None, snapshot: Snapshot, given: Sequence[Order] = ()
) -> tuple[State, Decision]:
    """One cycle. `given` are the orders that have come in since the last."""
    now_s = snapshot.time_s
    state = _still_valid(controller.site, state, snapshot)
    orders = next_orders(state.orders, given, now_s)
    controller = controller.under(orders)
    site = controller.site
    if state.perception:
        snapshot = bridged_tailwaters(site, snapshot, state.perception.estimate.situation)

    setpoints = [wear.setpoint for wear in state.wears]
    perception, findings = perceive(site, state.perception, snapshot, setpoints)
    situation, conditions = findings.situation, findings.conditions
    conditions += ignored_targets(site, orders)
    track, x = _plant_state(controller, state, orders, perception, findings, snapshot)

    wears = [rested(wear, now_s) for wear in state.wears]
    _add_gate_events(site, findings, orders, wears)
    standings = tuple(map(next_mode, state.standings, findings.gate_events))
    modes = [standing.mode for standing in standings]
    duties = _duties(controller, perception, findings, modes, orders, x)

    forecast, plan = _outlook(state, snapshot)
    pinned = {j: duty.expected_flow for j, duty in enumerate(duties) if duty}
    passing = passing_flows(site, situation, [gate.opening for gate in perception.gates], duties)
    plan = None if given else plan
    inputs = LawInputs(situation, x, pinned, now_s, passing, forecast, plan, state.ledger)
    proposal, plan = _propose(controller, inputs)

    beliefs = perception.estimate.beliefs
    making_room = plan is not None and plan.protective and plan.expects_rain
    allocation = allocate(site, situation, beliefs, proposal.flows, duties, making_room=making_room)
    heads = working_heads(site, situation, allocation.expected, beliefs)
    moment = Moment(site, situation, allocation, duties, heads, now_s, findings.dt, snapshot.gates)
    settled, causes = settle(moment, wears)
    openings = [wear.setpoint for wear in settled]
    flows = passing_flows(site, situation, openings, duties)

    conditions += _outcome_conditions(site, proposal, flows)
    ledger = _booked(controller.design, inputs, proposal, flows, causes)
    fallbacks = state.fallback_cycles + bool(proposal.failure)
    depths, readings = situation.depths, findings.readings
    return (
        State(perception, standings, settled, orders, fallbacks, track, ledger, forecast, plan),
        Decision(openings, flows, depths, readings, proposal, modes, causes, conditions),
    )


def _still_valid(site: Site, state: State | None, snapshot: Snapshot) -> State:
    if state is None or state.perception is None:
        return state or initial_state(site)
    break_s = snapshot.time_s - state.perception.time_s
    if break_s > STALE_AFTER_S + site.period_s:
        return state.outdated(site)
    wears = after_a_break(site, state.wears, state.perception.gates, snapshot, break_s)
    return state if wears is state.wears else state._replace(wears=wears)


def _plant_state(
    controller: Controller,
    state: State,
    orders: Orders,
    now: Perception,
    findings: Findings,
    snapshot: Snapshot,
) -> tuple[PlantState | None, Array]:
    """The state of the design's plant, and the filter's track if that plant was identified."""
    if controller.filter is None:
        return None, controller.coordinates(findings.situation)
    rain = value_of(snapshot.rain)
    # The track is of depth errors, so a moved target would look like a rush of water.
    track = state.track if orders.targets == state.orders.targets else None
    track = controller.filter.follow(track, state.perception, now, findings, rain)
    return track, np.array(track.x)


def _add_gate_events(site: Site, findings: Findings, orders: Orders, wears: Sequence[Wear]) -> None:
    """Add to the findings what no sensor shows: overrides, and starts that are used up."""
    for j, gate in enumerate(site.gates):
        if orders.overrides[j] or starts_left(gate.actuator, wears[j]) <= 0:
            event = Event.OVERRIDE if orders.overrides[j] else Event.STARTS_SPENT
            findings.gate_events[j].append(event)
            findings.conditions.append(Condition(event, gate.name))


def _duties(
    controller: Controller,
    perception: Perception,
    findings: Findings,
    modes: Sequence[Mode],
    orders: Orders,
    x: Array,
) -> list[Duty | None]:
    """What each gate's mode asks of it. None leaves the gate to the law."""
    duties: list[Duty | None] = [None] * len(modes)
    for j, events in enumerate(findings.gate_events):
        if events or modes[j] is not Mode.OPTIMAL:
            duties[j] = duty_of(
                controller.site,
                findings.situation,
                j,
                modes[j],
                events,
                position=perception.gates[j].opening,
                override=orders.overrides[j],
                static_flow=controller.static.flows(x)[j],
            )
    return duties


def _outlook(state: State, snapshot: Snapshot) -> tuple[Forecast | None, Plan | None]:
    """The forecast in force, and the last plan if it was made on that forecast."""
    forecast = snapshot.forecast.later_by(snapshot.time_s) if snapshot.forecast else state.forecast
    if forecast and forecast.expires_s <= snapshot.time_s:
        forecast = None
    return forecast, state.plan if forecast is state.forecast else None


def _propose(controller: Controller, inputs: LawInputs) -> tuple[Proposal, Plan | None]:
    """The law's answer, with its plan taken out: a plan is kept in the state alone."""
    proposal = controller.law.propose(inputs)
    if not math.isfinite(sum(proposal.flows)):
        proposal = controller.static.propose(inputs)._replace(failure="a non-finite flow")
    return proposal._replace(plan=None) if proposal.plan else proposal, proposal.plan


def _booked(
    design: Design,
    inputs: LawInputs,
    proposal: Proposal,
    flows: Sequence[float],
    causes: Sequence[Cause],
) -> Ledger:
    """The ledger with φ of the flows that were set, which are seldom quite those proposed."""
    phi = design.phi(inputs.x, flows)
    overruled = bool(inputs.pinned) or Cause.GUARD in causes or Cause.LIMIT in causes
    # Water under a crest, or a river, can put PGC's own action out of reach for months.
    unreachable = phi > 0 and _out_of_reach(proposal.flows, inputs.situation.capacities)
    forced = proposal.forced or overruled or unreachable
    return inputs.ledger.booked(phi, design.most_credit, forced=forced, refused=proposal.refused)


def _out_of_reach(flows: Sequence[float], capacities: Sequence[float]) -> bool:
    return any(
        not -1e-9 <= flow <= most + 1e-9 for flow, most in zip(flows, capacities, strict=True)
    )


def _outcome_conditions(
    site: Site, proposal: Proposal, flows: Sequence[float]
) -> Iterator[Condition]:
    if proposal.failure:
        yield Condition(Event.SOLVER_FAILED)
    for limit in site.limits:
        if sum([flows[j] for j in limit.gates]) > _LIMIT_TOLERANCE * limit.max_flow:
            names = " + ".join(site.gates[j].name for j in limit.gates)
            yield Condition(Event.LIMIT_EXCEEDED, names)
