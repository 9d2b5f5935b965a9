"""The cycle inside a user's own PySWMM loop."""

import pytest
from pyswmm import Nodes, Simulation
from pytest import approx

import stormgate
from controller.design.design import design_from_site
from controller.design.file import save_design
from hal.errors import InputError
from tests.support.town import POND, PUMPED, SMALL_PIPE, results, town_site


@pytest.mark.parametrize("stride_s", [None, 180, 900])
def test_a_cycle_runs_when_one_is_due(tmp_path, stride_s):
    site_file = town_site(
        tmp_path, SMALL_PIPE | {"options": f"{POND['options']}|END_DATE 01/01/2020|END_TIME 12:00"}
    )
    with Simulation(str(site_file.swmm_model())) as simulation:
        control = stormgate.attach(simulation, str(site_file.path))
        assert control.step() is None
        if stride_s:
            simulation.step_advance(stride_s)
        decisions = [decision for _ in simulation if (decision := control.step())]
        flooded = Nodes(simulation)["MANHOLE"].statistics["flooding_volume"]
        peak = Nodes(simulation)["POND"].statistics["max_depth"]
    assert control.step() is None
    assert len(decisions) == approx(12 * 3600 / (stride_s or 180), abs=1)
    if stride_s != 900:
        assert flooded < 100
        assert peak == approx(results(site_file, "mpc")[0]["peak_depth"]["POND"], rel=0.01)


def test_a_simulation_that_is_started_and_steps_itself(tmp_path):
    site_file = town_site(tmp_path, POND | {"units": "CMS"})
    save_design(design_from_site(site_file.site), site_file.site, tmp_path / "design.json")
    with Simulation(str(site_file.swmm_model())) as simulation:
        simulation.start()
        control = stormgate.attach(
            simulation, site_file.path, law="pgc", design=tmp_path / "design.json"
        )
        for _ in range(2000):
            simulation._model.swmm_step()
            if decision := control.step():
                last, depth = decision, Nodes(simulation)["POND"].depth
    assert last.proposal.law == "pgc"
    assert last.depths[0] == approx(depth, abs=0.005)
    assert depth > 0.001


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (PUMPED, r"start and stop depths.*\(PUMP\)"),
        (
            POND | {"controls": "RULE OWN|IF SIMULATION TIME > 0|THEN ORIFICE VALVE SETTING = 0"},
            "OWN",
        ),
    ],
)
def test_it_says_what_will_fight_it(tmp_path, model, words):
    site_file = town_site(tmp_path, model)
    with Simulation(str(site_file.swmm_model())) as simulation, pytest.warns(match=words) as told:
        stormgate.attach(simulation, site_file.path)
    assert told[0].filename == __file__


def test_a_wrong_law_or_site_is_one_clear_error(tmp_path):
    site_file = town_site(tmp_path, POND)
    with Simulation(str(site_file.swmm_model())) as simulation:
        with pytest.raises(InputError, match="no law 'mcp'"):
            stormgate.attach(simulation, site_file.path, law="mcp")
        site_file.path.write_text(site_file.path.read_text().replace('"VALVE"', '"VALUE"'))
        with pytest.raises(InputError, match="gate 'VALUE' is not in the simulation"):
            stormgate.attach(simulation, site_file.path)
