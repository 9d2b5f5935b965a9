import numpy as np
import pytest

from controller.design.balance import balance_plant, reference_area, sector_slopes
from controller.design.design import design_from_site
from controller.design.summary import held_depths
from tests.support.sites import FOOT, document, site_of


def test_a_gate_moves_water_without_making_any():
    site = site_of()
    areas = np.array([reference_area(basin) for basin in site.basins])
    volume_moved = areas[:, None] * balance_plant(site).B_u[:3]
    assert volume_moved == pytest.approx(np.array([[0, 0], [180, 0], [-180, 180]]))


def test_the_head_at_the_targets_is_the_level_difference():
    plant = balance_plant(site_of())
    assert plant.D_w @ plant.mu_w == pytest.approx([6 * FOOT, 4 * FOOT])


def test_the_designed_plant_is_passive_at_every_frequency():
    plant = design_from_site(site_of()).plant
    for z in np.exp(1j * np.geomspace(1e-7, np.pi, 200)):
        H = plant.D_u + plant.C_v @ np.linalg.solve(z * np.eye(6) - plant.A, plant.B_u)
        assert np.linalg.eigvalsh(H + H.conj().T).min() > -1e-9


def test_the_sector_meets_each_gates_capacity_at_the_target():
    site = site_of()
    levels = [basin.floor + basin.aim for basin in site.basins]
    for gate, slope in zip(site.gates, sector_slopes(site), strict=True):
        upstream, downstream = gate.heads(levels)
        capacity = gate.structure.flow(1, upstream, downstream)
        assert slope * (upstream - downstream) == pytest.approx(capacity)


@pytest.mark.parametrize("catchment", [0.0, 283_100.0])
def test_pgc_holds_a_level_near_the_target(catchment):
    source = document()
    for basin in source["basins"]:
        basin["catchment"] = catchment
    site = site_of(source)
    held = held_depths(design_from_site(site), site)
    assert held == pytest.approx({"EAST": 4 * FOOT, "WEST": 3 * FOOT}, abs=0.01)
