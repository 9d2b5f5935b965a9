"""The bundled dry pond, with edits to its two files, under showers of chosen depths."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from controller.design.design import design_from_site
from controller.site.load import load_site
from readers.rain.record import Rain
from sim.example.demo import DRY_POND
from sim.rain.source import RainSource
from sim.study.closed_loop import Experiment, simulate

FOOT, CFS, INCH = 0.3048, 0.3048**3, 0.0254


def pond(folder, model=(), site=()):
    """Each edit is an old text and a new one."""
    for path, edits in ((DRY_POND.with_suffix(".inp"), model), (DRY_POND, site)):
        text = path.read_text(encoding="utf-8")
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        (folder / path.name).write_text(text, encoding="utf-8")
    return load_site(folder / DRY_POND.name)


def showers(hours, *falls):
    """Each fall is its first hour, its length in hours and its depth in inches."""
    rain = np.zeros(hours)
    for start, length, inches in falls:
        rain[start : start + length] += inches * INCH / length
    times_s = 3600.0 * np.arange(hours + 1)
    return RainSource(Rain(datetime(2024, 4, 1), times_s, np.append(0, rain.cumsum())), "showers")


class Outcome:
    """In hours, feet and ft³/s."""

    def __init__(self, site_file, rain, law="hold", **others):
        experiment = Experiment(site_file, design_from_site(site_file.site), rain)
        run = simulate(replace(experiment, **others), law)
        self.metrics, trace = run.metrics, run.trace
        self.hours, self.openings = trace.time_s / 3600, trace.openings
        self.depths, self.flows = trace.depths / FOOT, trace.flows / CFS
        self.spill = sum(run.metrics.spill.values()) / CFS
        self.drawdown_h = max(run.metrics.drawdown_s.values()) / 3600

    def depth_at(self, hour, basin=0):
        return self.depths[np.searchsorted(self.hours, hour), basin]

    def between(self, values, first, last):
        return values[(self.hours >= first) & (self.hours <= last)]
