"""A large quadratic program with few entries, and the solvers that take it.

PIQP is the quick one, and so stands where a site's `solvers` name DAQP, which is dense.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import piqp
from numpy.typing import ArrayLike, NDArray

from controller.solvers.cvxpy_backend import installed
from controller.solvers.program import Array, SolverError
from hal.extras import import_without

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix

Indices = NDArray[np.intp]

# The dearest variable's cost, as the solvers see it.
_DEAREST = 10.0
# What each try multiplies the cost by, and its most iterations.
_TRIES = ((1.0, 60), (100.0, 60), (0.01, 60), (1.0, 500))
# The first move is a small part of the whole cost, so that is sought finely. Rounding may stop
# the search short of it.
_GAP_SOUGHT, _GAP_ACCEPTED = 1e-11, 1e-6
# Of each variable's usual size.
_TOLERANCE = 1e-5
# ECOS seeks as finely, and calls "inaccurate" only what meets its usual tolerances.
_ECOS = {"abstol": _GAP_SOUGHT, "reltol": _GAP_SOUGHT, "feastol": 1e-10}
_ECOS |= {f"{name}_inacc": 1e-8 for name in _ECOS}


class Entries:
    """A matrix as it is put together. Entries at one place add up."""

    def __init__(self) -> None:
        self.height = self._count = 0
        self._parts: list[list[NDArray[Any]]] = []

    def rows(self, shape: tuple[int, ...]) -> Indices:
        first, self.height = self.height, self.height + math.prod(shape)
        return np.arange(first, self.height).reshape(shape)

    def add(self, rows: Indices, columns: Indices, values: ArrayLike) -> slice:
        """The three are broadcast together. The result names these entries to `raised`."""
        self._parts.append([each.ravel() for each in np.broadcast_arrays(rows, columns, values)])
        first, self._count = self._count, self._count + len(self._parts[-1][0])
        return slice(first, self._count)

    def finish(self, scale: Array, norm: float | None = None) -> None:
        """Make `matrix`, for variables of that size. Each row is over `norm`, or its largest."""
        import_without("scipy.sparse", "charset_normalizer")
        from scipy.sparse import csc_matrix  # 10 MB: paid only by a site that plans.

        rows, columns, values = (np.concatenate(each) for each in zip(*self._parts, strict=True))
        self.norms = np.full(self.height, norm or 0.0)
        if norm is None:
            np.maximum.at(self.norms, rows, np.abs(values) * scale[columns])
        self._factors = scale[columns] / self.norms[rows]
        places, self._slots = np.unique(columns * self.height + rows, return_inverse=True)
        starts = np.searchsorted(places // self.height, np.arange(len(scale) + 1))
        data = np.bincount(self._slots, values * self._factors)
        self.matrix = csc_matrix((data, places % self.height, starts), (self.height, len(scale)))

    def raised(self, entries: slice, values: Array) -> "csc_matrix":
        if not values.any():
            return self.matrix
        matrix, added = self.matrix.copy(), values.ravel() * self._factors[entries]
        matrix.data += np.bincount(self._slots[entries], added, len(matrix.data))
        return matrix


class Posed(NamedTuple):
    """At unit size, so that a solver's tolerances mean something. P is R'R."""

    R: "csc_matrix"
    P: "csc_matrix"
    c: Array
    A: "csc_matrix"
    b: Array
    G: "csc_matrix"
    h: Array
    lower: Array
    upper: Array


class SparseProgram:
    """Minimise 1/2 |Rx|² + c'x, with Ax = b, Gx <= h and lower <= x <= upper.

    Its matrices are put together once. `c` and `bounds`, lower over upper, are what each solve
    starts from.
    """

    def __init__(self) -> None:
        self.R, self.A, self.G = Entries(), Entries(), Entries()
        self._scale, self.c, self.bounds = np.zeros(0), np.zeros(0), np.zeros((2, 0))

    def variables(self, sizes: Array) -> Indices:
        """New ones, which are usually of those sizes."""
        first = len(self._scale)
        self._scale = np.append(self._scale, sizes)
        self.c = np.append(self.c, np.zeros(sizes.size))
        self.bounds = np.hstack([self.bounds, np.tile([[0.0], [np.inf]], sizes.size)])
        return np.arange(first, len(self._scale)).reshape(sizes.shape)

    def finish(self) -> None:
        unit = float((self.c * self._scale).max()) / _DEAREST
        self._per_cost = self._scale / unit
        self.R.finish(self._scale, unit**0.5)
        self.A.finish(self._scale)
        self.G.finish(self._scale)
        self._P = self.R.matrix.T.tocsc() @ self.R.matrix
        self._P.sort_indices()

    def solve(
        self, c: Array, A: "csc_matrix", b: Array, h: Array, bounds: Array, names: Sequence[str]
    ) -> tuple[Array, str]:
        """The first sound answer and its solver; or SolverError with each solver's reason."""
        rows = A, b / self.A.norms, self.G.matrix, h / self.G.norms
        posed = Posed(self.R.matrix, self._P, c * self._per_cost, *rows, *bounds / self._scale)
        reasons = []
        for name in ("piqp" if name == "daqp" else name for name in names):
            try:
                x = BACKENDS[name](posed)
                within = np.minimum(np.maximum(x, posed.lower), posed.upper)
                if not np.abs(x - within).max() <= _TOLERANCE:
                    raise SolverError("the answer violates a bound")
                return within * self._scale, name
            except Exception as error:  # Whatever a solver raises, the next must get its turn.
                reasons.append(f"{name}: {str(error) or type(error).__name__}")
        raise SolverError("; ".join(reasons))


