"""The state of the `balance` plant, which the estimator's own filter already gives."""

import numpy as np

from controller.design.balance import reference_area
from controller.estimation.situation import Situation
from controller.site.model import Site
from controller.theory.plant import Array


class BalanceCoordinates:
    """Turns a situation into the balance plant's state."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._areas = [reference_area(basin) for basin in site.basins]
        self._volumes = [basin.aim_volume for basin in site.basins]

    def __call__(self, situation: Situation) -> Array:
        site = self._site
        inflows = list(situation.inflows)
        for n, flow in enumerate(situation.outlet_flows):
            outlet = site.outlets[n]
            if outlet.source in site.gated:
                inflows[outlet.source] -= flow
            if outlet.sink is not None:
                inflows[outlet.sink] += flow
        depths, rises = [], []
        for i, area in enumerate(self._areas):
            depths.append((situation.volumes[i] - self._volumes[i]) / area)
            rises.append(inflows[i] * site.period_s / area)
        return np.array(depths + rises)
