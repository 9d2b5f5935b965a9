"""Time zones by name, and local times through the changes of daylight saving."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from hal.errors import InputError
from readers.series.source import Cells

# Hours ahead of UTC. Where an abbreviation has several meanings, North America's is taken.
ZONE_HOURS = {
    **{"UTC": 0, "GMT": 0, "Z": 0, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6},
    **{"PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "EET": 2, "EEST": 3, "JST": 9},
    **{"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_OFFSET = re.compile(r"(?:^|UTC|GMT) ?([-+])([01]?\d)(?::?([0-5]\d))?(?![\d.])", re.IGNORECASE)
_REGION = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_-]+)+")
_DAY_S = 86400


def stated_zone(text: str) -> tzinfo | None:
    """The zone in words like "Date Time, GMT-06:00", "time_utc" or "America/Chicago"."""
    if match := _OFFSET.search(text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    for name in _REGION.findall(text):
        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            continue
    # "EST/EDT" names no one offset, and nor does "GMT 10:00".
    names = set(re.findall(r"[A-Z]{3,}(?! ?\d)", text.upper())) & set(ZONE_HOURS)
    return timezone(timedelta(hours=ZONE_HOURS[names.pop()])) if len(names) == 1 else None


def named_zone(name: str) -> tzinfo:
    if zone := stated_zone(name):
        return zone
    raise InputError(
        f"--timezone {name!r} is not known. Give a region such as America/Detroit or, for a "
        "clock that is never changed, an offset such as UTC-05:00."
    )


def utc_offsets(stamps: Cells, local_s: NDArray[np.float64], zone: tzinfo) -> NDArray[np.intc]:
    """Seconds ahead of UTC at each local time, which is counted from the day before year 1."""

    def offset_s(time_s: float, fold: int = 0) -> float:
        local = datetime.min + timedelta(seconds=time_s - _DAY_S)
        return (zone.utcoffset(local.replace(fold=fold)) or timedelta()).total_seconds()

    days = np.unique(local_s // _DAY_S)
    day_of = np.searchsorted(days, local_s // _DAY_S)
    ends = np.array([(offset_s(d * _DAY_S - 1), offset_s((d + 1) * _DAY_S, 1)) for d in days])
    offsets_s = ends[:, 0].astype(np.intc)[day_of]
    changing = np.flatnonzero((ends[:, 0] != ends[:, 1])[day_of])
    latest_s: dict[int, float] = {}
    for row in changing if local_s[0] <= local_s[-1] else changing[::-1]:
        first, second = offset_s(local_s[row]), offset_s(local_s[row], 1)
        if first < second:
            raise stamps.error(
                row,
                f"is in the hour that clocks skip in {zone}. If this clock is never changed, "
                "pass its offset, as in --timezone UTC-05:00.",
            )
        offsets_s[row] = first
        # In the hour that comes twice, the second pass begins when the times stop rising.
        if first > second and local_s[row] <= latest_s.get(day_of[row], 0):
            offsets_s[row] = second
        elif first > second:
            latest_s[day_of[row]] = local_s[row]
    return offsets_s
