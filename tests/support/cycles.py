"""Run the cycle on made-up readings, in feet."""

from controller.cycle import run_cycle
from controller.design.design import design_from_site
from controller.laws.controller import Controller
from controller.supervision.actuators import ActuatorState
from hal.port import GateReport, Quality, Reading, Snapshot
from tests.support.sites import FOOT, PLAIN, site_of

NO_READING = Reading(None, Quality.MISSING)


def controller_for(source=PLAIN, law=None):
    site = site_of(source)
    return Controller(site, design_from_site(site), law)


def snapshot(time_s, depths_ft, gates=2, **others):
    depths = tuple(NO_READING if d is None else Reading(d * FOOT) for d in depths_ft)
    reports = (GateReport(),) * gates if isinstance(gates, int) else tuple(gates)
    return Snapshot(time_s, depths, reports, **others)


def first_decision(controller, depths_ft):
    return run_cycle(controller, None, snapshot(0, depths_ft, len(controller.site.gates)))[1]


def true_flows(site, depths_ft, openings):
    levels = [basin.floor + d * FOOT for basin, d in zip(site.basins, depths_ft, strict=True)]
    return [
        gate.structure.flow(opening, *gate.heads(levels))
        for gate, opening in zip(site.gates, openings, strict=True)
    ]


def unmoved(state):
    """The state with no setpoints yet, so that a start's narrow opening does not linger."""
    return state._replace(actuators=tuple(ActuatorState() for _ in state.actuators))
