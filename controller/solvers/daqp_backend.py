"""DAQP, a dual active-set solver for small dense programs."""

import daqp
import numpy as np

from controller.solvers.program import Array, SolverError
from controller.solvers.scaling import ScaledProgram

_OPTIMAL = 1
_INFEASIBLE = -1
_STRAY = 1e-11


def solve_with_daqp(program: ScaledProgram) -> Array:
    H, f, A, lower, upper = program
    # A negative eps_prox turns on proximal iterations only where H is singular.
    solution: Array
    solution, _, flag, _ = daqp.solve(
        H, f, A, upper, lower, primal_tol=1e-12, eps_prox=-1e-6, eta_prox=1e-12
    )
    if flag != _OPTIMAL or _strays(solution, program):
        # Basins of very unlike sizes make H nearly singular, which proximal iterations mend.
        solution, _, flag, _ = daqp.solve(
            H, f, A, upper, lower, primal_tol=1e-12, eps_prox=1e-2, eta_prox=1e-9
        )
    if flag != _OPTIMAL:
        raise SolverError("infeasible" if flag == _INFEASIBLE else f"exit flag {flag}")
    return solution


def _strays(solution: Array, program: ScaledProgram) -> bool:
    """Whether it leaves the box or a row. The box's bounds come first."""
    if len(program.A):
        values = np.concatenate((solution, program.A.dot(solution)))
        return bool(np.maximum(values - program.upper, program.lower - values).max() > _STRAY)
    # Plain floats are quicker at a handful of variables.
    bounded = zip(program.lower.tolist(), solution.tolist(), program.upper.tolist(), strict=True)
    return any(value - high > _STRAY or low - value > _STRAY for low, value, high in bounded)
