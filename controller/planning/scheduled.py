"""Give the planner the holding basins' schedules, so that it plans the whole site around them."""

import numpy as np

from controller.holding.schedule import gate_shares
from controller.planning.inputs import LawInputs
from controller.planning.outlook import Outlook
from controller.site.model import Site
from controller.theory.plant import Array


def scheduled(site: Site, edges_s: Array, outlook: Outlook, inputs: LawInputs) -> Outlook:
    """A holding basin's gates may pass no more than is scheduled for each block.

    The planner wants the water gone, so it plans that much unless a basin below needs it held.
    """
    if not inputs.schedules:
        return outlook
    capacities = outlook.capacities.copy()
    for schedule in inputs.schedules:
        released = np.clip(
            (inputs.now_s + edges_s[1:] - schedule.release_s) / np.diff(edges_s), 0, 1
        )
        most = np.maximum(released * schedule.later, schedule.most)
        most[0] = schedule.most
        gates = [j for j in site.gates_of[schedule.basin] if j not in inputs.pinned]
        for j, share in gate_shares(site, inputs.situation, gates).items():
            capacities[j] = np.minimum(capacities[j], share * most)
    return outlook._replace(capacities=capacities)
