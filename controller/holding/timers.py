"""When a holding basin's inflow last ended, from its level alone.

Inflow is counted as a volume, since noise hides a small flow but not what it adds up to. Each time
a step's worth has come in over the base flow, the inflow is known not to have ended yet.
"""

from collections.abc import Sequence
from typing import NamedTuple

from controller.holding.baseflow import BaseFlow
from controller.site.model import Basin, Hold

# Of the volume that the basin can hold.
_STEP_SHARE = 0.001
_STEP_SIGMAS = 2.0
# One stray reading can look like a step, so a gain must stand this long, or be this many steps.
_CONFIRMED_S, _SURE_STEPS = 900.0, 3.0
# An inflow too slow to fill the basin in this time has ended.
_TRICKLE_S = 60 * 86_400.0
_BASE_FLOW_MARGIN = 1.2
_BETWEEN_STORMS_S = 6 * 3600.0
# Of the most that has been held since the basin was last drained. Less is a shower.
_STORM_SHARE = 0.5
# Of drain_within_h, from the end of the storm that the showers follow.
_LONGEST_DELAY = 1.5
_SHORTEST_HOLD_S = 3600.0


class Stay(NamedTuple):
    """The water that has come in since the basin was last drained."""

    inflow_end_s: float
    storm_end_s: float
    """The same, leaving out showers."""
    arrived: float = 0.0
    """In the latest storm or shower."""
    most_before: float = 0.0
    most: float = 0.0

    def hold_end_s(self, hold: Hold) -> float:
        return self.inflow_end_s + hold.hold_s

    def deadline_s(self, hold: Hold) -> float:
        latest_s = self.storm_end_s + _LONGEST_DELAY * hold.drain_within_s
        return min(self.inflow_end_s + hold.drain_within_s, latest_s)

    def is_fresh(self, hold: Hold, now_s: float) -> bool:
        """Whether it is too soon to say that the storm has gone, however little water there is."""
        kept_s = max(hold.hold_s, _SHORTEST_HOLD_S)
        return now_s < min(self.inflow_end_s + kept_s, self.deadline_s(hold))

    def fed(self, volume: float, now_s: float) -> "Stay":
        arrived, before = self.arrived + volume, self.most_before
        if now_s - self.inflow_end_s > _BETWEEN_STORMS_S:
            arrived, before = volume, self.most
        storm_end_s = now_s if arrived > _STORM_SHARE * before else self.storm_end_s
        return Stay(now_s, storm_end_s, arrived, before, self.most)


class Timer(NamedTuple):
    volume: float | None = None
    """The basin's, in the last cycle. None until its level has been read."""
    gain: float = 0.0
    """Towards the next step."""
    doubted_s: float = 0.0
    """How long that has been over a step."""
    base: BaseFlow = BaseFlow()
    stay: Stay | None = None
    """None while the basin is drained."""


class Balance(NamedTuple):
    """One basin's water in one cycle."""

    volume: float
    inflow: float
    """From anywhere but another holding basin."""
    handed_down: float
    """From holding basins above. That water has been held already."""
    outflow: float
    noise: float
    """The standard deviation of a reading, as a volume."""


def next_timer(
    basin: Basin, hold: Hold, timer: Timer, balance: Balance, now_s: float, dt: float
) -> Timer:
    """Water that is found over the target at the start is taken to have just come in."""
    target = basin.storage.volume(basin.aim)
    stay, room = timer.stay, basin.overflow_volume - target
    gained = balance.volume - (target if timer.volume is None else timer.volume)
    steady = _BASE_FLOW_MARGIN * timer.base.flow + room / _TRICKLE_S + balance.handed_down
    # In the release only a rise counts, or a gate that passes less than it should would seem rain.
    passed = balance.outflow if stay is None or stay.is_fresh(hold, now_s) else 0.0
    gain = max(timer.gain + gained + (passed - steady) * dt, 0.0)
    step = max(_STEP_SHARE * room, _STEP_SIGMAS * balance.noise)
    doubted_s = timer.doubted_s + dt if gain > step else 0.0
    if gain > _SURE_STEPS * step or doubted_s > _CONFIRMED_S:
        stay, gain, doubted_s = (stay or Stay(now_s, now_s)).fed(gain, now_s), 0.0, 0.0
    if stay and balance.volume - target > stay.most:
        stay = stay._replace(most=balance.volume - target)
    return Timer(balance.volume, gain, doubted_s, timer.base.after(balance.inflow, dt), stay)


def following(stay: Stay | None, above: Sequence[Stay]) -> Stay:
    """One storm, one clock: a basin waits for the water that is held above it."""
    stays = [*above, stay] if stay else above
    ends_s = max(each.inflow_end_s for each in stays), max(each.storm_end_s for each in stays)
    return stay._replace(inflow_end_s=ends_s[0], storm_end_s=ends_s[1]) if stay else Stay(*ends_s)
