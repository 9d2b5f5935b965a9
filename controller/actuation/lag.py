"""How wide a gate may be in the coming period, whatever it is told. Limits must allow for it."""

from controller.actuation.care import Wear
from controller.actuation.moves import Moment
from controller.site.failsafe import failsafe_opening
from controller.site.model import Limit
from controller.supervision.events import Mode
from hal.port import value_of


def still_open(moment: Moment, j: int, wear: Wear, after_s: float) -> float:
    """The least opening that the gate can reach in that time."""
    care, position = moment.site.gates[j].actuator, value_of(moment.reports[j].position)
    if after_s >= care.travel_s:
        return 0.0
    if position is None and wear.setpoint is None and care.watchdog_s:
        position = failsafe_opening(moment.site, j)
    elif position is None:
        position = max(wear.setpoint or 0.0, wear.lagging_at)
    return max(position - after_s / care.travel_s, 0.0)


def widest_unasked(moment: Moment, limit: Limit, j: int, wear: Wear) -> float:
    """It may be stuck, still closing when a quicker gate has opened, or left to its watchdog."""
    site, duty = moment.site, moment.duties[j]
    strokes_s = [site.gates[k].actuator.travel_s for k in limit.gates if k != j]
    widest = still_open(moment, j, wear, min([site.period_s, *strokes_s]))
    if duty is None:
        return widest
    unfed = not moment.reports[j].reachable or (duty.mode is Mode.WAITING and wear.setpoint is None)
    if site.gates[j].actuator.watchdog_s and unfed:
        widest = max(widest, failsafe_opening(site, j))
    return max(widest, duty.stuck_at or 0.0)
