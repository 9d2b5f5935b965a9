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

    @property
    def timed_due_s(self) -> float:
        return self._stroke.due_s if self.reachable else math.inf

    @property
    def is_timing(self) -> bool:
        return self.reachable and self._stroke.is_timing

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
        self._stroke.aim(opening, self._clock.monotonic())
        return opening

    def _switch(self) -> None:
        table, stroke, now_s = self._table, self._stroke, self._clock.monotonic()
        if stroke.wants_a_position(now_s):
            self._read_position()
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
        if self._stroke.wants_a_position(self._clock.monotonic()):
            self._stroke.go_without_a_position()
