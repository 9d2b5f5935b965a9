"""What each gate's mode asks of it, and what the law may count on it for."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from controller.estimation.situation import Situation
from controller.site.model import Gate, Site
from controller.supervision.events import EFFECTS, Event, Mode
from controller.supervision.orders import Override

_DRAINING_CYCLES = 2
_IMMOBILISING = {event for event in Event if EFFECTS[event].isolates} - {Event.OUTLET_BLOCKED}


class Cause(StrEnum):
    """What had the last word on a gate's opening."""

    MODE = "mode"
    GUARD = "guard"
    FLOOD_BELOW = "flood_below"
    LIMIT = "limit"
    CARE = "care"


class Duty(NamedTuple):
    """A gate that the optimal law does not command."""

    mode: Mode
    opening: float | None
    """An exact opening, for the modes that name one."""
    flow: float
    """What to ask of it."""
    stuck_flow: float | None
    """What it passes whatever is asked, when it is isolated, waiting or out of starts."""
    stuck_at: float | None = None
    """Where it stands, if it cannot be moved."""
    jammed: bool = False

    @property
    def expected_flow(self) -> float:
        return self.flow if self.stuck_flow is None else self.stuck_flow


def flow_at(gate: Gate, opening: float, heads: tuple[float, float]) -> float:
    return max(gate.structure.flow(opening, *heads), 0.0)


def duty_of(
    site: Site,
    situation: Situation,
    j: int,
    mode: Mode,
    events: Sequence[Event],
    *,
    position: float,
    override: Override | None,
    static_flow: float,
) -> Duty | None:
    """None for a gate that is still the law's to command."""
    gate, heads = site.gates[j], situation.heads[j]
    stuck_flow = stuck_at = None
    jammed = Event.GATE_JAMMED in events
    if mode is Mode.WAITING or not _IMMOBILISING.isdisjoint(events):
        stuck_flow, stuck_at = flow_at(gate, position, heads), position
    if Event.OUTLET_BLOCKED in events:
        stuck_flow = 0.0

    if override or mode is Mode.FAILSAFE:
        opening = override.opening if override else gate.actuator.failsafe
        return Duty(mode, opening, flow_at(gate, opening, heads), stuck_flow, stuck_at, jammed)
    if mode is Mode.STATIC:
        flow = min(max(static_flow, 0.0), situation.capacities[j])
        return Duty(mode, None, flow, stuck_flow, stuck_at, jammed)
    if stuck_flow is None:
        return None
    return Duty(mode, None, _draining_flow(site, situation, j), stuck_flow, stuck_at, jammed)


def passing_flows(
    site: Site,
    situation: Situation,
    openings: Sequence[float | None],
    duties: Sequence[Duty | None],
) -> list[float]:
    return [
        flow_at(gate, opening or 0.0, heads)
        if not duty or duty.stuck_flow is None
        else duty.stuck_flow
        for gate, opening, heads, duty in zip(
            site.gates, openings, situation.heads, duties, strict=True
        )
    ]


def _draining_flow(site: Site, situation: Situation, j: int) -> float:
    """What to ask of an isolated gate, so that it does some good the moment it comes free."""
    i = site.gates[j].source
    excess = situation.volumes[i] - site.basins[i].storage.volume(site.basins[i].aim)
    flow = excess / (_DRAINING_CYCLES * site.period_s)
    return min(max(flow, 0.0), situation.capacities[j])
