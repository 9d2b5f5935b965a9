"""Rain from a file, with an account of how the file was understood."""

import math
import re
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from hal.errors import InputError
from readers.rain import meaning, noaa
from readers.rain.record import Array, Rain
from readers.rain.spans import (
    HOUR_S,
    Spans,
    from_events,
    from_hourly_reports,
    from_running_total,
    keeps_a_beat,
    largest_at,
)
from readers.rain.steps import from_steps, in_time_order
from readers.series.formats import Format
from readers.series.options import DepthUnit, ReadOptions
from readers.series.table import Column, Table, parse_table, read_series_text
from readers.series.units import METRES

RAIN_NAME = re.compile(
    r"^(?!.*(?:prob|type|durat|code))"
    r".*(?:(?<![a-z])(?:rain|prec|prep|prcp|ppt|nieder|regen|pluie|lluvia|tips?\b|event)|pcp|^p01)",
    re.IGNORECASE,
)
_NOT_RAIN = re.compile(
    r"temp|level|lvl|stage|height|flow|discharge|pres\b|press|wind|humid|prob|qgag|%|°", re.I
)
_OWN_COLUMN = {
    Format.ASOS: re.compile("^p01", re.IGNORECASE),
    Format.LCD: re.compile("^HourlyPrecip", re.IGNORECASE),
    Format.CDO: re.compile("^[HQ]PCP", re.IGNORECASE),
}
# A trace is too little to measure; the nines, also in mm, are codes for no reading.
RAIN_MARKS = {"t": 0.0, "tr": 0.0, "trace": 0.0} | dict.fromkeys(
    ("999.9", "999.90", "999.99", "9999", "9999.0", "9999.9", "99999", "25399.75"), math.nan
)


@dataclass(frozen=True)
class RainFile:
    rain: Rain
    format: Format
    column: str
    kind: str
    unit: str
    gaps_s: Array  # the start and the end of each, one to a row
    notes: list[str]


def read_rain(
    path: Path, *, default_unit: DepthUnit | None, options: ReadOptions | None = None
) -> Rain:
    """The rain in a file. The unit is the file's, else `options.unit`, else `default_unit`."""
    return understand_rain(path, default_unit, options or ReadOptions()).rain


def understand_rain(path: Path, default_unit: DepthUnit | None, options: ReadOptions) -> RainFile:
    table = read_any_table(path, options)
    return understand_column(table, rain_column(table, options), default_unit, options)


def read_any_table(path: Path, options: ReadOptions) -> Table:
    text = read_series_text(path)
    return noaa.read_dsi(path, text, options) or parse_table(path, text, options)


def rain_column(table: Table, options: ReadOptions) -> Column:
    if options.tip and not table.columns:
        return Column("tips", 1, replace(table.stamps, texts=["1"] * table.times_s.size))
    column = table.choose(options.column, _OWN_COLUMN.get(table.format, RAIN_NAME))
    if options.column is None and _NOT_RAIN.search(column.name):
        raise InputError(
            f"{table.stamps.path}: column {column.name!r} does not seem to hold rain. "
            "Pass --column NAME to read it or another. For water levels, use `stormgate levels`."
        )
    return column


def understand_column(
    table: Table, column: Column, default_unit: DepthUnit | None, options: ReadOptions
) -> RainFile:
    values, notes = table.numbers(column, RAIN_MARKS)
    if (negative := values < 0).any():
        raise column.cells.error(
            int(negative.argmax()), "is negative rain. Correct it, or leave it empty if missing."
        )
    if np.isnan(values).all():
        raise InputError(
            f"{table.stamps.path}, column {column.label!r}: every value is missing. "
            "Choose another with --column NAME."
        )
    if column.name.upper() in ("HPCP", "QPCP"):
        spans, kind, unit = _noaa(table, column, values, options)
    elif table.format in (Format.ASOS, Format.LCD) and not options.kind:
        unit = meaning.rain_unit(table, column, options, default_unit).length
        if not np.any(values == 0):
            notes.append("No report gives zero, so those without an amount are taken as dry.")
            values = np.nan_to_num(values)
        kind = "total within each hour"
        spans = from_hourly_reports(table.times_s, values * METRES[unit], table.start.minute)
    else:
        spans, kind, unit = _by_kind(table, column, values, default_unit, options)
    _check_is_possible(table, column, spans, unit)
    origin_s, gaps_s = spans.starts_s[0], spans.gaps()
    start = table.start + timedelta(seconds=origin_s)
    rain = Rain(start, *_accumulate(spans), len(gaps_s))
    return RainFile(rain, table.format, column.label, kind, unit, gaps_s - origin_s, notes)


