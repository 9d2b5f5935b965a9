"""The rain of one campaign run: storms as a record has them, or severe ones."""

from datetime import datetime
from random import Random

import numpy as np

from controller.site.units import INCH
from hal.errors import InputError
from readers.rain.record import Array, Rain
from sim.faults.draw import log_uniform

_HOUR_S = 3600
_RUN_S = 48 * _HOUR_S
_STORMS_END_S = 36 * _HOUR_S
_STEP_S = 900
_TIMES_S = np.arange(0.0, _RUN_S + 1, _STEP_S)
_START = datetime(2024, 6, 1)
_LEAST_RAIN, _MOST_SEVERE_RAIN = 0.5 * INCH, 3.0 * INCH
_SEVERE_LENGTHS_S = (_HOUR_S, 12 * _HOUR_S)
# Time for open gates to empty the ponds, or the baseline would be robbed of its advantage.
_DRY_LEAD_S = 4 * _HOUR_S


def severe_storms(random: Random) -> Rain:
    """One or two, each a triangle with its peak anywhere."""
    middles_s = _TIMES_S[1:] - _STEP_S / 2
    depths = np.zeros_like(middles_s)
    for _ in range(random.randint(1, 2)):
        length_s = log_uniform(random, *_SEVERE_LENGTHS_S)
        start_s = random.uniform(0, _STORMS_END_S - length_s)
        corners = start_s + length_s * np.array([0, random.uniform(0.1, 0.9), 1])
        shape = np.interp(middles_s, corners, [0, 1, 0])
        depths += log_uniform(random, _LEAST_RAIN, _MOST_SEVERE_RAIN) * shape / shape.sum()
    return _run_of(depths)


class RecordedStorms:
    """Draws any stretch of a record that begins dry and brings at least half an inch."""

    def __init__(self, record: Rain) -> None:
        self._depths = record.depths(_STEP_S)
        fallen = np.append(0.0, self._depths.cumsum())
        firsts = np.arange(len(fallen) - _STORMS_END_S // _STEP_S)
        dry = fallen[firsts + _DRY_LEAD_S // _STEP_S] == fallen[firsts]
        stormy = fallen[firsts + _STORMS_END_S // _STEP_S] - fallen[firsts] >= _LEAST_RAIN
        self._firsts = firsts[dry & stormy]
        if not self._firsts.size:
            raise InputError(
                "this record has no 36 hours that begin dry and bring 0.5 in (12.7 mm) of rain. "
                "Give a longer one."
            )

    def __call__(self, random: Random) -> Rain:
        first = self._firsts[random.randrange(len(self._firsts))]
        return _run_of(self._depths[first : first + _STORMS_END_S // _STEP_S])


def _run_of(depths: Array) -> Rain:
    depths = np.pad(depths, (0, len(_TIMES_S) - 1 - len(depths)))
    return Rain(_START, _TIMES_S, np.append(0.0, depths.cumsum()))
