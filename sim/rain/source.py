"""The rain for a run, with a phrase that says where it came from."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from controller.site.model import Site
from readers.rain.read import read_rain
from readers.rain.record import Rain
from readers.series.options import ReadOptions
from sim.rain.nsrp import Nsrp


class RainSource(NamedTuple):
    record: Rain | None
    """None for the SWMM model's own rain."""
    label: str


MODEL_RAIN = RainSource(None, "the model's own rain")


def observed_rain(path: Path, site: Site, options: ReadOptions) -> RainSource:
    record = read_rain(
        path, default_unit="in" if site.units.name == "us" else "mm", options=options
    )
    gaps = f" ({record.gaps} gaps taken as dry)" if record.gaps else ""
    return RainSource(record, f"{path.name}{gaps}")


def synthetic_rain(site: Site, days: float, seed: int) -> RainSource:
    """Neyman-Scott rain, scaled to the site's annual total."""
    generator = Nsrp()
    record = generator.generate(days, seed)
    scale = site.climate.mean / generator.mean(1.0)
    record = replace(record, cumulative=scale * record.cumulative)
    return RainSource(record, f"synthetic rain, seed {seed}")
