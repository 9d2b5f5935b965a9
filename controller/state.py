"""What one cycle hands to the next, and how much of it survives a break."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.estimation.perception import Gauges, Perception
from controller.estimation.plant_filter import PlantState
from controller.estimation.storms import Timer
from controller.goals.rooms import Rooms
from controller.goals.schedule import Schedule
from controller.learning.learning import Learning
from controller.planning.plan import Plan
from controller.site.model import Site
from controller.supervision.actuators import ActuatorState, after_watchdogs
from controller.supervision.exercise import Exercise
from controller.supervision.modes import ModeState
from controller.supervision.orders import Orders
from controller.theory.ledger import Ledger
from hal.port import Allowance, Forecast, Snapshot

STALE_AFTER_S = 3600.0
"""After a longer break than this, what was known of the water and the gates is forgotten."""


class Still(NamedTuple):
    """A site in which no water moves, as the last whole cycle found it."""

    seen: Snapshot
    """Without its depths, which the gauges keep."""
    flows: Sequence[float]
    phi: float


class StandingDecision(NamedTuple):
    """A decision that may stand, and what it rests on."""

    time_s: float
    until_s: float
    volumes: Sequence[float]
    inflows: Sequence[float]
    rivers: Sequence[float | None]
    passing: Sequence[float]
    storms_s: Sequence[float | None]
    """When each basin's inflow last ended, while it holds a storm."""
    law: str
    flows: Sequence[float]
    solver: str | None
    forced: bool
    causes: Sequence[str]
    schedules: Sequence[Schedule]
    still: Still | None = None
    allowed: Sequence[float] = ()


class State(NamedTuple):
    perception: Perception | None
    """None at the start, and when what was known has gone stale."""
    gauges: Gauges
    modes: tuple[ModeState, ...]
    actuators: tuple[ActuatorState, ...]
    orders: Orders
    fallback_cycles: int = 0
    plant_state: PlantState | None = None
    """Of an identified plant; None under a balance design."""
    ledger: Ledger = Ledger()
    forecast: Forecast | None = None
    plan: Plan | None = None
    timers: tuple[Timer, ...] = ()
    """For each basin, or none if no basin holds storms."""
    rooms: Rooms | None = None
    """For the forecast, if it came with members or probabilities."""
    standing: StandingDecision | None = None
    overruns: tuple[float, ...] = ()
    """The mean flow over each limit of late, on a site that drains slowly."""
    learning: Learning = Learning()
    allowance: Allowance | None = None
    """The one in force. At a coordinator, the one that it gives."""
    exercises: tuple[Exercise, ...] = ()
    """For each gate, or none if no valve is exercised."""

    def outdated(self, site: Site) -> "State":
        """What holds after a long break: distrust, sums, timers, lessons, and orders."""
        return initial_state(site)._replace(
            gauges=self.gauges.after_a_break(),
            actuators=tuple(map(ActuatorState.after_a_break, self.actuators, site.gates)),
            orders=self.orders,
            fallback_cycles=self.fallback_cycles,
            ledger=self.ledger,
            timers=self.timers,
            overruns=self.overruns,
            exercises=tuple(each._replace(goal=None) for each in self.exercises),
            learning=self.learning._replace(tally=None),
        )


def initial_state(site: Site) -> State:
    gates = len(site.gates)
    modes, actuators = (ModeState(),) * gates, (ActuatorState(),) * gates
    return State(None, Gauges.unheard(site), modes, actuators, Orders((None,) * gates))


def resumed(site: Site, state: State | None, snapshot: Snapshot) -> State:
    """The state as it stands at the time of the snapshot."""
    now_s = snapshot.time_s
    state = state or initial_state(site)
    if not state.gauges.levels:
        state = state._replace(gauges=Gauges.unheard(site))
    actuators = state.actuators
    if state.perception:
        break_s = now_s - state.perception.time_s
        if break_s > STALE_AFTER_S + site.period_s:
            return state.outdated(site)
        actuators = after_watchdogs(site, actuators, state.perception.gates, snapshot, break_s)
    actuators = tuple([actuator.at(now_s) for actuator in actuators])
    if actuators == state.actuators:
        return state
    # A start that has come free, or a watchdog's move, calls for a fresh decision.
    return state._replace(actuators=actuators, standing=None)