def _noaa(
    table: Table, column: Column, values: Array, options: ReadOptions
) -> tuple[Spans, str, str]:
    unit, size = meaning.noaa_unit(table, column, values, options)
    rows = in_time_order(table, values)
    marks = table.flags(column)
    flags = [marks[0].cells.texts[row] if marks else "" for row in rows]
    step_s = noaa.STEPS_S[column.name.upper()]
    spans = noaa.flagged_spans(table.times_s[rows], values[rows] * size, flags, step_s)
    return spans, "depth, stamped at the end of its step", unit


def _by_kind(
    table: Table, column: Column, values: Array, default: DepthUnit | None, options: ReadOptions
) -> tuple[Spans, str, str]:
    if is_tips := meaning.counts_tips(column, options):
        size, per_s = meaning.tip_size(column, options, default), None
        name = f"tips of {size * 1000:.4g} mm"
    else:
        unit = meaning.rain_unit(table, column, options, default)
        size, per_s = METRES[unit.length], unit.per_s
        name = unit.length + ("" if not per_s else "/h" if per_s == HOUR_S else f"/{per_s:g} s")
    known = ~np.isnan(values)
    times_s, largest = largest_at(table.times_s[known], values[known])
    # A HOBO's event counter only ever counts up.
    counts_up = is_tips and table.format is Format.HOBO and np.all(np.diff(largest) >= 0)
    is_total = counts_up and largest[-1] > largest[0] and options.kind != "depth"
    if times_s.size > 1 and (
        is_total or (not per_s and meaning.is_running_total(column, largest, options))
    ):
        return from_running_total(times_s, largest * size), "running total", name
    if is_tips and times_s.size > 1 and not options.step and not keeps_a_beat(times_s):
        counts = np.bincount(np.searchsorted(times_s, table.times_s[known]), values[known])
        return from_events(times_s, counts.astype(float) * size), "tips as they happened", name
    ends = options.stamp == "end" if options.stamp else table.stamps_end_steps
    spans = from_steps(table, values * size, options, ends=ends, per_s=per_s)
    kind = "intensity" if per_s else "depth"
    return spans, f"{kind}, stamped at the {'end' if ends else 'start'} of its step", name


def _check_is_possible(table: Table, column: Column, spans: Spans, unit: str) -> None:
    absurd = spans.depths > record_depth(spans.ends_s - spans.starts_s)
    if absurd.any():
        i = absurd.argmax()
        within = (table.times_s >= spans.starts_s[i]) & (table.times_s <= spans.ends_s[i])
        values = np.nan_to_num(table.numbers(column, RAIN_MARKS)[0])
        raise column.cells.error(
            int(np.where(within, values, -1).argmax()),
            f"{unit} is more rain than has ever been measured in such a step. "
            "Correct it, or check --unit in|mm and --kind.",
        )


def record_depth(durations_s: Array) -> Array:
    """Jennings's envelope of the world's greatest rainfalls, in m."""
    return 0.422 * (durations_s / HOUR_S) ** 0.475


def _accumulate(spans: Spans) -> tuple[Array, Array]:
    """Knots at the ends of the record and of each wet span, and the depth fallen by each."""
    wet = spans.depths > 0
    starts_s, ends_s = spans.starts_s - spans.starts_s[0], spans.ends_s - spans.starts_s[0]
    knots_s = np.unique(np.concatenate([[0.0, ends_s[-1]], starts_s[wet], ends_s[wet]]))
    totals = np.concatenate([[0.0], np.cumsum(spans.depths[wet])])
    return knots_s, totals[np.searchsorted(ends_s[wet], knots_s, side="right")]
