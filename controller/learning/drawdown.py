"""A Kalman filter on what a basin does in dry weather, an hour at a time.

    gained = base·T + area·Δ(a·sin ωt + b·cos ωt) - Σ rating·passed

`base` is a steady inflow or, if negative, seepage. The second term is a sensor that swings with the
day. Rain can only add water, so an hour that gained too much is left out, while one that gained
too little is taken in, unless it stands alone like a sensor's step. An hour that needs no rain,
swing or new seepage to explain it is taken in too, or a false loss could never be unlearned.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.learning.tally import HOUR_S, Spell
from controller.site.model import Basin
from controller.theory.plant import Array

LEAST_RATING, MOST_RATING = 0.55, 1.8
_OMEGA = math.tau / 86_400
# Standard deviations at first. That of the base is the flow that fills the basin in this time.
_RATING_DOUBT, _SWING_DOUBT, _FILLING_S = 0.25, 0.02, 30 * 86_400.0
# Of those, what each may drift by in an hour. The base and the swing also drift by their own size.
_DRIFTS, _OWN_DRIFT = (0.02, 0.03, 0.03, 0.005), 0.03
# Of the flows: the error of the openings, and of the law itself.
_FLOW_ERROR = 0.03
_SURPRISE = 3.0
# Of what an hour of rain brought: how much may still come in the next, and stay as base flow.
_TAIL, _SOAKED = 0.5, 0.01
_WETTEST_BASE, _STREAM_DOUBT = 3.0, 0.1


class Drawdown(NamedTuple):
    values: Sequence[float]
    """The base, a and b, and then each gate's rating."""
    covariance: Sequence[Sequence[float]]
    tail: float = 0.0
    """The runoff that the next hour may yet bring."""
    is_steady: bool = False
    """Whether the sensor was surely without a swing, when that could last be told."""
    dry_hours: int = 0
    """That were taken in, since the last that was wet or not as expected."""
    is_startled: bool = False
    """Whether the last hour lost far more than was expected."""

    def rating(self, k: int) -> tuple[float, float]:
        """Of the basin's k-th gate, with its standard deviation."""
        return self.values[3 + k], self.covariance[3 + k][3 + k] ** 0.5

    @property
    def swing(self) -> float:
        return math.hypot(*self.values[1:3])

    def seepage(self, basin: Basin) -> tuple[float, float]:
        return -self.values[0] / basin.mean_area, self.covariance[0][0] ** 0.5 / basin.mean_area

    def with_stream(self, flow: float) -> "Drawdown":
        """A large base flow looks like rain in every hour, so it has to be told."""
        if flow <= max(self.values[0], 0.0) + _SURPRISE * self.covariance[0][0] ** 0.5:
            return self
        P = np.array(self.covariance)
        P[0, :] = P[:, 0] = 0.0
        P[0, 0] = (_STREAM_DOUBT * flow) ** 2
        return self._replace(values=[flow, *self.values[1:]], covariance=P.tolist())

    def with_no_more_than(self, flow: float) -> "Drawdown":
        return self._replace(values=[min(self.values[0], flow), *self.values[1:]])

    def through_the_gates(self, basin: Basin, spell: Spell) -> tuple[float, float]:
        """The least that did leave through them, whatever their ratings, and its error."""
        h, P = _regressors(basin, self, spell)[:3], np.array(self.covariance)[:3, :3]
        variance = float(h @ P @ h) + spell.noise**2 + spell.doubt**2
        return float(h @ self.values[:3]) - spell.gained, variance**0.5


def first_drawdown(basin: Basin, gates: int) -> Drawdown:
    values = [-basin.seepage * basin.mean_area, 0.0, 0.0, *[1.0] * gates]
    return Drawdown(values, np.diag(_doubts(basin, gates) ** 2).tolist())


def next_drawdown(basin: Basin, last: Drawdown, spell: Spell) -> Drawdown:
    x, P, passed = np.array(last.values), np.array(last.covariance), sum(spell.passed)
    doubts, h = _doubts(basin, len(spell.passed)), _regressors(basin, last, spell)
    drifts = doubts * [*_DRIFTS[:3], *_DRIFTS[3:] * len(spell.passed)]
    drifts[:3] += _OWN_DRIFT * np.array([abs(x[0]), last.swing, last.swing])
    P += np.diag(drifts**2 * spell.seconds / HOUR_S * (P.diagonal() < doubts**2))
    missed = spell.gained - float(h @ x)
    r = spell.noise**2 + spell.doubt**2 + (_FLOW_ERROR * passed) ** 2
    expected = _SURPRISE**2 * (float(h @ P @ h) + r)
    left, error = last.through_the_gates(basin, spell)
    is_short = left + error < LEAST_RATING * passed and passed > error
    # Gates that make room in a storm hide its rain, which can be steady for days.
    may_be_wet = spell.is_in_a_storm and passed > error
    is_plain = _plain_miss(basin, last, spell) ** 2 < _SURPRISE**2 * r
    is_wet = (missed**2 > expected and not is_plain) or is_short or spell.is_rainy
    if missed > 0 and (is_wet or may_be_wet):
        soaked = P[0, 0] + (_SOAKED * missed / spell.seconds) ** 2
        P[0, 0] = max(min(soaked, (_WETTEST_BASE * doubts[0]) ** 2), P[0, 0])
        tail, dry_hours = _TAIL * max(last.tail, missed), 0 if is_wet else last.dry_hours
        return Drawdown(last.values, P.tolist(), tail, last.is_steady, dry_hours)
    if is_surprising := missed**2 > expected:
        if not last.is_startled:
            return Drawdown(last.values, P.tolist(), _TAIL * last.tail, last.is_steady, 0, True)
        # What was taken for dry weather was not, or the site has changed.
        P += np.diag(doubts**2) * missed**2 / float(h**2 @ doubts**2)
    r += max(last.tail, missed) ** 2
    gain = P @ h / (float(h @ P @ h) + r)
    x, P = x + gain * missed, P - np.outer(gain, h @ P)
    dry_hours = 0 if is_surprising else last.dry_hours + 1
    swing, error = math.hypot(x[1], x[2]), math.sqrt(max(P[1, 1], P[2, 2]))
    is_steady = swing + error * (not last.is_steady) < _SWING_DOUBT / 2
    tail, P = _TAIL * last.tail, (P + P.T) / 2
    return Drawdown(x.tolist(), P.tolist(), tail, is_steady, dry_hours, is_surprising)


def _plain_miss(basin: Basin, drawdown: Drawdown, spell: Spell) -> float:
    """What the hour gained beyond what is expected with no swing, and the site file's seepage."""
    passed = float(np.dot(drawdown.values[3:], spell.passed))
    return spell.gained + passed + basin.seepage * spell.area * spell.seconds


def _doubts(basin: Basin, gates: int) -> Array:
    base = basin.overflow_volume / _FILLING_S
    return np.array([base, _SWING_DOUBT, _SWING_DOUBT, *[_RATING_DOUBT] * gates])


def _regressors(basin: Basin, drawdown: Drawdown, spell: Spell) -> Array:
    then, now = _OMEGA * spell.start_s, _OMEGA * spell.end_s
    wetted = spell.area / basin.mean_area if drawdown.values[0] < 0 else 1.0
    swings = math.sin(now) - math.sin(then), math.cos(now) - math.cos(then)
    swept = (spell.area * each for each in swings)
    return np.array([spell.seconds * wetted, *swept, *(-each for each in spell.passed)])
