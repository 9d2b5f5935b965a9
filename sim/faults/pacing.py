"""Readings that are taken seldom, or arrive late."""

from collections import deque
from typing import NamedTuple

from hal.port import Quality, Reading


class Pace(NamedTuple):
    interval_s: float = 0.0
    delay_s: float = 0.0
    """A late reading says when it was measured. One on time does not, as over Modbus."""
    phase_s: float = 0.0


class Paced:
    """One sensor, as its gateway shows it: the last value that has arrived."""

    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self._slot: float | None = None
        self._on_the_way: deque[tuple[float, float]] = deque()
        self._last: tuple[float, float] | None = None

    def shown(self, reading: Reading, now_s: float) -> Reading:
        """`reading` is what a measurement would give now."""
        interval_s, delay_s, phase_s = self._pace
        slot = (now_s + phase_s) // interval_s if interval_s else now_s
        if slot != self._slot and reading.value is not None:
            self._slot = slot
            self._on_the_way.append((now_s, reading.value))
        while self._on_the_way and self._on_the_way[0][0] + delay_s <= now_s:
            self._last = self._on_the_way.popleft()
        if reading.value is None:
            return reading
        if self._last is None:
            return Reading(None, Quality.MISSING, now_s)
        return Reading(self._last[1], Quality.GOOD, now_s - self._last[0] if delay_s else 0.0)
