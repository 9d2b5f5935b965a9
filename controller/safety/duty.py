"""Flows for devices that cannot meter them: pumps in turn, and each by a duty cycle."""

from collections.abc import Sequence
from math import inf

from controller.estimation.situation import Situation
from controller.site.model import Gate, Site
from controller.supervision.actuators import HOUR_S, ActuatorState
from controller.supervision.supervisor import FREE, GateStatus


def lead_first(
    site: Site,
    situation: Situation,
    statuses: Sequence[GateStatus],
    actuators: Sequence[ActuatorState],
    flows: Sequence[float],
) -> list[float]:
    """Each station's flow, given to one pump after another.

    Those that run come first, the newest first. Then comes the one that has rested longest.
    Last comes any that is too large for a limit.
    """

    def turn(j: int) -> tuple[bool, bool, float]:
        gate = site.gates[j]
        is_barred = gate.outflow(gate.least_setting, situation.heads[j]) > _most_allowed(site, j)
        steady_s = inf if (known := actuators[j].steady_s) is None else known
        return (
            (is_barred, False, steady_s) if actuators[j].setpoint else (is_barred, True, -steady_s)
        )

    shared = list(flows)
    for station in site.stations:
        free = [j for j in station if statuses[j] is FREE]
        left = sum(flows[j] for j in free)
        for j in sorted(free, key=turn):
            shared[j] = min(left, situation.capacities[j])
            left -= shared[j]
    return shared


def _most_allowed(site: Site, j: int) -> float:
    return min((limit.max_flow for limit in site.limits if j in limit.gates), default=inf)


def pulsed(
    gate: Gate,
    period_s: int,
    last: ActuatorState,
    flow: float,
    heads: tuple[float, float],
    dt: float,
) -> tuple[float, float]:
    """The setting, and the volume still owed, for a flow under the least that the gate can pass.

    It switches once half a pulse is owed either way, so a cycle lasts four pulses or more.
    """
    actuator, least = gate.actuator, gate.least_setting
    moves = gate.is_a_start(0.0, least) + gate.is_a_start(least, 0.0)
    pulse_s = max(period_s, actuator.min_run_s, moves * HOUR_S / actuator.starts_per_hour / 2)
    most = gate.outflow(least, heads) * pulse_s / 2
    owed = last.owed + (flow - gate.outflow(last.setpoint or 0.0, heads)) * dt
    is_on = owed > -most if last.setpoint else owed >= most
    return least * is_on, min(max(owed, -most), most)
