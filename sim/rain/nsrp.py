"""Synthetic rain from the Neyman–Scott rectangular pulse model.

Storms arrive as a Poisson process. Each has a geometric number of cells. A cell begins an
exponential delay after its storm, lasts an exponential time and rains at a constant,
Weibull-distributed intensity. Cells that overlap add.
"""

import math
from dataclasses import astuple, dataclass
from datetime import datetime

import numpy as np

from hal.errors import InputError
from readers.rain.record import Array, Rain

_START = datetime(2024, 4, 1)
_GRID_S = 60.0
_HOUR_S = 3600.0
_DAY_S = 86400.0
_MAX_DAYS = 365_250
# A storm this many time constants old has stopped raining, to within e⁻²⁰.
_WARM_UP = 20
_QUADRATURE_POINTS = 600


@dataclass(frozen=True)
class Nsrp:
    """The model's parameters: means, in SI. The defaults resemble Ann Arbor, Michigan."""

    storm_interval_s: float = 60 * _HOUR_S
    cells_per_storm: float = 7.0
    cell_delay_s: float = 2.5 * _HOUR_S
    cell_duration_s: float = 0.3 * _HOUR_S
    cell_intensity: float = 2.9e-3 / _HOUR_S
    intensity_shape: float = 0.6  # 1 is exponential; less gives heavier downpours

    def __post_init__(self) -> None:
        if not all(0 < value < math.inf for value in astuple(self)) or self.cells_per_storm < 1:
            raise ValueError("rain parameters must be positive, with a cell or more in a storm")

    def generate(self, days: float, seed: int) -> Rain:
        """A record of whole minutes, stationary from its first."""
        if not 0 < days <= _MAX_DAYS:
            raise InputError(f"--days is {days:g}. Give more than 0 and at most {_MAX_DAYS}.")
        if seed < 0:
            raise InputError(f"--seed is {seed}. Give 0 or more.")
        end_s = max(1, round(days * _DAY_S / _GRID_S)) * _GRID_S
        begins, ends, intensities = self._cells(end_s, np.random.default_rng(seed))
        times_s, cumulative = _accumulate(begins, ends, intensities, end_s)
        minutes = times_s / _GRID_S
        grid_s = np.union1d(np.floor(minutes), np.ceil(minutes)) * _GRID_S
        return Rain(_START, grid_s, np.maximum.accumulate(np.interp(grid_s, times_s, cumulative)))

    def mean(self, step_s: float) -> float:
        """The mean depth in a step, in m."""
        cell_depth = self.cell_intensity * self.cell_duration_s
        return self.cells_per_storm * cell_depth * step_s / self.storm_interval_s

    def autocovariance(self, step_s: float, lag: int) -> float:
        """The covariance, in m², of the depths in two steps `lag` apart.

        With storm rate λ, C cells of intensity X, and β and η the reciprocals of the mean
        delay and duration, the intensity's autocovariance at τ is

            λ E[C] E[X²] k(η) + λ E[C(C−1)] E[X]² β² (k(η) − k(β)) / (2 (β² − η²)),

        where k(a) = exp(−a|τ|) / a. Here k is integrated over both steps.
        """
        beta, eta = self._rates
        k_beta, k_eta = (_integrated_decay(rate, step_s, abs(lag)) for rate in (beta, eta))
        same_cell = self._cell_squares * k_eta
        same_storm = self._cell_pairs * beta**2 * (k_eta - k_beta) / (2 * (beta**2 - eta**2))
        return (same_cell + same_storm) / self.storm_interval_s

    def long_run_variance(self, step_s: float) -> float:
        """The autocovariances summed over all lags, in m²: a long total's variance per step."""
        storm_square = (2 * self._cell_squares + self._cell_pairs) * self.cell_duration_s**2
        return storm_square * step_s / self.storm_interval_s

    def dry_share(self, step_s: float) -> float:
        """The probability that no rain falls in a step.

        It is exp(−λ ∫ w dt), where w is the chance that a storm born at t wets the step. If each
        cell does so with chance p, and they number c on average, w = cp / (1 + (c − 1) p).
        """
        beta, eta = self._rates
        memory_s = _WARM_UP * (self.cell_delay_s + self.cell_duration_s)
        shares = np.append(0.0, np.geomspace(1e-6, 1, _QUADRATURE_POINTS))
        ages_s, leads_s = shares * memory_s, shares * step_s
        waiting = np.exp(-beta * ages_s)
        raining = beta * (np.exp(-eta * ages_s) - waiting) / (beta - eta)
        born_before = raining - waiting * math.expm1(-beta * step_s)
        born_within = -np.expm1(-beta * leads_s)
        c = self.cells_per_storm
        exposure_s = sum(
            np.trapezoid(c * p / (1 + (c - 1) * p), times_s)
            for p, times_s in ((born_before, ages_s), (born_within, leads_s))
        )
        return math.exp(-exposure_s / self.storm_interval_s)

    @property
    def _rates(self) -> tuple[float, float]:
        """β and η, kept apart: the formulas have a removable singularity where they meet."""
        beta, eta = 1 / self.cell_delay_s, 1 / self.cell_duration_s
        return eta * (1 + 1e-6) if math.isclose(beta, eta, rel_tol=1e-6) else beta, eta

    @property
    def _cell_squares(self) -> float:
        """E[C] E[X²]."""
        mean_square = self._intensity_scale**2 * math.gamma(1 + 2 / self.intensity_shape)
        return self.cells_per_storm * mean_square

    @property
    def _cell_pairs(self) -> float:
        """E[C(C−1)] E[X]²."""
        return 2 * self.cells_per_storm * (self.cells_per_storm - 1) * self.cell_intensity**2

    @property
    def _intensity_scale(self) -> float:
        return self.cell_intensity / math.gamma(1 + 1 / self.intensity_shape)

    def _cells(self, end_s: float, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """When each cell begins and ends, and its intensity."""
        first_s = -_WARM_UP * (self.cell_delay_s + self.cell_duration_s)
        storms = rng.uniform(first_s, end_s, rng.poisson((end_s - first_s) / self.storm_interval_s))
        origins = np.repeat(storms, rng.geometric(1 / self.cells_per_storm, storms.size))
        begins = origins + rng.exponential(self.cell_delay_s, origins.size)
        ends = begins + rng.exponential(self.cell_duration_s, origins.size)
        return begins, ends, self._intensity_scale * rng.weibull(self.intensity_shape, origins.size)


def _integrated_decay(rate: float, step_s: float, lag: int) -> float:
    x = rate * step_s
    if lag == 0:
        return 2 * (x + math.expm1(-x)) / rate**3
    return math.expm1(-x) ** 2 * math.exp(-x * (lag - 1)) / rate**3


def _accumulate(
    begins: Array, ends: Array, intensities: Array, end_s: float
) -> tuple[Array, Array]:
    """The times in [0, end_s] at which the intensity changes, and the depth fallen by each."""
    times_s = np.concatenate([[0.0, end_s], begins, ends]).clip(0, end_s)
    changes = np.concatenate([[0.0, 0.0], intensities, -intensities])
    order = np.argsort(times_s)
    times_s, changes = times_s[order], changes[order]
    # Counting the live cells keeps dry weather exactly dry, which the rounded sum would not.
    raining = np.cumsum(np.sign(changes)) > 0
    intensity = np.cumsum(changes).clip(min=0) * raining
    return times_s, np.concatenate([[0.0], np.cumsum(intensity[:-1] * np.diff(times_s))])
