"""The identification experiment: the site's SWMM model, with its gates worked at random."""

from random import Random

import numpy as np

from controller.identification.record import Record
from controller.site.load import SiteFile
from controller.site.model import Gate, Site
from readers.rain.record import Rain
from sim.model.scenario import open_engine
from sim.rain.source import synthetic_rain
from sim.study.progress import progress_bar

DEFAULT_DAYS = 90
# How far the levels roam on each side of the target, as a share of the basin's depth.
_BAND = 0.08
# The most that one period's release lowers a basin, as a share of that band.
_STRONGEST_RELEASE = 0.3
_LONGEST_HOLD_STEPS = 6


class _Excitation:
    """Lets a basin fill to a random level, then draws it down to another at random flows.

    A gate can only release what has rained in, so the water is saved up for strong moves. Their
    timing and size owe little to the inflow, which lets the fit tell the two apart.
    """

    def __init__(self, site: Site, gate: Gate, random: Random) -> None:
        basin = site.basins[gate.source]
        self._gate, self._random = gate, random
        self._band = _BAND * basin.full_depth
        lowest = max(gate.crest - basin.floor, 0.0) + 1.5 * self._band
        self._centre = min(max(basin.aim, lowest), basin.full_depth - 2 * self._band)
        area = basin.storage.area(self._centre)
        self._strongest = _STRONGEST_RELEASE * self._band * area / site.period_s
        self._releasing, self._turn_at = False, self._centre
        self._opening, self._steps_left = 0.0, 0

    def opening(self, depths: list[float], levels: list[float]) -> float:
        gate, random = self._gate, self._random
        depth = depths[gate.source]
        if (depth < self._turn_at) == self._releasing:
            self._releasing = not self._releasing
            side = -1 if self._releasing else 1
            self._turn_at = self._centre + side * self._band * random.random()
        if not self._releasing:
            self._steps_left = 0
            return 0.0
        if not self._steps_left:
            self._steps_left = random.randint(1, _LONGEST_HOLD_STEPS)
            flow = self._strongest * max(random.uniform(-0.5, 1.0), 0.0)
            self._opening = gate.structure.setting_for(flow, *gate.heads(levels))
        self._steps_left -= 1
        storm = (depth - self._centre) / self._band - 1
        opening = min(max(self._opening, storm), 1.0)
        return opening and max(opening, gate.least_setting)


def run_experiment(
    site_file: SiteFile, rain: Rain | None = None, *, seed: int = 0, noise: float = 0.0
) -> list[Record]:
    """Without `rain`, 90 synthetic days. `noise` is the standard deviation of recorded depths."""
    site = site_file.site
    rain = rain or synthetic_rain(site, DEFAULT_DAYS, seed).record
    assert rain is not None
    random, half = Random(seed), site.period_s // 2
    excitations = [_Excitation(site, gate, random) for gate in site.gates]
    with open_engine(site_file, rain) as engine:
        steps = int(min(engine.duration_s, rain.duration_s) // site.period_s)
        depths = np.empty((steps, len(site.basins)))
        flows, openings = np.empty((2, steps, len(site.gates)))
        for k in progress_bar(range(steps), "experiment"):
            depths[k] = now = engine.depths()
            levels = [basin.floor + depth for basin, depth in zip(site.basins, now, strict=True)]
            for j, excitation in enumerate(excitations):
                openings[k, j] = opening = excitation.opening(now, levels)
                engine.set_opening(j, opening)
            # The flow at mid-period is the period's mean, to second order.
            engine.advance(half)
            flows[k] = engine.flows()
            engine.advance(site.period_s - half)
    depths += np.random.default_rng(seed).normal(0.0, noise, depths.shape)
    return [Record(depths, flows, openings, rain.depths(site.period_s)[:steps] / site.period_s)]
