"""How long to leave alone a device or a host that did not answer."""

from hal.clock import Clock
from hal.modbus.messages import NoReply

# As shares of the control period. The longest is under half, so that each cycle tries again.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 0.4


class Backoff:
    def __init__(self, clock: Clock, period_s: float) -> None:
        self._clock = clock
        self._period_s = period_s
        self._pause = 0.0
        self._failed_at_s = 0.0
        self._reason = ""

    def check(self) -> None:
        """Raise the last failure again while the pause lasts."""
        if self._clock.monotonic() < self._failed_at_s + self._pause * self._period_s:
            raise NoReply(self._reason)

    def fail(self, reason: str) -> None:
        self._pause = min(max(2 * self._pause, _FIRST_PAUSE), _LONGEST_PAUSE)
        self._failed_at_s = self._clock.monotonic()
        self._reason = reason

    def clear(self) -> None:
        self._pause = 0.0
