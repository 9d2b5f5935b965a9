"""Add up what passed through each link in an hour, and tell each basin's side of that hour."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.estimation.perception import Findings
from controller.site.lessons import Lessons
from controller.site.model import Site
from hal.port import Forecast

HOUR_S = 3600.0
# Of the water that other links brought or took, since their ratings may be wrong too.
_OTHERS_ERROR = 0.1


class Tally(NamedTuple):
    start_s: float
    volumes: Sequence[float]
    passed: Sequence[float]
    """By each link, at the ratings in force."""
    rain: float | None = None
    """What the gauge has caught, or what a forecast of amounts says that the hour will bring."""
    unsound: tuple[int, ...] = ()
    """The basins that flooded, or had a level or a gate that could not be trusted."""


class Spell(NamedTuple):
    """One basin's water over some time."""

    start_s: float
    end_s: float
    gained: float
    """The change in its volume, less what links other than its own gates did."""
    passed: Sequence[float]
    """What each of its gates should have passed, by the site file."""
    doubt: float
    """The standard deviation of what those other links did."""
    noise: float
    """That of the change in its volume."""
    area: float
    is_rainy: bool
    """By a gauge or a forecast."""
    is_in_a_storm: bool = False
    """Or in its hold. That goes by the level, which a blocked gate can mislead."""

    @property
    def seconds(self) -> float:
        return self.end_s - self.start_s

    def followed_by(self, later: "Spell") -> "Spell":
        return later._replace(
            start_s=self.start_s,
            gained=self.gained + later.gained,
            passed=[one + other for one, other in zip(self.passed, later.passed, strict=True)],
            doubt=self.doubt + later.doubt,
        )


def opened(site: Site, findings: Findings, amounts: Forecast | None) -> Tally:
    now_s, estimate = findings.perception.time_s, findings.perception.estimate
    rain = 0.0 if estimate.gauged else None
    if amounts and rain is None:
        fallen = np.interp([now_s, now_s + HOUR_S], amounts.times_s, amounts.cumulative)
        rain = float(fallen[1] - fallen[0])
    return Tally(now_s, estimate.situation.volumes, [0.0] * len(site.links), rain)


def spell_of(site: Site, lessons: Lessons, tally: Tally, findings: Findings, i: int) -> Spell:
    """`site` is the learned one."""
    estimate, own = findings.perception.estimate, site.gates_of[i]
    belief, area = estimate.beliefs[i], site.basins[i].storage.area(estimate.situation.depths[i])
    gained, others = belief.volume - tally.volumes[i], 0.0
    for j, sign in site.network.touching[i]:
        if j not in own:
            gained -= sign * tally.passed[j]
            others += abs(tally.passed[j])
    return Spell(
        tally.start_s,
        findings.perception.time_s,
        gained,
        [tally.passed[j] / lessons.share(j) for j in own],
        _OTHERS_ERROR * others,
        min(2 * belief.volume_variance, 2 * (belief.noise * area) ** 2) ** 0.5,
        area,
        bool(tally.rain),
    )
