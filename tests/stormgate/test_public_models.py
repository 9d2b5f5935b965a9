"""From a public SWMM model to a controller, in two commands."""

import pytest

from tests.support.command import stormgate, stormgate_json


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
    "model",
    [
        "annasr_latin1_cms",
        "epa_example3_detention_pond",
        "epa_example9_continuous",
        "flushing_gate_rules",
        "pond_kinwave_cms",
        "pystorms_gamma",
        "pystorms_theta",
        "swmm_mpc_two_ponds",
    ],
)
def test_the_planner_floods_no_more_than_open_gates(public_data, tmp_path, model):
    results = simulated(public_data, tmp_path, model, "open,mpc")
    assert flooded(results["mpc"]) <= 1.05 * flooded(results["open"])


def test_a_slow_catchment_is_not_taken_for_a_blocked_outlet(public_data, tmp_path):
    mpc = simulated(public_data, tmp_path, "pystorms_gamma", "mpc")["mpc"]
    assert set(mpc["alarms"]) <= {"high_water", "overflow"}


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