def _with_piqp(posed: Posed) -> Array:
    """A search that stalls in rounding seldom does so again with the cost in other units.

    One that is only slow is still far quicker than the next solver.
    """
    _, P, c, A, b, G, h, lower, upper = posed
    for unit, most_iterations in _TRIES:
        solver = piqp.SparseSolver()
        solver.settings.max_iter = most_iterations
        solver.settings.eps_duality_gap_rel = solver.settings.eps_duality_gap_abs = _GAP_SOUGHT
        solver.setup(P if unit == 1 else unit * P, unit * c, A, b, G, None, h, lower, upper)
        if (status := solver.solve()) == piqp.PIQP_SOLVED:
            return np.array(solver.result.x)
        info = solver.result.info
        misses = info.primal_res, info.dual_res, info.duality_gap / (1 + abs(info.primal_obj))
        if status == piqp.PIQP_MAX_ITER_REACHED and all(m <= _GAP_ACCEPTED for m in misses):
            return np.array(solver.result.x)
    raise SolverError(status.name.removeprefix("PIQP_").lower())


def _with_cvxpy(solver: str, posed: Posed) -> Array:
    import cvxpy

    R, _, c, A, b, G, h, lower, upper = posed
    x, bounded = cvxpy.Variable(len(c)), np.isfinite(upper)
    # One cone for each square: ECOS fails on a single large one.
    problem = cvxpy.Problem(
        cvxpy.Minimize(cvxpy.sum(cvxpy.square(R @ x)) / 2 + c @ x),
        [A @ x == b, G @ x <= h, x >= lower, x[bounded] <= upper[bounded]],
    )
    is_ecos = (solver := installed(solver)) == "ECOS"
    with warnings.catch_warnings(action="ignore"):  # The status says the same.
        problem.solve(solver=solver, **(_ECOS if is_ecos else {}))
    if problem.status not in (cvxpy.OPTIMAL, is_ecos and cvxpy.OPTIMAL_INACCURATE):
        raise SolverError(problem.status)
    return np.array(x.value)


BACKENDS: dict[str, Callable[[Posed], Array]] = {
    "piqp": _with_piqp,
    "ecos": partial(_with_cvxpy, "ECOS"),
    "clarabel": partial(_with_cvxpy, "CLARABEL"),
}
