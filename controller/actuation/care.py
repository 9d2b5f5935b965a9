"""Spare the actuator: move it only when the move is worth a start.

A gate stays put while the wanted opening is within its deadband. The flow that this holds back, or
lets slip, is carried forward as a volume, and once that amounts to something the gate moves after
all. A flow too small to meter thus leaves in pulses at the least opening.

The hour's last two starts are kept back: one for a move that safety needs, and the very last for
parking the gate where it can safely rest.
"""

from enum import IntEnum
from typing import NamedTuple

from controller.site.model import Actuator

_HOUR_S = 3600.0
_PACING = 0.9
_TRIFLING_SHARE = 0.15


class Need(IntEnum):
    """Why a gate is to move. The value is the number of starts that it must leave in hand."""

    ROUTINE = 2
    SAFETY = 1
    LAST_RESORT = 0


class Wear(NamedTuple):
    setpoint: float | None = None
    """None until the gate has been given one."""
    owed: float = 0.0
    """The volume wanted and not passed."""
    starts_s: tuple[float, ...] = ()
    lagging_at: float = 0.0
    """How wide a slow gate will still be in a period's time, if that is wider than its setpoint."""


def rested(wear: Wear, now_s: float) -> Wear:
    """Forget the starts that are over an hour old."""
    if wear.starts_s and wear.starts_s[0] < now_s - _HOUR_S:
        return wear._replace(starts_s=tuple(t for t in wear.starts_s if t >= now_s - _HOUR_S))
    return wear


def sent(wear: Wear, opening: float | None, now_s: float) -> Wear:
    """After a move outside the cycle, which costs a start like any other."""
    wear = rested(wear, now_s)
    if opening is None or opening == wear.setpoint:
        return wear
    return wear._replace(setpoint=opening, owed=0.0, starts_s=(*wear.starts_s, now_s))


def starts_left(care: Actuator, wear: Wear) -> int:
    return care.starts_per_hour - len(wear.starts_s)


def refund_in_s(wear: Wear, now_s: float) -> float:
    """Until the oldest start is an hour old, and can be used again."""
    return wear.starts_s[0] + _HOUR_S - now_s if wear.starts_s else _HOUR_S


def mean_rest_s(care: Actuator) -> float:
    """Between moves, if the last start is to stay in hand."""
    return _HOUR_S / max(care.starts_per_hour - 1, 1)


def may_start(care: Actuator, wear: Wear, need: Need, now_s: float) -> bool:
    left = starts_left(care, wear)
    if need is Need.ROUTINE and 2 * left < care.starts_per_hour:
        # Spread the second half of the budget out, so that no long wait follows a busy spell.
        spacing_s = _PACING * _HOUR_S / care.starts_per_hour
        return left > need and now_s - wear.starts_s[-1] >= spacing_s
    return left > need


def is_trifling(care: Actuator, held: float, opening: float) -> bool:
    """Small against the opening too: a limit may leave a gate less room than its deadband."""
    return abs(opening - held) < min(care.deadband, _TRIFLING_SHARE * held)


def worthwhile_opening(care: Actuator, held: float, wanted: float, owed_share: float) -> float:
    """Where to go from `held`. At an `owed_share` of ±1 the volume owed forces a move."""
    if wanted == 0 or (wanted == 1 and held > 1 - care.deadband and owed_share > 0):
        return wanted
    if abs(wanted - held) < care.deadband and abs(owed_share) < 1:
        return held
    if wanted >= care.min_opening:
        return wanted
    if held > care.min_opening:
        return care.min_opening if owed_share >= 1 else 0.0
    if abs(owed_share) < 1:
        return held
    return care.min_opening if owed_share > 0 else 0.0


def slewed(care: Actuator, held: float, opening: float) -> float:
    return min(max(opening, held - care.max_step), held + care.max_step)
