"""From a public SWMM model to a controller, in two commands."""

import pytest

from benchmarks.do_no_harm import try_model
from tests.support.command import stormgate, stormgate_json

pytestmark = pytest.mark.long


def simulated(public_data, folder, model, laws, limits=()):
    site = folder / "site.toml"
    stormgate("init", public_data / "swmm" / f"{model}.inp", "--out", site)
    with site.open("a", encoding="utf-8") as file:
        for gates, flow in limits:
            file.write(f"\n[[limits]]\ngates = {gates}\nmax_flow = {flow}\nstrict = true\n")
    results = stormgate_json("simulate", site, "--law", laws, "--jobs", 1)["laws"]
    assert results["mpc"]["fallback_cycles"] == 0
    return results


def flooded(result):
    return sum(result["overflow"].values())


@pytest.mark.parametrize(
    ("model", "gates"),
    [
        ("epa_example3_detention_pond", None),
        ("epa_example9_continuous", None),
        ("pond_kinwave_cms", None),
        ("pystorms_theta", None),
        ("swmm_mpc_two_ponds", None),
        ("collection/270_h_h_elements", None),
        ("collection/allweir", ["WEIR#2", "WEIR#3", "WEIR#4"]),
        ("collection/controlexample", None),
        ("collection/exam32_sw5", None),
        ("collection/extran10", None),
        ("collection/new_rtcexample", None),
        ("collection/pump3_scatter", None),
        ("collection/two_orifices", ["ORIFICE_AA", "ORIFICE_BB"]),
    ],
)
def test_the_planner_does_no_harm(public_data, model, gates):
    outcome = try_model(public_data / "swmm" / f"{model}.inp", gates)
    assert not (outcome.harms or outcome.miscounts), outcome


@pytest.mark.parametrize("model", ["annasr_latin1_cms", "flushing_gate_rules"])
def test_a_slow_model_imports(public_data, tmp_path, model):
    """Their runs take minutes, and are left to the benchmark."""
    stormgate("init", public_data / "swmm" / f"{model}.inp", "--out", tmp_path / "site.toml")
    assert (tmp_path / "site.toml").exists()


def test_the_theta_task(public_data, tmp_path):
    mpc = simulated(public_data, tmp_path, "pystorms_theta", "mpc", [(["1", "2"], 0.5)])["mpc"]
    assert mpc["over_limit_volume"] <= 14
    assert flooded(mpc) == 0
    assert max(mpc["final_depth"].values()) <= 0.05


def test_the_gamma_task(public_data, tmp_path):
    limits = [([f"O{i}"], 4.0) for i in range(1, 12)]
    mpc = simulated(public_data, tmp_path, "pystorms_gamma", "mpc", limits)["mpc"]
    assert mpc["over_limit_volume"] <= 18_000
    assert flooded(mpc) <= 150_000
    assert max(mpc["final_depth"].values()) <= 0.15
    # Its slow catchments must not be taken for blocked outlets.
    assert set(mpc["alarms"]) <= {"high_water", "overflow", "limit_exceeded"}
