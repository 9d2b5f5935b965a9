"""What each actuator was last told, and the starts that it has left in the hour."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.sensing.gates import GateWatch, is_hindered, present_position
from controller.site.failsafe import failsafe_openings
from controller.site.model import Gate, Site
from hal.port import SETPOINT_LIFE_PERIODS, Snapshot

HOUR_S = 3600.0


class ActuatorState(NamedTuple):
    setpoint: float | None = None
    """None until the gate has been given one."""
    owed: float = 0.0
    """The volume wanted and not passed."""
    starts_s: tuple[float, ...] = ()
    still_open: float = 0.0
    """How wide a slow gate will still be in a period's time, if that is wider than its setpoint."""
    steady_s: float | None = None
    """How long a pump had been on, or off, at the last cycle. None for as long as is known."""
    left_running: bool = False
    """A pump that was on before a long break, and has had no setpoint since."""

    def after_a_break(self, gate: Gate) -> "ActuatorState":
        return ActuatorState(left_running=gate.structure.runs_at(self._may_be_on))

    @property
    def _may_be_on(self) -> bool:
        return self.left_running if self.setpoint is None else bool(self.setpoint)

    def is_within(self, seconds: float, dt: float) -> bool:
        """Whether a pump, dt after the last cycle, switched less than that long ago."""
        return self.steady_s is not None and self.steady_s + dt < seconds

    def is_switched(self, gate: Gate, setting: float | None) -> bool:
        runs_at = gate.structure.runs_at
        return setting is not None and runs_at(setting) != runs_at(self._may_be_on)

    def steady_after(self, gate: Gate, setting: float | None, dt: float) -> float | None:
        if self.is_switched(gate, setting):
            return 0.0
        return None if self.steady_s is None else self.steady_s + dt

    def after(self, dt: float) -> "ActuatorState":
        """Left as it is for that long."""
        return self if self.steady_s is None else self._replace(steady_s=self.steady_s + dt)

    def at(self, now_s: float) -> "ActuatorState":
        """Without the starts that are over an hour old."""
        if self.starts_s and self.starts_s[0] < now_s - HOUR_S:
            return self._replace(starts_s=tuple(t for t in self.starts_s if t >= now_s - HOUR_S))
        return self

    def sent(
        self, gate: Gate, opening: float | None, now_s: float, since_s: float
    ) -> "ActuatorState":
        """After a move `since_s` after the last cycle, which costs a start like any other."""
        state = self.at(now_s)
        if opening is None or opening == state.setpoint:
            return state
        starts_s = state.starts_s + (now_s,) * gate.is_a_start(state.setpoint, opening)
        steady_s = -since_s if state.is_switched(gate, opening) else state.steady_s
        return state._replace(setpoint=opening, owed=0.0, starts_s=starts_s, steady_s=steady_s)


def after_watchdogs(
    site: Site,
    actuators: tuple[ActuatorState, ...],
    watches: Sequence[GateWatch],
    snapshot: Snapshot,
    break_s: float,
) -> tuple[ActuatorState, ...]:
    """Each gate whose watchdog has surely run out in a break is taken as sent to fail-safe."""
    silence_s = break_s - SETPOINT_LIFE_PERIODS * site.period_s
    if silence_s <= 0:
        return actuators
    after = list(actuators)
    for j, failsafe in enumerate(failsafe_openings(site)):
        report, held = snapshot.gates[j], actuators[j].setpoint or 0.0
        if (position := present_position(report, site.period_s)) is None:
            stayed = watches[j].jammed or is_hindered(watches[j], report)
        else:
            stayed = abs(position - held) < abs(position - failsafe)
        if site.gates[j].actuator.gives_up_after(silence_s) and not stayed:
            latest_s = break_s - silence_s + (site.gates[j].actuator.watchdog_s or 0.0)
            after[j] = actuators[j].sent(site.gates[j], failsafe, snapshot.time_s, latest_s)
    return tuple(after)
