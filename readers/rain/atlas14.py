"""Depths by duration and return period, as NOAA's Atlas 14 server gives them for one place."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from hal.errors import InputError
from readers.rain.small_tables import Row, figure, read_rows

DAY_S = 86_400.0
_DURATION = re.compile(r"(\d{1,4})[- ]?(min|hr|day):?", re.IGNORECASE)
_SECONDS = {"min": 60.0, "hr": 3600.0, "day": DAY_S}
_FIX = "Download the estimates again as CSV, from NOAA's Precipitation Frequency Data Server."


class Depths(NamedTuple):
    source: str
    """A phrase that says where they are from."""
    by_years: dict[float, dict[float, float]]
    """For each return period, the depth in metres by the duration in seconds."""


def read_depths(path: Path) -> Depths:
    """Its first table is read. Those after it are the bounds of a confidence interval."""
    rows = read_rows(path)
    at = next(
        (n for n, (_, row) in enumerate(rows) if "by duration" in " ".join(row).lower()), None
    )
    if at is None:
        raise InputError(f"{path}: it has no table of depths by duration. {_FIX}")
    titles = [", ".join(filter(None, row)) for _, row in rows[:at]]
    heading = " ".join(titles).lower()
    unit = re.search(r"\((inch|in\b|millimet|mm)[^)]*\)", heading)
    if unit is None or re.search(r"(upper|lower),? bound", heading):
        raise InputError(f"{path}: it does not begin with the estimates and their unit. {_FIX}")
    size, years = 0.0254 if unit[1][0] == "i" else 0.001, _return_periods(path, rows[at])
    by_years: dict[float, dict[float, float]] = {each: {} for each in years}
    for number, duration_s, values in _table(path, rows[at + 1 :], len(years)):
        for each, value in zip(years, values, strict=True):
            depth = size * value * (duration_s / 3600 if "/" in unit[0] else 1.0)
            # Intensities are rounded, and so may hide a small rise.
            if duration_s <= DAY_S and depth < 0.98 * max(by_years[each].values(), default=0.0):
                raise InputError(f"{path}, line {number}: a depth is less than above it. {_FIX}")
            by_years[each][duration_s] = depth
    if DAY_S not in by_years[years[0]]:
        raise InputError(f"{path}: it has no line for 24-hr. {_FIX}")
    return Depths(_source(path, titles), by_years)


def _return_periods(path: Path, row: Row) -> list[float]:
    """An annual series names each by its chance, as in 1/25."""
    number, cells = row
    words = " ".join(cells).partition(":")[2].replace("'", " ").split()
    years = [figure(word.removeprefix("1/")) for word in words]
    if not years or not all(low < high for low, high in pairwise([0.0, *years])):
        raise InputError(f"{path}, line {number}: these are not rising return periods. {_FIX}")
    return years


def _table(path: Path, rows: list[Row], width: int) -> Iterator[tuple[int, float, list[float]]]:
    for number, (first, *cells) in rows:
        if "precipitation" in first.lower():
            return
        if duration := _DURATION.fullmatch(first):
            values = [figure(cell) for cell in cells]
            is_rising = all(low <= high for low, high in pairwise([1e-9, *values]))
            if len(values) != width or not is_rising:
                raise InputError(
                    f"{path}, line {number}: it should hold {width} rising figures. {_FIX}"
                )
            yield number, int(duration[1]) * _SECONDS[duration[2].lower()], values


def _source(path: Path, titles: list[str]) -> str:
    def stated(key: str) -> list[str]:
        return [each.partition(":")[2].strip(" ,") for each in titles if each.startswith(key)][:1]

    atlas = [title for title in titles if "Atlas" in title][:1]
    series = [f"{each.lower()} series" for each in stated("Time series")]
    place = stated("Location") + stated("Latitude") + stated("Longitude")
    return "; ".join([*atlas, *series, *place, path.name]).replace(" Degree", "°")
