"""A user's own design storm: how its depth is spread over time."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from hal.errors import InputError
from readers.rain.record import Array
from readers.rain.small_tables import Row, figure, read_rows

_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_LONGEST_H, _DAY_MIN = 240, 1440
_FORM = "Give two columns: hours from the start, and the share of the rain that has fallen."


def read_distribution(path: Path) -> tuple[Array, Array]:
    """Seconds from the start, and the share that has fallen by each."""
    rows = read_rows(path)
    first = next((n for n, (_, row) in enumerate(rows) if _is_data(row)), None)
    if first is None:
        raise InputError(f"{path}: it has no rows of figures. {_FORM}")
    heading, rows = " ".join(" ".join(row) for _, row in rows[:first]).lower(), rows[first:]
    if step := re.search(r"time increment\W*(\d*[.,]?\d+)", heading):
        points = [(number, cell) for number, row in rows for cell in row]
        hours, heading = [n * figure(step[1]) for n in range(len(points))], ""
    else:
        points, hours = [(number, row[-1]) for number, row in rows], _hours(path, rows, heading)
    values = [figure(cell) for _, cell in points]
    fallen = np.cumsum(values) if "incr" in heading else np.array(values)
    for (number, cell), rise in zip(points, np.diff(fallen, prepend=0.0), strict=True):
        if not rise >= 0:
            raise InputError(
                f"{path}, line {number}: {cell[:40]!r} is not a running total that never falls. "
                "Correct it, or head the column `increment` if each row is one step's rain."
            )
    if hours[0] > 0:
        hours, fallen = [0.0, *hours], np.append(0.0, fallen)
    _require_whole(path, hours[-1], fallen, heading)
    return 3600 * np.array(hours), fallen / fallen[-1]


def _is_data(row: list[str]) -> bool:
    return not np.isnan(_time(row[0])) and len(row) > 1 and not np.isnan(figure(row[1]))


def _time(cell: str) -> float:
    if clock := _CLOCK.fullmatch(cell):
        return sum(int(part or 0) / 60**n for n, part in enumerate(clock.groups()))
    return figure(cell)


def _hours(path: Path, rows: list[Row], heading: str) -> list[float]:
    times = [_time(row[0]) for _, row in rows]
    for (number, row), (before, time) in zip(rows, pairwise([-1e-9, *times]), strict=True):
        if len(row) != 2 or not time > before:
            raise InputError(f"{path}, line {number}: it is not a later time and a figure. {_FORM}")
    is_said = re.search(r"\bmin(ute)?s?\b", heading.replace("_", " ")) and ":" not in rows[-1][1][0]
    in_minutes = times[-1] == _DAY_MIN or (is_said and times[-1] > _DAY_MIN / 60)
    return [time / 60 for time in times] if in_minutes else times


def _require_whole(path: Path, hours: float, fallen: Array, heading: str) -> None:
    if not 0 < hours <= _LONGEST_H:
        raise InputError(
            f"{path}: it lasts {hours:g} h, and a storm may last up to {_LONGEST_H}. "
            "If its times are minutes, head their column `minutes`."
        )
    if fallen[0] > 0:
        raise InputError(f"{path}: rain has fallen by time 0. Give each figure at its step's end.")
    is_depth = re.search(r"\b(in|inch|inches|mm|depth)\b", heading.replace("_", " "))
    is_whole = any(abs(fallen[-1] / whole - 1) < 0.005 for whole in (1, 100))
    if not (is_whole or (is_depth and fallen[-1] > 0)):
        raise InputError(
            f"{path}: it ends at {fallen[-1]:g}, and not at 1 or 100, so it may be cut short. "
            "Complete it, or head the column `depth` if it holds depths."
        )
