"""An archive of issued forecasts, as CSV: a row for each step of each run, or of each member."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache, partial
from itertools import dropwhile, pairwise
from math import isfinite, isnan
from pathlib import Path
from typing import NamedTuple

from hal.errors import InputError
from hal.files import read_text
from hal.forecast.rainfall import Rainfall, Span, ensemble_span
from readers.series.source import cell_error
from readers.series.times import seconds_since_1970, show_time

_MAX_MEGABYTES = 200
_TIMES = ("issued", "start", "end")
_DEPTHS = {"rain_mm": 0.001, "rain_in": 0.0254}
_LAYOUTS = "issued,start,end,rain_mm, and then probability or member if it has them"
_UNKNOWN = ("", "na", "n/a", "null")

_Step = dict[str, tuple[float | None, float | None]]
"""The depth and the probability, by member."""


class Archive(NamedTuple):
    name: str
    runs: Sequence[Rainfall]
    """In order of issue."""


def read_archive(path: Path) -> Archive:
    runs: dict[float, dict[tuple[float, float], _Step]] = defaultdict(lambda: defaultdict(dict))
    for line, issued_s, span_s, member, values in _rows(path):
        if runs[issued_s][span_s].setdefault(member, values) != values:
            raise InputError(
                f"{path}, line {line}: this step of this run has been given already, with another "
                "amount. Remove one, or tell them apart in a column named member."
            )
    if not runs:
        raise InputError(f"{path}: it holds no forecasts. Give it rows of {_LAYOUTS}.")
    return Archive(path.name, [_run(path, issued_s, runs[issued_s]) for issued_s in sorted(runs)])


def _run(path: Path, issued_s: float, steps: dict[tuple[float, float], _Step]) -> Rainfall:
    ordered = sorted(steps.items())
    if any(first[1] > second[0] for (first, _), (second, _) in pairwise(ordered)):
        raise InputError(
            f"{path}: the steps of the run issued at {show_time(issued_s)} "
            "overlap. Give the depth that falls in each step, not a running total."
        )
    names = sorted({name for step in steps.values() for name in step})
    if len(names) == 1:
        only = [(span, *step[names[0]]) for span, step in ordered]
        return Rainfall(tuple(Span(*span, d or 0.0, p) for span, d, p in only), issued_s)
    spans = (
        ensemble_span(*span, [step.get(name, (None,))[0] for name in names])
        for span, step in ordered
    )
    return Rainfall(tuple(spans), issued_s)


def _rows(
    path: Path,
) -> Iterator[tuple[int, float, tuple[float, float], str, tuple[float | None, float | None]]]:
    # A title may come first.
    table = dropwhile(lambda row: "issued" not in map(_heading, row[1]), _table(path))
    headings = [_heading(cell) for cell in next(table, (0, []))[1]]
    depth = next((name for name in _DEPTHS if name in headings), "rain_mm")
    for name in (*_TIMES, depth):
        if headings.count(name) != 1:
            raise InputError(
                f"{path}: it must have one column named {name}. A forecast archive has {_LAYOUTS}."
            )
    places = {name: k for k, name in enumerate(headings)}
    instant, amount = cache(_instant), cache(lambda text: _amount(text, _DEPTHS[depth]))
    for line, cells in table:
        if len(cells) < len(headings) or any(map(str.strip, cells[len(headings) :])):
            raise InputError(
                f"{path}, line {line}: it has {len(cells)} cells, and the heading has "
                f"{len(headings)}. Correct the line, or remove it."
            )

        parsed = partial(_parsed, path, line, cells, places)
        issued_s, start_s, end_s = (parsed(name, instant) or 0.0 for name in _TIMES)
        if end_s <= start_s:
            raise cell_error(
                path, line, cells[places["end"]], "is not after its start. Correct it."
            )
        chance = parsed("probability", _chance) if "probability" in places else None
        member = cells[places["member"]].strip() if "member" in places else ""
        yield line, issued_s, (start_s, end_s), member, (parsed(depth, amount), chance)


def _parsed(
    path: Path,
    line: int,
    cells: Sequence[str],
    places: dict[str, int],
    name: str,
    parse: Callable[[str], float | None],
) -> float | None:
    try:
        return parse(cells[places[name]])
    except ValueError as error:
        raise cell_error(path, line, cells[places[name]], str(error)) from None


def _table(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each line that is neither blank nor a comment, with its number."""
    text = read_text(path, max_megabytes=_MAX_MEGABYTES, may_be_gzipped=True)
    heading = next((line for line in io.StringIO(text) if "rain_" in line.lower()), "")
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=heading.count))
    try:
        for cells in reader:
            if any(map(str.strip, cells)) and not cells[0].startswith("#"):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: it is not CSV: {error}. Check its quotation marks."
        ) from error


def _heading(cell: str) -> str:
    return cell.strip().lower()


def _instant(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text.strip())
        # Converted first, so that a time beyond the calendar is refused here.
        return seconds_since_1970(moment.astimezone(UTC) if moment.tzinfo else moment)
    except (ValueError, OverflowError):
        raise ValueError("is not a time. Write it as 2026-06-10T12:00Z.") from None


def _number(text: str) -> float | None:
    if text.strip().lower() in _UNKNOWN:
        return None
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number. Correct it, or leave it blank.") from None
    return None if isnan(number) else number


def _amount(text: str, unit: float) -> float | None:
    number = _number(text)
    if number is not None and not (isfinite(number) and 0 <= number * unit <= 2):
        raise ValueError("is not a possible depth of rain. Correct it, or leave it blank.")
    return number and number * unit


def _chance(text: str) -> float | None:
    number = _number(text)
    if number is not None and not 0 <= number <= 1:
        raise ValueError("is not a probability from 0 to 1. Give a share, not a percentage.")
    return number
