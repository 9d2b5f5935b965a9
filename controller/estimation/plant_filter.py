"""The Kalman filter of an identified plant, whose first states are the basins' depth errors."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.design.design import Design
from controller.estimation.estimator import link_flows
from controller.estimation.perception import Findings, Perception
from controller.site.model import Site
from controller.theory.plant import Array


class PlantState(NamedTuple):
    design: int
    """A checksum of the plant, since its hidden states mean nothing in another."""
    x: tuple[float, ...]


class PlantFilter:
    def __init__(self, site: Site, design: Design) -> None:
        assert design.filter_gains is not None
        plant = design.plant
        self._site = site
        self._aims = np.array([basin.aim for basin in site.basins])
        # Memory order changes the rounding of a product, and a replay must match to the bit.
        self._A = np.ascontiguousarray(plant.A)
        self._per_flow = np.ascontiguousarray(-plant.B_u / design.flow_scale)
        self._per_rain, self._constant = plant.B_w[:, 0], plant.B_w[:, 1]
        gains = np.ascontiguousarray(design.filter_gains)
        self._ungauged_gain, self._gauged_gain = gains[0], gains[-1]
        if len(gains) == 1:
            # The plant was fitted without rain, and its hidden states already carry the inflow.
            self._constant = plant.B_w.dot(plant.mu_w)
            self._per_rain = np.zeros(len(plant.A))
        self._checksum = zlib.crc32(plant.A.astype("<f8").tobytes())

    def follow(
        self,
        known: PlantState | None,
        last: Perception | None,
        findings: Findings,
        rain: float | None,
    ) -> PlantState:
        """One cycle. The water balance's estimate stands in for a late or bad reading."""
        depths = [
            estimate if reading.value is None or reading.age_s > findings.dt else reading.value
            for reading, estimate in zip(findings.readings, findings.situation.depths, strict=True)
        ]
        if last and known and known.design == self._checksum and len(known.x) == len(self._A):
            openings = [gate.opening for gate in findings.perception.gates]
            flows = link_flows(self._site, last.estimate.situation, openings, findings.dt).links
            x = self.predict(np.array(known.x), flows[: len(openings)], rain, findings.dt)
            x = self.correct(x, depths, rain is not None)
            if np.isfinite(x).all():
                return PlantState(self._checksum, tuple(x.tolist()))
        return PlantState(self._checksum, tuple(self.start(depths).tolist()))

    def start(self, depths: Sequence[float]) -> Array:
        x = np.zeros(len(self._A))
        x[: len(depths)] = depths - self._aims
        return x

    def predict(self, x: Array, flows: Sequence[float], rain: float | None, dt: float) -> Array:
        """Whole periods follow the plant, and a part of one goes that share of the way."""
        push = self._per_flow.dot(flows) + self._constant
        if rain:
            push += rain * self._per_rain
        periods, share = divmod(dt / self._site.period_s, 1.0)
        for _ in range(int(periods)):
            x = self._A.dot(x) + push
        return x + share * (self._A.dot(x) + push - x) if share else x

    def correct(self, x: Array, depths: Sequence[float], gauged: bool) -> Array:
        gain = self._gauged_gain if gauged else self._ungauged_gain
        corrected: Array = x + gain.dot(depths - self._aims - x[: len(depths)])
        return corrected

    def depths(self, x: Array) -> list[float]:
        depths: list[float] = (x[: len(self._aims)] + self._aims).tolist()
        return depths
