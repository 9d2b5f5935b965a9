"""A valve on two relays, timed by the field port's own logic, whose motor is not as rated."""

from hal.field.stroke import Stroke


class RelayValve:
    def __init__(self, travel_s: float, speed: float) -> None:
        """`speed` is the true one, as a share of the rated."""
        self._stroke, self._per_s = Stroke(travel_s), speed / travel_s
        self._end: float | None = None

    def ends_at(self, setpoint: float, position: float, now_s: float) -> float:
        """Where the runs that this setpoint calls for leave it, if nothing hinders them."""
        stroke = self._stroke
        stroke.measured(position, now_s := max(now_s, stroke.switched_s + 1))
        stroke.aim(setpoint, now_s)
        if not stroke.is_busy and self._end is not None:
            return self._end  # The last run may still be on its way there.
        while stroke.is_busy:
            then_s, now_s = now_s, max(now_s, stroke.due_s)
            position = min(max(position + stroke.direction * self._per_s * (now_s - then_s), 0), 1)
            if stroke.wants_a_position(now_s):
                stroke.measured(position, now_s)
                if stroke.wants_a_position(now_s):
                    stroke.go_without_a_position(now_s)
            stroke.switched(stroke.wanted(now_s), now_s)
        self._end = position
        return position
