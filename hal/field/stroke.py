"""When to run a valve's motor, and which way, to bring it to an opening. No I/O, and no clock."""

import math

_OVERRUN = 1.2
_LEAST_RUN_TO_AN_END_S = 2.0
_REST_S = 1.0
"""Before it reverses, and before its position is believed."""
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

    @property
    def is_busy(self) -> bool:
        return self.due_s < math.inf

    @property
    def is_timing(self) -> bool:
        """Whether it would end in the wrong place, were the relays left as they are."""
        is_bound_for_the_end = self._target == max(self.direction, 0) and self.direction != 0
        return not is_bound_for_the_end and (self._pending or self.direction != 0)

    def aim(self, target: float, now_s: float) -> None:
        is_astray = self._position is None or abs(self._position - target) > _ASTRAY
        # Someone may have moved it by hand. Against its limit switch a run costs nothing.
        is_old = target in (0, 1) and now_s - self.switched_s > _ENDS_CONFIRMED_S
        if target != self._target or (not self.direction and (is_astray or is_old)):
            self._until_s = min(self._until_s, now_s)
            self._target, self._pending, self._may_trim = target, True, True

    def measured(self, position: float, at_s: float) -> None:
        if not self.direction and at_s > self.switched_s:
            self._position = position
            if self._may_trim and not self._pending and self._target not in (None, 0, 1):
                self._pending = abs(position - (self._target or 0)) > _WORTH_A_TRIM
                self._may_trim = False

    def wants_a_position(self, now_s: float) -> bool:
        return self._may_trim and not (self._pending or self.direction) and now_s >= self.due_s

    def go_without_a_position(self) -> None:
        self._may_trim = False

    @property
    def due_s(self) -> float:
        """When there is next something to do."""
        if self.direction:
            return self._until_s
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
        if direction == self.direction:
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
        self.direction, self.switched_s = direction, now_s

    def lost(self) -> None:
        """A write has failed, so the relays may stand any way. They are let go before a new run."""
        self._position, self._pending, self._until_s = None, self._target is not None, -math.inf

    def _reached(self, run_s: float) -> float | None:
        if self._to_an_end and run_s >= _OVERRUN * self._travel_s and self._until_s > -math.inf:
            return float(self.direction > 0)
        if self._position is None or not self._travel_s:
            return None
        return min(max(self._position + self.direction * run_s / self._travel_s, 0.0), 1.0)
