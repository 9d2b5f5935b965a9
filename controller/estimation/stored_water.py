"""The water that a holding basin has taken in, and the clock that it starts."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.site.model import Hold

_BETWEEN_STORMS_S = 6 * 3600.0
# Of the most that has been held since the basin was last drained. Less is a shower.
_STORM_SHARE = 0.5
# Of drain_within_h, from the end of the storm that the showers follow.
_LONGEST_DELAY = 1.5
_SHORTEST_HOLD_S = 3600.0


class StoredWater(NamedTuple):
    """The water that has come in since the basin was last drained."""

    inflow_end_s: float
    storm_end_s: float
    """The same, leaving out showers."""
    arrived: float = 0.0
    """In the latest storm or shower."""
    most_before: float = 0.0
    most: float = 0.0
    due_above_s: float = 0.0
    """The last deadline of the basins whose water must pass through this one."""

    def hold_end_s(self, hold: Hold) -> float:
        return self.inflow_end_s + hold.hold_s

    def deadline_s(self, hold: Hold) -> float:
        latest_s = self.storm_end_s + _LONGEST_DELAY * hold.drain_within_s
        return max(min(self.inflow_end_s + hold.drain_within_s, latest_s), self.due_above_s)

    def is_fresh(self, hold: Hold, now_s: float) -> bool:
        """Whether it is too soon to say that the storm has gone, however little water there is."""
        kept_s = max(hold.hold_s, _SHORTEST_HOLD_S)
        return now_s < min(self.inflow_end_s + kept_s, self.deadline_s(hold))

    def may_go_on(self, now_s: float) -> bool:
        """Whether more inflow would belong to the same storm."""
        return now_s - self.inflow_end_s <= _BETWEEN_STORMS_S

    def ended_by(self, time_s: float) -> "StoredWater":
        """And with nothing due from above."""
        ends_s = min(self.inflow_end_s, time_s), min(self.storm_end_s, time_s)
        return StoredWater(*ends_s, self.arrived, self.most_before, self.most)

    def fed(self, volume: float, now_s: float) -> "StoredWater":
        arrived, before = self.arrived + volume, self.most_before
        if not self.may_go_on(now_s):
            arrived, before = volume, self.most
        storm_end_s = now_s if arrived > _STORM_SHARE * before else self.storm_end_s
        return StoredWater(now_s, storm_end_s, arrived, before, self.most, self.due_above_s)


def following(stay: StoredWater | None, above: Sequence[tuple[StoredWater, Hold]]) -> StoredWater:
    """One storm, one clock: a basin waits for the water that is held above it."""
    stays = [stay, *(each for each, _ in above)]
    return (stay or StoredWater(0.0, 0.0))._replace(
        inflow_end_s=max(each.inflow_end_s for each in stays if each),
        storm_end_s=max(each.storm_end_s for each in stays if each),
        due_above_s=max(each.deadline_s(hold) for each, hold in above),
    )
