"""A column of stamps to times, with the order of day and month settled by the whole column."""

import sys
from datetime import datetime, timedelta, timezone, tzinfo
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from readers.series.options import DateOrder
from readers.series.source import Cells
from readers.series.stamps import parse_clock, parse_date, split_stamp
from readers.series.zones import utc_offsets

Array = NDArray[np.float64]
_DAY_S = 86400


def parse_times(
    stamps: Cells, order: DateOrder | None, zone: tzinfo | None = None
) -> tuple[datetime, Array]:
    """The earliest time, with its UTC offset if it has one, and each row's seconds since."""
    dates, clocks = [], []
    for row, text in enumerate(stamps.texts):
        if not (parts := split_stamp(text)):
            raise stamps.error(row, "is not a date and time. Write it like 2024-04-01 13:30.")
        dates.append(sys.intern(parts[0]))
        clocks.append(sys.intern(parts[1]))
    clock_s, offset_s = _clocks(stamps, clocks)
    local_s = _days(stamps, dates, clock_s, order) * _DAY_S + clock_s
    if zone and np.isnan(offset_s[0]):
        offset_s = utc_offsets(stamps, local_s, zone)
    times_s = local_s - np.nan_to_num(offset_s)
    first = times_s.argmin()
    start = datetime.min + timedelta(seconds=local_s[first] - _DAY_S)
    if not np.isnan(offset_s[first]):
        start = start.replace(tzinfo=timezone(timedelta(seconds=offset_s[first])))
    return start, times_s - times_s[first]


def _clocks(stamps: Cells, clocks: list[str]) -> tuple[Array, Array]:
    """Each row's seconds since midnight, and its offset from UTC or NaN."""
    parsed = {}
    for text in dict.fromkeys(clocks):
        # Spreadsheets leave the time off at midnight.
        if not (clock := parse_clock(text or "00:00")):
            raise stamps.error(
                clocks.index(text),
                "has no valid time of day. Write it like 13:30, 1:30 PM or 13:30-05:00.",
            )
        parsed[text] = clock
    clock_s, offset_s = np.array([parsed[text] for text in clocks], dtype=np.float64).T
    zoned = ~np.isnan(offset_s)
    if zoned.any() and not zoned.all():
        raise stamps.error(
            int(zoned.argmin()), "has no UTC offset, but other rows do. Give one on all or none."
        )
    return clock_s, offset_s


def _days(stamps: Cells, dates: list[str], clock_s: Array, given: DateOrder | None) -> Array:
    """Each row's day number, in the one order of day, month and year that fits the file."""
    readings = {
        order: _ordinals(dates, order) for order in ([given] if given else get_args(DateOrder))
    }
    valid = {order: days for order, days in readings.items() if days.all()}
    if not valid:
        row = max(int(days.argmin()) for days in readings.values())
        fix = f"with --date-order {given}. Correct one" if given else "like the others. Correct it"
        raise stamps.error(row, f"does not read as a date {fix}.")
    runs = {order: _midnights_run_through(days, clock_s) for order, days in valid.items()}
    best = max(runs, key=runs.__getitem__)
    for order, days in valid.items():
        differs = days != valid[best]
        if differs.any() and runs[best] <= 2 * runs[order]:
            raise stamps.error(
                int(differs.argmax()),
                "can be read as more than one date, and the other rows do not settle it. "
                f"Pass --date-order {'|'.join(valid)}.",
            )
    return valid[best]


def _ordinals(dates: list[str], order: DateOrder) -> Array:
    """Day numbers, zero where there is no such date."""
    days = {text: day.toordinal() if (day := parse_date(text, order)) else 0 for text in set(dates)}
    return np.array([days[text] for text in dates], dtype=np.float64)


def _midnights_run_through(days: Array, clock_s: Array) -> int:
    """How often the record steps into the next day without a break: evidence for an order."""
    new_day = np.diff(days) != 0
    intervals_s = np.abs(np.diff(days * _DAY_S + clock_s))
    within_day_s = intervals_s[~new_day & (intervals_s > 0)]
    if within_day_s.size:
        return int(np.sum(intervals_s[new_day] <= np.median(within_day_s)))
    # Up to twelve days in a row could as well be the same day of twelve months.
    run = int(np.sum(intervals_s == _DAY_S))
    return run if run >= 12 else 0
