"""Release by feedback: find what a holding basin's gates really pass, when that is too little.

They are then taken to pass that share, so they are opened further. Rain would look the same, but
is seldom steady for hours, and does not grow as the gates open.
"""

from typing import NamedTuple

from controller.learning.drawdown import LEAST_RATING, Drawdown
from controller.learning.tally import HOUR_S, Spell
from controller.site.model import Basin

LEAST_SHARE = 1 / 16
_SIGMAS = 2.5
# Of what is expected. Less than the first is too little, and more than the second is no choke.
_SHORT, _CLEAR = 0.8, 0.9
_STEADY_WITHIN, _STEADY_S, _STEADY_IN_A_STORM_S = 0.1, 2.5 * HOUR_S, 5.5 * HOUR_S
_GROWN = 1.15


class Choke(NamedTuple):
    share: float | None = None
    """Of what the site file says. None while the gates pass what they should."""
    evidence: Spell | None = None
    missing: float = 0.0
    """The flow that did not show when that was lowered. Without a share, it proved to be inflow."""
    is_proven: bool = False
    """Whether a wider opening has also passed too little."""
    least: float = 1.0
    """The lowest that the share has been."""

    @property
    def is_a_blockage(self) -> bool:
        """No site file is this wrong."""
        return self.is_proven and self.least < LEAST_RATING


def next_choke(
    basin: Basin, last: Choke, drawdown: Drawdown, spell: Spell, rating: float, is_spent: bool
) -> Choke:
    """`is_spent` says that the gates can open no further. Water that flows back tells no share."""
    if (flow := sum(spell.passed) / spell.seconds) <= 0:
        is_inflow = spell.gained - _SIGMAS * spell.noise > last.missing * spell.seconds / 2
        return last._replace(evidence=None) if last.share and not is_inflow else Choke()
    share, error = _share(basin, drawdown, spell)
    missing = (rating - share) * flow
    if last.share and share - error > last.share and share > _CLEAR * rating:
        return Choke()
    if last.share and not last.is_proven:
        if (is_spent and share < last.share) or missing - error * flow > _GROWN * last.missing:
            last = last._replace(is_proven=True)
        elif missing + error * flow < _GROWN * last.missing:
            return Choke(missing=last.missing)
    if last.share and share - error > last.share:
        return last._replace(share=share, evidence=None)
    if not last.share and last.missing / _GROWN < missing < _GROWN * last.missing:
        return last
    if spell.is_rainy or share + error < -_STEADY_WITHIN:
        return last._replace(evidence=None)
    return _weighed(basin, last, drawdown, spell, rating)


def _weighed(basin: Basin, last: Choke, drawdown: Drawdown, spell: Spell, rating: float) -> Choke:
    """Steady hours add up, until they show the gates to pass enough or too little."""
    if last.evidence:
        now, before = (_share(basin, drawdown, each)[0] for each in (spell, last.evidence))
        blur = 2 * (spell.noise + spell.doubt) / sum(spell.passed)
        is_steady = abs(now - before) < _STEADY_WITHIN * rating + blur
        spell = last.evidence.followed_by(spell) if is_steady else spell
    (share, error), expected = _share(basin, drawdown, spell), last.share or rating
    steady_s = _STEADY_IN_A_STORM_S if spell.is_in_a_storm else _STEADY_S
    if share - error > _SHORT * expected:
        return last._replace(evidence=None) if last.share else Choke()
    if share + error < _SHORT * expected and (last.is_proven or spell.seconds > steady_s):
        flow, lowered = sum(spell.passed) / spell.seconds, max(share, expected / 2, LEAST_SHARE)
        return Choke(
            lowered, None, (rating - share) * flow, last.is_proven, min(last.least, lowered)
        )
    return last._replace(evidence=spell)


def _share(basin: Basin, drawdown: Drawdown, spell: Spell) -> tuple[float, float]:
    left, error = drawdown.through_the_gates(basin, spell)
    return left / sum(spell.passed), _SIGMAS * error / sum(spell.passed)
