"""A SWMM model's dates and time series."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from hal.errors import InputError
from hal.files import read_text
from hal.swmm.inp import MAX_MODEL_MEGABYTES, Inp, tokens
from hal.swmm.references import find_file

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DEFAULT_START = datetime(2004, 1, 1)


class Series(NamedTuple):
    name: str
    points: list[tuple[datetime, float]]
    dated: bool
    """Otherwise its times count from the model's start."""


def model_start(model: Inp) -> datetime:
    options = model.options()
    try:
        day = _date(options.get("START_DATE", "")) or _DEFAULT_START
        return day + _time(options.get("START_TIME", "0"))
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{model.path}: [OPTIONS] START_DATE and START_TIME cannot be read. "
            "Write them as 06/30/2024 and 14:00."
        ) from error


def read_series(model: Inp, keys: Collection[str]) -> dict[str, Series | None]:
    """Those of the named series that exist, by name in capitals. None if one cannot be read."""
    rows = defaultdict(list)
    for row in model.rows("TIMESERIES"):
        if row[0].upper() in keys:
            rows[row[0].upper()].append(row)
    return {key: _series(model, own) for key, own in rows.items()}


def _series(model: Inp, rows: Sequence[list[str]]) -> Series | None:
    day, dated, points = model_start(model), False, []
    try:
        for words in _lines(model, rows):
            entry = iter(words)
            # Each entry is an optional date, a time and a value.
            for word in entry:
                date = _date(word)
                day, dated = date or day, dated or date is not None
                time = _time(next(entry) if date else word)
                points.append((day + time, float(next(entry))))
    except (InputError, ValueError, OverflowError, StopIteration):
        return None
    return Series(rows[0][0], points, dated) if points else None


def _lines(model: Inp, rows: Sequence[list[str]]) -> Iterator[list[str]]:
    for row in rows:
        if len(row) > 2 and row[1].upper() == "FILE":
            path = find_file(model, "TIMESERIES", row[2])
            yield from map(tokens, read_text(path, max_megabytes=MAX_MODEL_MEGABYTES).split("\n"))
        else:
            yield row[1:]


def _date(word: str) -> datetime | None:
    if not (found := re.match(r"(\w+)[-/](\d+)[-/](\d+)", word)):
        return None
    month = int(found[1]) if found[1].isdigit() else _MONTHS.index(found[1][:3].upper()) + 1
    return datetime(int(found[3]), month, int(found[2]))


def _time(word: str) -> timedelta:
    """Decimal hours, or hours, minutes and seconds."""
    hours = sum(float(part) / 60**place for place, part in enumerate(word.split(":")))
    return timedelta(seconds=round(3600 * hours))
