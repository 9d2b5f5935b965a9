"""A column of stamps to times, with the order of day and month settled by the whole column."""

from array import array
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from readers.series.options import DateOrder
from readers.series.packed import REMEMBERED
from readers.series.source import Cells
from readers.series.stamps import parse_clock, parse_date, split_stamp
from readers.series.zones import utc_offsets

Array = NDArray[np.float64]
_Whole = NDArray[np.intc]
_DAY_S = 86400
_NO_OFFSET = 10**6
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def parse_times(
    stamps: Cells, order: DateOrder | None, zone: tzinfo | None = None
) -> tuple[datetime, Array]:
    """The earliest time, with its UTC offset if it has one, and each row's seconds since."""
    dates, date_of, clock_s, offset_s = _split(stamps)
    times_s = _days(stamps, dates, date_of, clock_s, order) * _DAY_S + clock_s
    is_zoned = offset_s[0] != _NO_OFFSET
    if zone and not is_zoned:
        offset_s, is_zoned = utc_offsets(stamps, times_s, zone), True
    if is_zoned:
        times_s -= offset_s
    first = times_s.argmin()
    start = datetime.min + timedelta(seconds=times_s[first] - _DAY_S)
    if is_zoned:
        offset = timedelta(seconds=int(offset_s[first]))
        start = (start + offset).replace(tzinfo=timezone(offset))
    times_s -= times_s[first]
    return start, times_s


def seconds_since_1970(moment: datetime) -> float:
    """A time without a zone is taken as UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds()


def show_time(time_s: float) -> str:
    """By arithmetic, since Windows converts no timestamp before 1970."""
    return f"{_EPOCH + timedelta(seconds=time_s):%Y-%m-%d %H:%M}"


def _split(stamps: Cells) -> tuple[list[str], _Whole, _Whole, _Whole]:
    """The distinct dates; and each row's date, seconds since midnight and offset from UTC."""
    dates: dict[str, int] = {}
    date_of, clock_s, offset_s = array("i"), array("i"), array("i")
    read_clock = lru_cache(REMEMBERED)(parse_clock)
    for row, text in enumerate(stamps.texts):
        if not (parts := split_stamp(text)):
            raise stamps.error(row, "is not a date and time. Write it like 2024-04-01 13:30.")
        # Spreadsheets leave the time off at midnight.
        if not (clock := read_clock(parts[1] or "00:00")):
            raise stamps.error(
                row, "has no valid time of day. Write it like 13:30, 1:30 PM or 13:30-05:00."
            )
        date_of.append(dates.setdefault(parts[0], len(dates)))
        clock_s.append(clock[0])
        offset_s.append(_NO_OFFSET if clock[1] is None else clock[1])
    offsets_s = np.frombuffer(offset_s, np.intc)
    zoned = offsets_s != _NO_OFFSET
    if zoned.any() and not zoned.all():
        raise stamps.error(
            int(zoned.argmin()), "has no UTC offset, but other rows do. Give one on all or none."
        )
    return list(dates), np.frombuffer(date_of, np.intc), np.frombuffer(clock_s, np.intc), offsets_s


def _days(
    stamps: Cells, dates: list[str], date_of: _Whole, clock_s: _Whole, given: DateOrder | None
) -> Array:
    """Each row's day number, in the one order of day, month and year that fits the file."""
    readings = {
        order: _ordinals(dates, order) for order in ([given] if given else get_args(DateOrder))
    }
    valid = {order: days for order, days in readings.items() if days.all()}
    if not valid:
        row = max(int(days[date_of].argmin()) for days in readings.values())
        fix = f"with --date-order {given}. Correct one" if given else "like the others. Correct it"
        raise stamps.error(row, f"does not read as a date {fix}.")
    best = next(iter(valid))
    if any((days != valid[best]).any() for days in valid.values()):
        runs = {order: _midnights_run_through(valid[order][date_of], clock_s) for order in valid}
        best = max(runs, key=runs.__getitem__)
        for order, days in valid.items():
            differs = days != valid[best]
            if differs.any() and runs[best] <= 2 * runs[order]:
                raise stamps.error(
                    int(differs[date_of].argmax()),
                    "can be read as more than one date, and the other rows do not settle it. "
                    f"Pass --date-order {'|'.join(valid)}.",
                )
    return valid[best][date_of]


def _ordinals(dates: list[str], order: DateOrder) -> Array:
    """Day numbers, zero where there is no such date."""
    days = [day.toordinal() if (day := parse_date(text, order)) else 0 for text in dates]
    return np.array(days, dtype=np.float64)


def _midnights_run_through(days: Array, clock_s: _Whole) -> int:
    """How often the record steps into the next day without a break: evidence for an order."""
    new_day = np.diff(days) != 0
    intervals_s = np.abs(np.diff(days * _DAY_S + clock_s))
    within_day_s = intervals_s[~new_day & (intervals_s > 0)]
    if within_day_s.size:
        return int(np.sum(intervals_s[new_day] <= np.median(within_day_s)))
    # Up to twelve days in a row could as well be the same day of twelve months.
    run = int(np.sum(intervals_s == _DAY_S))
    return run if run >= 12 else 0
