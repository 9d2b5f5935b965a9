"""When to run a valve's motor, and which way, to bring it to an opening. No I/O, and no clock."""

import math

_OVERRUN = 1.2
_LEAST_RUN_TO_AN_END_S = 2.0
_REST_S = 1.0
"""Before it reverses, and before its position is believed."""
_POSITION_AWAITED_S = 10.0
_CLOSE_ENOUGH = 0.002
_WORTH_A_TRIM = 0.005
_ASTRAY = 0.05
_ENDS_CONFIRMED_S = 3600.0


class Stroke:
    """A run to an end is overlong, and the limit switch stops it. Any other is timed."""

    def __init__(self, travel_s: float) -> None:
        self._travel_s = travel_s
        self.direction = 0
        """As the relays stand: 1 opens, and -1 closes."""
        self._position: float | None = None
        self._target: float | None = None
        self.switched_s = self._until_s = -math.inf
        self._to_an_end = self._pending = self._may_trim = False
        self.is_lost = False
        """Whether a relay may be on that should not be."""
        self._asked_s = self._awaited_s = -math.inf
        """When an unknown position was last asked for, and until when it is waited for."""

    @property
    def is_busy(self) -> bool:
        return self.due_s < math.inf

    @property
    def is_astray(self) -> bool:
        if self._position is None or self._target is None:
            return True
        return abs(self._position - self._target) > _ASTRAY

    @property
    def is_bound_for_its_end(self) -> bool:
        return self.direction != 0 and self._target == max(self.direction, 0)

    def is_short_of_its_end(self, now_s: float) -> bool:
        """Whether it would reach its opening only if its relay stayed on."""
        gap = 1.0 if self._position is None else abs((self._target or 0.0) - self._position)
        needed_s = _OVERRUN * min(gap, 1.0) * self._travel_s
        return self.is_bound_for_its_end and now_s - self.switched_s < needed_s

    def aim(self, target: float, now_s: float) -> None:
        # Someone may have moved it by hand. Against its limit switch a run costs nothing.
        is_old = target in (0, 1) and now_s - self.switched_s > _ENDS_CONFIRMED_S
        if target != self._target or (not self.direction and (self.is_astray or is_old)):
            # A run that is finding the shut end would only begin again.
            goes_on = self._is_homing and target != 1 and now_s < self._until_s
            if not goes_on:
                self._until_s = min(self._until_s, now_s)
            self._target, self._may_trim = target, True
            self._pending = not (goes_on and target == 0)

    def measured(self, position: float, at_s: float) -> None:
        if self.is_lost or at_s <= self.switched_s:
            return
        if not self.direction:
            self._position = position
            if self._may_trim and not self._pending and self._target not in (None, 0, 1):
                self._pending = abs(position - (self._target or 0)) > _WORTH_A_TRIM
                self._may_trim = False
        elif self._position is None and self._travel_s:
            # Where the run began, had it met no end.
            self._position = position - self.direction * (at_s - self.switched_s) / self._travel_s
            if not self.is_bound_for_its_end:
                self._until_s = min(self._until_s, at_s)

    def wants_a_position(self, now_s: float) -> bool:
        if self.direction or self.is_lost or now_s < self.due_s:
            return False
        return self._needs_a_position or (self._may_trim and not self._pending)

    def go_without_a_position(self, now_s: float) -> None:
        if not self._needs_a_position:
            self._may_trim = False
            return
        if self._asked_s <= self.switched_s:
            self._awaited_s = now_s + _POSITION_AWAITED_S
        self._asked_s = now_s

    @property
    def due_s(self) -> float:
        """When there is next something to do."""
        if self.direction:
            return self._until_s
        if self._needs_a_position and self._asked_s < self._awaited_s:
            return max(self.switched_s, self._asked_s) + _REST_S
        return self.switched_s + _REST_S if self._pending or self._may_trim else math.inf

    def wanted(self, now_s: float) -> int:
        if self.direction:
            return self.direction if now_s < self._until_s else 0
        if not self._pending or self._target is None or now_s < self.due_s:
            return 0
        if self._target in (0, 1) or self._position is None:
            # From an unknown place it shuts first, which passes no limit on the flow.
            return 1 if self._target == 1 else -1
        gap = self._target - self._position
        self._pending = abs(gap) > _CLOSE_ENOUGH
        return int(math.copysign(self._pending, gap))

    def switched(self, direction: int, now_s: float) -> None:
        """The relays now stand so."""
        if direction == self.direction and not self.is_lost:
            return
        if direction:
            assert self._target is not None
            self._to_an_end = self._target in (0, 1) or self._position is None
            run_s = _OVERRUN * self._travel_s + _LEAST_RUN_TO_AN_END_S
            if not self._to_an_end:
                run_s = abs(self._target - (self._position or 0.0)) * self._travel_s
            self._until_s = now_s + run_s
            self._pending = self._to_an_end and self._target not in (0, 1)
        else:
            self._position = self._reached(now_s - self.switched_s)
        self.direction, self.switched_s, self.is_lost = direction, now_s, False

    def lost(self) -> None:
        """A write has failed, so the relays may stand any way. They are let go before a new run."""
        self._position, self._pending, self._until_s = None, self._target is not None, -math.inf
        self.is_lost = True

    def halt(self) -> None:
        """End any run, and forget its goal."""
        self._target, self._until_s = None, -math.inf
        self._pending = self._may_trim = False

    def disturbed(self) -> None:
        """It has not been obeying its relays, so the next setpoint is run for afresh."""
        self.halt()
        self._position = None

    @property
    def _is_homing(self) -> bool:
        return self.direction < 0 and self._position is None

    @property
    def _needs_a_position(self) -> bool:
        return self._pending and self._position is None and self._target not in (0, 1)

    def _reached(self, run_s: float) -> float | None:
        if self._to_an_end and run_s >= _OVERRUN * self._travel_s and self._until_s > -math.inf:
            return float(self.direction > 0)
        if self._position is None or not self._travel_s:
            return None
        return min(max(self._position + self.direction * run_s / self._travel_s, 0.0), 1.0)
