"""What every benchmark is given, and what it gives."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from controller.site.model import Site
    from sim.rain.source import RainSource


class Options(NamedTuple):
    rain_file: Path | None
    days: float

    def rain(self, site: "Site") -> "RainSource":
        from readers.series.options import ReadOptions
        from sim.rain.source import observed_rain, synthetic_rain

        if self.rain_file:
            return observed_rain(self.rain_file, site, ReadOptions())
        return synthetic_rain(site, self.days, seed=0)


class Figure(NamedTuple):
    """A measurement, and the range that it must lie in."""

    name: str
    value: float
    unit: str
    least: float = -math.inf
    most: float = math.inf

    @property
    def holds(self) -> bool:
        return self.least <= self.value <= self.most

    def __str__(self) -> str:
        limits = {"at least": self.least, "at most": self.most}
        notes = [f"{words} {limit:g}" for words, limit in limits.items() if math.isfinite(limit)]
        notes += [] if self.holds else ["MISSED"]
        value = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.4g}"
        return f"{self.name:<56}{value:>10} {self.unit:<6}{', '.join(notes)}".rstrip()
