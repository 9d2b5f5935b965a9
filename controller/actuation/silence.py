"""What the actuators' watchdogs have done while the service was away."""

from collections.abc import Sequence

from controller.actuation.care import Wear, sent
from controller.sensing.gates import GateWatch, is_hindered
from controller.site.failsafe import failsafe_openings
from controller.site.model import Site
from hal.port import SETPOINT_LIFE_PERIODS, Snapshot, value_of


def after_a_break(
    site: Site,
    wears: tuple[Wear, ...],
    watches: Sequence[GateWatch],
    snapshot: Snapshot,
    break_s: float,
) -> tuple[Wear, ...]:
    """The wears, with each gate whose watchdog has surely run out taken to be sent to fail-safe."""
    silence_s = break_s - SETPOINT_LIFE_PERIODS * site.period_s
    if silence_s <= 0:
        return wears
    after = list(wears)
    for j, failsafe in enumerate(failsafe_openings(site)):
        report, held = snapshot.gates[j], wears[j].setpoint or 0.0
        if (position := value_of(report.position)) is None:
            stayed = watches[j].jammed or is_hindered(watches[j], report)
        else:
            stayed = abs(position - held) < abs(position - failsafe)
        if site.gates[j].actuator.gives_up_after(silence_s) and not stayed:
            after[j] = sent(wears[j], failsafe, snapshot.time_s)
    return tuple(after)
