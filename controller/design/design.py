"""A design: the normalised plant, its optimal static gain, and the guarantee they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.design.balance import balance_plant, sector_slopes
from controller.site.model import Site
from controller.theory.guarantee import Guarantee, StepCost
from controller.theory.passivity import Passivity, nearest_passive
from controller.theory.plant import Array, Plant, checked_array
from controller.theory.static import optimal_static_gain
from hal.errors import InputError

# Thirty days at the usual period. Good control long ago does not excuse bad control now.
_CREDIT_CYCLES = 14_400


@dataclass(frozen=True, eq=False)
class Design:
    model: str
    plant: Plant
    """Sector-normalised, with a diagonal D_u. Its outputs are depth errors, so y* is zero."""
    slopes: Array
    z_bar: Array
    passivity: Passivity | None = None
    """None if the plant has not been through the passivity test."""
    filter_gains: Array | None = None
    """Identified Kalman gains: without a rain gauge, then with one if rain was fitted."""

    @cached_property
    def guarantee(self) -> Guarantee:
        return Guarantee(self.plant, self.z_bar, np.zeros(len(self.plant.C_y)))

    @cached_property
    def flow_scale(self) -> Array:
        """Gate j passes flow_scale[j] * z[j] * q[j]."""
        return np.sqrt(self.slopes)

    @cached_property
    def most_credit(self) -> float:
        """The most that the φ ledger carries forward."""
        return _CREDIT_CYCLES * self.guarantee.J_bar

    def phi(self, cost: StepCost, flows: Sequence[float]) -> float:
        if not any(flows):
            return cost.of_no_input()
        return cost.of_inputs(np.divide(flows, self.flow_scale))

    def verify(self, site: Site) -> None:
        """Raise ValueError unless the parts fit each other and the site, and the loop is stable."""
        if not len(self.slopes) == len(self.guarantee.z_bar) == len(site.gates):
            raise ValueError("it does not have one input for each gate")
        states, basins = len(self.plant.A), len(site.basins)
        if self.model == "balance":
            if states != 2 * basins or self.filter_gains is not None:
                raise ValueError("it does not have two states for each basin, and no filter")
            return
        if self.filter_gains is None or states < basins or len(self.plant.mu_w) < 2:
            raise ValueError("it lacks its filter, a state for each basin or a disturbance")
        for gain in checked_array("filter_gains", self.filter_gains, None, states, basins):
            error_dynamics = self.plant.A - gain @ self.plant.A[:basins]
            if np.abs(np.linalg.eigvals(error_dynamics)).max() >= 1:
                raise ValueError("its filter is unstable")


def design_from_site(site: Site) -> Design:
    """The balance design, without the passivity test and so without CVXPY."""
    slopes = sector_slopes(site)
    plant = balance_plant(site).normalised(slopes).with_diagonal_feedthrough()
    return Design("balance", plant, slopes, optimal_static_gain(plant, np.zeros(len(plant.C_y))))


def certified_design(site: Site) -> Design:
    """The balance design, on the nearest passive plant."""
    try:
        return passive_design("balance", site, balance_plant(site))
    except ValueError as error:
        raise InputError(
            f"the balance model of {site.name} cannot be certified: {error}. "
            "Check the basins' areas and the gates' sizes in the site file."
        ) from error


def passive_design(model: str, site: Site, plant: Plant) -> Design:
    """From a plant in SI units. Raises ValueError if it has no passive, stable loop."""
    slopes = sector_slopes(site)
    plant, passivity = nearest_passive(plant.normalised(slopes))
    z_bar = optimal_static_gain(plant, np.zeros(len(plant.C_y)))
    return Design(model, plant, slopes, z_bar, passivity)
