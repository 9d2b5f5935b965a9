"""The interior-point solvers ECOS and Clarabel, through CVXPY."""

import warnings
from importlib.util import find_spec

import numpy as np

from controller.solvers.program import Array, SolverError
from controller.solvers.scaling import ScaledProgram

_EIGENVALUE_ROUNDING = 1e-9


_ROUNDING = 1e-14
# Gives a flat direction a long, finite step, which the nearest constraint then cuts short.
_RIDGE = 1e-13


def installed(solver: str) -> str:
    """Clarabel stands in on the platforms that have no ECOS."""
    return solver if find_spec("ecos") else "CLARABEL"


def solve_with_ecos(program: ScaledProgram) -> Array:
    return _solve(program, installed("ECOS"))


def solve_with_clarabel(program: ScaledProgram) -> Array:
    return _solve(program, "CLARABEL")


def _solve(program: ScaledProgram, solver: str) -> Array:
    import cvxpy  # Over a second and 100 MB: paid only once a program gets this far.

    H, f, A, lower, upper = program
    eigenvalues, eigenvectors = np.linalg.eigh(H)
    if eigenvalues[0] < -_EIGENVALUE_ROUNDING:
        raise SolverError("H is not positive semidefinite")
    root = np.sqrt(np.maximum(eigenvalues, 0.0))[:, None] * eigenvectors.T

    # One-sided rows, normals @ t <= limits, without the infinite ones that ECOS mishandles.
    rows = np.vstack((np.eye(len(f)), A))
    limits = np.concatenate((upper, -lower))
    finite = np.isfinite(limits)
    normals, limits = np.vstack((rows, -rows))[finite], limits[finite]

    t = cvxpy.Variable(len(f))
    problem = cvxpy.Problem(
        cvxpy.Minimize(0.5 * cvxpy.sum_squares(root @ t) + f @ t),
        [normals @ t <= limits] if len(limits) else [],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The status below says the same.
        problem.solve(solver=solver)
    if problem.status != cvxpy.OPTIMAL:
        raise SolverError(problem.status)
    return polished(H, f, normals, limits, t.value)


def polished(H: Array, f: Array, normals: Array, limits: Array, start: Array) -> Array:
    """Sharpen an interior-point answer.

    Such a solver stops on the objective's gap, so its answer is good only to about the square root
    of its tolerance, and worse for a variable with little weight. A few primal active-set steps
    from there reach the optimum to rounding.

    Minimise 1/2 t'Ht + f't with normals @ t <= limits, or return `start` if that stalls.
    """
    size = len(f)
    curvature = H + _RIDGE * np.eye(size)
    t = start
    active: list[int] = []
    for _ in range(3 * size + 10):
        slack = limits - normals @ t
        held = normals[active]
        system = np.block([[curvature, held.T], [held, np.zeros((len(held), len(held)))]])
        try:
            answer = np.linalg.solve(system, np.concatenate((-H @ t - f, slack[active])))
        except np.linalg.LinAlgError:
            break
        step, multipliers = answer[:size], answer[size:]

        approach = normals @ step
        blocking = approach > slack + _ROUNDING
        blocking[active] = False
        if blocking.any():
            shares = np.full(len(limits), np.inf)
            room = np.maximum(slack[blocking], 0.0)
            shares[blocking] = room / np.maximum(approach[blocking], _ROUNDING)
            active.append(int(shares.argmin()))
            t = t + shares.min() * step
            continue
        t = t + step
        if not active or multipliers.min() >= -_ROUNDING:
            return t
        del active[multipliers.argmin()]
    return start
