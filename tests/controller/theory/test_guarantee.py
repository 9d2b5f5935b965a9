import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from controller.solvers.chain import SolverChain
from controller.theory.guarantee import Guarantee
from controller.theory.static import optimal_static_gain
from tests.support.plants import passive_plant, watershed

STEPS, WARM_UP, BATCHES = 12_000, 200, 40


def designed(seed):
    rng = np.random.default_rng(seed)
    plant, y_star = passive_plant(rng), rng.normal(size=2)
    return rng, plant, y_star, Guarantee(plant, plant.max_gain * [0.3, 0.6], y_star)


def test_each_matrix_meets_its_definition():
    rng, plant, y_star, g = designed(0)
    B, C, Z = plant.B_u, plant.C_y, np.diag(g.z_bar)
    A, M = plant.A - B @ Z @ plant.C_v, plant.B_w - B @ Z @ plant.D_w
    assert_allclose(g.P, A.T @ g.P @ A + C.T @ C)
    assert_allclose((A - np.eye(4)).T @ g.L, C.T @ (y_star - C @ g.mu_x))
    assert_allclose(g.F, B.T @ g.P @ A)
    assert_allclose(g.R, B.T @ g.P @ B)
    assert_allclose(g.G, B.T @ g.P @ M @ plant.S_w @ plant.D_w.T)
    assert_allclose(g.W, plant.D_w @ plant.S_w @ plant.D_w.T)
    assert_allclose(g.J_bar, np.trace(plant.S_w @ M.T @ g.P @ M) + sum((C @ g.mu_x - y_star) ** 2))
    x = rng.normal(size=4)
    assert_allclose(g.q(x), plant.C_v @ x + plant.D_w @ plant.mu_w)


@pytest.mark.parametrize("seed", range(3))
def test_shut_gates_cost_phi_at_zero_gain(seed):
    rng, _, _, g = designed(seed)
    x = rng.normal(size=4)
    assert_allclose(g.at(x).of_no_input(), g.phi(x, np.zeros((2, 2))))


@pytest.mark.parametrize("seed", range(5))
def test_phi_is_the_exact_one_step_excess_cost(seed):
    rng, plant, y_star, g = designed(seed)
    x, Z = rng.normal(size=4), rng.normal(size=(2, 2))
    # Six points with the mean and covariance of w give any quadratic's exact expectation.
    spread = np.sqrt(3) * np.linalg.cholesky(plant.S_w).T
    ahead = [
        g.cost_to_go(plant.A @ x - plant.B_u @ Z @ (plant.C_v @ x + plant.D_w @ w) + plant.B_w @ w)
        for w in plant.mu_w + np.vstack([spread, -spread])
    ]
    stage = sum((plant.C_y @ x - y_star) ** 2)
    assert_allclose(g.phi(x, Z), stage - g.J_bar + np.mean(ahead) - g.cost_to_go(x))


@pytest.mark.parametrize("basins", [False, True])
def test_the_program_is_phi(basins):
    rng, plant, y_star, g = designed(0)
    if basins:
        plant, y_star, _ = watershed(rng, [100.0, 1e6])
        g = Guarantee(plant, optimal_static_gain(plant, y_star), y_star)
    for _ in range(20):
        x, z = g.mu_x * rng.uniform(0, 2, 4), plant.max_gain * rng.random(2)
        program = g.program(x)
        assert_allclose(program.objective(z), g.phi(x, np.diag(z)), rtol=1e-9)
        assert abs(program.objective(g.z_bar)) <= 1e-13 * (1 + abs(program.constant))
        assert_allclose([program.lower, program.upper], [np.zeros(2), plant.max_gain])


def test_bad_arguments_are_named():
    _, plant, y_star, g = designed(0)
    with pytest.raises(ValueError, match="z_bar must lie"):
        Guarantee(plant, 2 * plant.max_gain, y_star)
    with pytest.raises(ValueError, match="y_star must have shape"):
        Guarantee(plant, g.z_bar, np.zeros(3))
    with pytest.raises(ValueError, match="D_u must be diagonal"):
        Guarantee(replace(plant, D_u=np.ones((2, 2))), g.z_bar, y_star)
    with pytest.raises(ValueError, match="Z must have shape"):
        g.phi(g.mu_x, g.z_bar)


def simulate(plant, y_star, g, law, rng):
    """Each step's cost, phi, and phi without its trace terms, under skewed noise."""
    shocks = rng.exponential(size=(WARM_UP + STEPS, 3)) - 1.0
    x, records = g.mu_x, []
    for w in plant.mu_w + shocks @ np.linalg.cholesky(plant.S_w).T:
        Z = np.diag(law(x))
        change, error, phi = Z - np.diag(g.z_bar), plant.C_y @ x - y_star, g.phi(x, Z)
        traces = (g.W @ change.T @ g.R @ change - 2 * g.G.T @ change).trace()
        records.append((error @ error, phi, phi - traces))
        x = plant.A @ x - plant.B_u @ Z @ (plant.C_v @ x + plant.D_w @ w) + plant.B_w @ w
    return np.array(records[WARM_UP:]).T


def standard_errors_from_zero(samples):
    means = samples.reshape(BATCHES, -1).mean(axis=1)
    return means.mean() / (means.std(ddof=1) / np.sqrt(BATCHES))


@pytest.mark.parametrize("seed", range(3))
def test_theorem_1_holds_for_pgc(seed):
    rng, plant, y_star, _ = designed(seed)
    g = Guarantee(plant, optimal_static_gain(plant, y_star), y_star)
    chain = SolverChain(["daqp"])
    cost, phi, _ = simulate(plant, y_star, g, lambda x: chain.solve(g.program(x)).z, rng)
    assert abs(standard_errors_from_zero(cost - g.J_bar - phi)) < 3.5
    assert phi.max() <= 1e-10
    assert cost.mean() < g.J_bar


def misfits_of_an_arbitrary_law(seed):
    """Theorem 1's misfit in standard errors, with and without the trace terms."""
    rng, plant, y_star, g = designed(seed)
    top = plant.max_gain
    cost, *phis = simulate(plant, y_star, g, lambda x: top * (np.sin(3 * x[:2]) > -0.7), rng)
    return [abs(standard_errors_from_zero(cost - g.J_bar - phi)) for phi in phis]


@pytest.mark.long
def test_theorem_1_holds_for_any_feasible_law_and_needs_its_trace_terms():
    # On a single plant the trace terms can average to nearly zero, so the worst plant is judged.
    whole, bare = np.max([misfits_of_an_arbitrary_law(seed) for seed in range(4)], axis=0)
    assert whole < 3.5
    assert bare > 5


def test_the_example_in_the_manual_runs():
    manual = (Path(__file__).parents[3] / "docs" / "theory.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    assert np.mean(names["costs"]) < names["guarantee"].J_bar
