"""What the actuators' watchdogs have done while the service was away."""

from controller.actuation.care import Wear, sent
from controller.actuation.parking import failsafe_openings
from controller.site.model import Site
from hal.port import SETPOINT_LIFE_PERIODS, Snapshot, value_of


def after_a_break(
    site: Site, wears: tuple[Wear, ...], snapshot: Snapshot, break_s: float
) -> tuple[Wear, ...]:
    """The wears, with each gate whose watchdog has surely run out taken to be sent to fail-safe."""
    silence_s = break_s - SETPOINT_LIFE_PERIODS * site.period_s
    if silence_s <= 0:
        return wears
    after = list(wears)
    for j, failsafe in enumerate(failsafe_openings(site)):
        position, held = value_of(snapshot.gates[j].position), wears[j].setpoint or 0.0
        stayed = position is not None and abs(position - held) < abs(position - failsafe)
        if site.gates[j].care.gives_up_after(silence_s) and not stayed:
            after[j] = sent(wears[j], failsafe, snapshot.time_s)
    return tuple(after)
