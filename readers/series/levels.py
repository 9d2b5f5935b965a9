"""The column of water levels in a logger's file, its unit, and whether to believe it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hal.errors import InputError
from readers.series.columns import Column
from readers.series.legend import unit_in_titles
from readers.series.options import ReadOptions
from readers.series.table import Table, read_table
from readers.series.times import Array
from readers.series.units import METRES, PASCALS, pressure_unit, stated_fraction, stated_unit

_WATER_WEIGHT = 9806.65  # N/m³
# Metres in each unit. A pressure is that of the fresh water above a vented sensor.
LEVEL_UNITS = METRES | {name: pascals / _WATER_WEIGHT for name, pascals in PASCALS.items()}
LEVEL_NAME = re.compile(
    r"^(?!.*(?:batt|rain|prec|snow)).*(?:level|lvl|depth|stage|height|elev|(?<![a-z])head(?![a-z])"
    r"|(?:f[uü]e?ll|wass?er|water)stand|pegel|peil|nive(?:au|l)|hauteur|livello)",
    re.IGNORECASE,
)
_DOWNWARD = re.compile(r"depth.?to|dtw|distance", re.IGNORECASE)
_NOT_LEVEL = re.compile(
    rf"abs|baro|temp|batt|volt|rain|prec|discharge|flow|record|{_DOWNWARD.pattern}", re.IGNORECASE
)
_PRESSURE = re.compile(r"pres|dru[c]?k", re.IGNORECASE)
_ABSOLUTE = re.compile(r"(?<![a-z])(?:abs|baro|atm|psia|uncomp)|(?:mm|in) ?hg", re.IGNORECASE)
_WITHOUT_AIR = re.compile(
    r"(?<![a-z])(?<!non.)(?:ga?u?ge pres|vented|compensated|corrected|diff|psig)|\(g(?:auge)?\)",
    re.I,
)
# The air's pressure in metres of water: at an altitude of 3,000 m, and about sea level.
_THINNEST_AIR_M = 7.0
_USUAL_AIR_M = (9.3, 11.5)
# No river has been seen to rise by this much, and no lake lies outside these elevations.
_WIDEST_RANGE_M = 50.0
_ELEVATIONS_M = (-450.0, 6500.0)
_MOST_CLASHES = 0.25


class LevelFile(NamedTuple):
    table: Table
    column: Column
    unit: str
    levels: Array  # in m, for each row; NaN where missing
    notes: list[str]


def read_levels(path: Path, options: ReadOptions, given_unit: str | None) -> LevelFile:
    table = read_table(path, options)
    column = level_column(table, options.column)
    if not (unit := level_unit(column) or given_unit or titled_unit(table)):
        raise InputError(
            f"{column.place}: cannot tell the unit. Pass --unit m|cm|mm|ft|in|psi|kPa|mbar."
        )
    levels, notes = table.numbers(column, {})
    levels *= LEVEL_UNITS[unit]
    levels[np.isinf(levels)] = np.nan
    times_s = table.times_s[~np.isnan(levels)]
    if not times_s.size or not np.ptp(times_s):
        raise InputError(
            f"{column.place}: it has under two readings. Choose another with --column NAME."
        )
    del times_s
    refuse_air_pressure(replace(column, unit=unit), levels)
    notes += [*_clashes(table, levels), *_doubts(column, levels)]
    return LevelFile(table, column, unit, levels, notes)


def level_column(table: Table, wanted: str | None) -> Column:
    column = table.choose(
        wanted,
        LEVEL_NAME,
        lambda each: each.unit and LEVEL_NAME.search(each.legend),
        lambda each: _is_pressure(each.name) and not _ABSOLUTE.search(each.name),
    )
    if wanted is None and _NOT_LEVEL.search(column.name):
        level_unit(column)  # Absolute pressure has a message of its own.
        raise InputError(
            f"{table.stamps.path}: column {column.name!r} does not seem to hold water levels. "
            "Pass --column NAME to read it or another."
        )
    return column


def level_unit(column: Column) -> str | None:
    """The key of LEVEL_UNITS that the file states for the column."""
    heading = column.heading
    unit = _unit_in(heading)
    # An absolute level in metres is an elevation.
    is_length = unit in METRES and not re.search(rf"{_PRESSURE.pattern}|baro|hg\b", heading, re.I)
    if not is_length and _ABSOLUTE.search(heading) and not _WITHOUT_AIR.search(heading):
        raise _absolute(column, "")
    if stated_fraction(heading):
        raise InputError(f"{column.place}: its unit is a fraction. Convert it to m, cm, mm or ft.")
    return unit


def titled_unit(table: Table) -> str | None:
    return _unit_in(unit_in_titles(table.titles, LEVEL_NAME))


def _unit_in(text: str) -> str | None:
    unit = stated_unit(text)
    return unit.length if unit and not unit.per_s else pressure_unit(text)


def refuse_air_pressure(column: Column, levels: Array) -> None:
    """A pressure that never falls much below an atmosphere was measured against a vacuum."""
    heading, known = column.heading, levels[np.isfinite(levels)]
    if not _is_pressure(heading) or not known.size or _WITHOUT_AIR.search(heading):
        return
    if (low := np.quantile(known, 0.05)) > _THINNEST_AIR_M:
        raise _absolute(
            column,
            f" It stays above {low:.1f} m of water; if the sensor is vented and that deep, "
            "write 'vented' in the heading.",
        )


def _is_pressure(heading: str) -> bool:
    return bool(_PRESSURE.search(heading) or pressure_unit(heading))


def _absolute(column: Column, more: str) -> InputError:
    return InputError(
        f"{column.place}: this is absolute pressure, which includes the air's. "
        f"Compensate it in the logger's software, and export the water level.{more}"
    )


def _clashes(table: Table, levels: Array) -> Iterator[str]:
    """A few times come twice when clocks go back. If many do, these are several series."""
    rows = np.argsort(table.times_s, kind="stable")
    repeats = np.flatnonzero(np.diff(table.times_s[rows]) == 0)
    repeats = repeats[np.abs(levels[rows[repeats]] - levels[rows[repeats + 1]]) > 0]
    if not repeats.size:
        return
    first, second = (int(row) for row in rows[repeats[0] :][:2])
    clash = f"is also on line {table.stamps.lines[first]}, with another level."
    fix = "Keep one series or, if the clocks went back, pass --timezone, as in America/Detroit."
    if repeats.size > _MOST_CLASHES * rows.size:
        raise table.stamps.error(second, f"{clash} {fix}")
    yield f"The time on line {table.stamps.lines[second]} {clash} {fix}"


def _doubts(column: Column, rows: Array) -> Iterator[str]:
    """What is physically unlikely in the levels of these rows."""
    levels = rows[~np.isnan(rows)]
    low, middle = np.quantile(levels, [0.05, 0.5])
    if not _ELEVATIONS_M[0] < middle < _ELEVATIONS_M[1]:
        yield f"No water stands at {middle:,.0f} m. Check the unit and the column."
    elif np.ptp(levels) > _WIDEST_RANGE_M:
        row = int(np.nanargmax(np.abs(rows - middle)))
        yield (
            f"The levels span {np.ptp(levels):,.0f} m, which no basin does. Check the unit, and "
            f"{column.cells.texts[row]!r} on line {column.cells.lines[row]}."
        )
    heading = column.heading
    if _USUAL_AIR_M[0] < low < _USUAL_AIR_M[1] and not _WITHOUT_AIR.search(heading):
        yield (
            f"The levels stay above {low:.1f} m, about the air's pressure. If they are from an "
            "absolute sensor, compensate them first."
        )
    if _DOWNWARD.search(heading):
        yield "This seems to be the distance down to the water, which falls as the level rises."
