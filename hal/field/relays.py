"""A valve on an open relay and a close relay. The two are never on together."""

import math

from hal.clock import Clock
from hal.field.actuator import RETRY_S, Actuator
from hal.field.bus import Bus, BusError
from hal.field.config import ActuatorTable
from hal.field.health import HealthLog
from hal.field.scaling import opening_of
from hal.field.stroke import Stroke


class RelayActuator(Actuator):
    def __init__(
        self,
        name: str,
        table: ActuatorTable,
        bus: Bus,
        clock: Clock,
        health: HealthLog,
        travel_s: float,
    ) -> None:
        super().__init__(name, table, bus, clock, health)
        self._stroke = Stroke(travel_s)
        self._obeys, self._left_on = True, False

    @property
    def timed_due_s(self) -> float:
        return self._stroke.due_s if self.reachable else math.inf

    @property
    def is_unfinished(self) -> bool:
        if not self.reachable:
            return self._stroke.is_lost
        return self._stroke.is_busy and not self._left_on

    def conclude(self) -> str | None:
        stroke = self._stroke
        if self.reachable and stroke.is_short_of_its_end(self._clock.monotonic()):
            # Its limit switch stops it in the right place, which letting go now would not.
            self._left_on, reason = True, "it is still running to its end, so its relay is left on"
            self._health.trouble(self._label, "unfinished", reason)
            return reason
        if self.reachable:
            self._read_position()
        is_there = stroke.is_bound_for_its_end or not (stroke.direction or stroke.is_astray)
        if stroke.is_busy:
            stroke.halt()
        # Also when they were let go: an MQTT write fails only at the next.
        self._switch()
        if not self.reachable:
            return "a relay could not be let go"
        return None if is_there else "it did not get to its opening"

    def halt(self) -> None:
        self._raw = None
        self._stroke.halt()
        self._switch()

    def note_obedience(self, obeys: bool) -> None:
        if obeys and not self._obeys:
            self._stroke.disturbed()
        self._obeys = obeys

    def note_position(self, position: float, measured_s: float) -> None:
        self._stroke.measured(position, measured_s)

    def repeat_if_due(self) -> None:
        # A run must be ended, however old its setpoint is.
        if self._clock.monotonic() >= (self.timed_due_s if self.reachable else self._due_s):
            self._switch()
        else:
            super().repeat_if_due()

    def send(self) -> None:
        if self._raw is not None:
            self._switch()

    def _raw_setpoint(self, opening: float) -> float:
        if not 0 <= opening <= 1:
            raise ValueError(f"an opening is from 0 to 1, not {opening}")
        self._left_on = False
        self._stroke.aim(opening, self._clock.monotonic())
        return opening

    def _switch(self) -> None:
        table, stroke, now_s = self._table, self._stroke, self._clock.monotonic()
        if self.reachable and stroke.wants_a_position(now_s):
            self._read_position()
            if stroke.wants_a_position(now_s := self._clock.monotonic()):
                stroke.go_without_a_position(now_s)
        direction = stroke.wanted(now_s) if self.reachable else 0
        assert table.open_relay and table.close_relay
        off, on = table.open_relay, table.close_relay
        if direction > 0 or (not direction and stroke.direction < 0):
            off, on = on, off
        self._due_s = now_s + table.refresh_s
        try:
            # In order, and only as far as the first that fails.
            self._bus.write(table.device, [(off, off.off), (on, on.on if direction else on.off)])
        except BusError as error:
            self._due_s = self._clock.monotonic() + min(RETRY_S, table.refresh_s)
            if direction or stroke.direction:
                stroke.lost()
            self._fail("unreachable", error)
        else:
            stroke.switched(direction, self._clock.monotonic())
            self._succeed()

    def _read_position(self) -> None:
        if point := self._table.position:
            (sample,) = self._bus.read(self._table.device, [point])
            if sample.raw is not None and (position := opening_of(point, sample.raw)) is not None:
                self.note_position(position, self._clock.monotonic() - sample.age_s)
