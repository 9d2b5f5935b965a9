"""Give the planner the holding basins' schedules, so that it plans the whole site around them."""

import numpy as np

from controller.holding.arrivals import most_held
from controller.holding.schedule import gate_shares
from controller.planning.inputs import LawInputs
from controller.planning.outlook import Outlook
from controller.site.model import Site
from controller.theory.plant import Array


def scheduled(site: Site, edges_s: Array, outlook: Outlook, inputs: LawInputs) -> Outlook:
    """A holding basin's gates may pass no more than is scheduled for each block.

    The planner wants the water gone, so it plans that much unless a basin below needs it held.
    Where gates fill the basin, what it holds is its aim, or they would be shut to spare it.
    """
    if not inputs.schedules:
        return outlook
    capacities, lengths_s = outlook.capacities.copy(), np.diff(edges_s)
    held = np.zeros_like(outlook.unreleased)
    for schedule in inputs.schedules:
        i = schedule.basin
        excess, surplus = _water_for(site, outlook, i)
        released = np.clip((inputs.now_s + edges_s[1:] - schedule.release_s) / lengths_s, 0, 1)
        most = np.maximum(released * schedule.later, schedule.most)
        most[1:] = np.maximum(most[1:], np.diff(surplus[1:], prepend=0.0) / lengths_s[1:])
        most[0] = schedule.most
        gates = [j for j in site.gates_of[i] if j not in inputs.pinned]
        for j, share in gate_shares(site, inputs.situation, gates).items():
            capacities[j] = np.minimum(capacities[j], share * most)
        if any(gate.sink == i and not site.basins[gate.source].hold for gate in site.gates):
            held[i] = np.maximum(excess - np.cumsum(most * lengths_s), 0.0)
    return outlook._replace(capacities=capacities, held=held)


def _water_for(site: Site, outlook: Outlook, i: int) -> tuple[Array, Array]:
    """By each block's end: all that is over the target or bound here, and what will not fit."""

    def kept(k: int) -> float:
        basin = site.basins[k]
        return most_held(basin, None) if basin.hold and k != i else basin.storage.volume(basin.aim)

    each = [
        np.maximum(outlook.unreleased[k] - kept(k), 0.0) for k in site.tributaries[i] & site.gated
    ]
    excess = np.sum(each, axis=0)
    room = most_held(site.basins[i], None) - kept(i)
    return excess, np.maximum.accumulate(np.maximum(excess - room, 0.0))
