"""The NRCS 24-hour design storms that permits ask for."""

import tomllib
from datetime import datetime
from pathlib import Path

import numpy as np

from controller.site.model import Site
from hal.errors import InputError
from readers.rain.record import Rain
from sim.rain.source import RainSource

_STEP_S, _DAY_S = 360.0, 86_400.0
_START = datetime(2024, 4, 1)
# More has never fallen in a day.
_MOST_DEPTH = 2.0
_MOST_STORMS = 20


def design_storms(text: str, site: Site) -> dict[str, RainSource]:
    """From TYPE:DEPTH, or several with commas. A bare depth has the type before it."""
    shapes = tomllib.loads(Path(__file__).with_name("nrcs.toml").read_text(encoding="utf-8"))
    storms, kind, unit = {}, "", site.units.rain
    for word in text.split(","):
        named, colon, figure = word.strip().rpartition(":")
        kind = named.strip().upper() if colon else kind
        if kind not in shapes:
            raise InputError(
                f"--storm: {word!r} has no NRCS type. Write TYPE:DEPTH, as in II:4.5, "
                f"with one of the types {', '.join(shapes)}."
            )
        depth = _depth(figure)
        if not 0 < depth * unit.size <= _MOST_DEPTH:
            raise InputError(
                f"--storm: {figure!r} is not a depth above 0 and up to "
                f"{unit.show(_MOST_DEPTH)}. Give it in {unit.label}, as a number alone."
            )
        label = f"NRCS type {kind} storm of {depth:g} {unit.label} in 24 h"
        record = _storm(shapes[kind], depth * unit.size, site)
        storms[f"{kind}:{depth:g}"] = RainSource(record, label)
    if len(storms) > _MOST_STORMS:
        raise InputError(f"--storm: {len(storms)} storms are too many. Give up to {_MOST_STORMS}.")
    return storms


def _depth(figure: str) -> float:
    try:
        return float(figure)
    except ValueError:
        return 0.0


def _storm(shape: list[int], depth: float, site: Site) -> Rain:
    """Dry days follow, until a day after every basin should have drained."""
    deadlines_s = [basin.hold.drain_within_s for basin in site.basins if basin.hold]
    days = 2 + np.ceil(max(deadlines_s, default=_DAY_S) / _DAY_S)
    fallen = depth * np.cumsum([0, *shape, 0]) / sum(shape)
    return Rain(_START, np.append(_STEP_S * np.arange(len(shape) + 1), days * _DAY_S), fallen)
