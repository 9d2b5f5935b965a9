"""What a column of rain holds: its kind and its unit. Where the file leaves doubt, ask."""

import re

import numpy as np

from hal.errors import InputError
from readers.rain.record import Array
from readers.rain.spans import HOUR_S
from readers.series.formats import Format
from readers.series.options import DepthUnit, ReadOptions
from readers.series.table import Column, Table
from readers.series.units import METRES, Unit, stated_unit

_RATE = re.compile(r"intensit|(?<![a-z])rate|rainrate", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[].+[)\]]")
_RUNNING = re.compile(r"(?<![a-z])(?:cum|running)|to.?date|since", re.IGNORECASE)
_MAYBE_RUNNING = re.compile(r"acc?um|total|sum|daily|today|year|event|count|tip", re.IGNORECASE)
_TIPS = re.compile(r"(?<![a-z])(?:tips?(?![a-z])|count|events?(?![a-z])|pulse)", re.IGNORECASE)
_SCALED = re.compile(r"tenth|hundredth|(?:0[.,]0*[1-9]|1/10+)\d*[ _]*(?:mm|in)", re.IGNORECASE)
_TIP = re.compile(r"(\d*\.?\d+) *(mm|in)?")
_TIP_RANGE = (1e-5, 3e-3)
# NOAA's least amount, 0.01 in, as its metric exports write it.
_LEAST_MM = 0.25


def is_running_total(column: Column, values: Array, options: ReadOptions) -> bool:
    """Whether the values, which are in order of time, add up from row to row."""
    if options.kind not in (None, "tips"):
        return options.kind == "total"
    known = values[~np.isnan(values)]
    before, after = known[:-1], known[1:]
    rises, falls = np.sum(after > before), np.sum(after < before)
    # A total stands still after rain and falls only when it is reset; rain per step dies away.
    stands = np.sum((after == before) & (after > 0))
    resets = np.sum(after < before / 4)
    if _RUNNING.search(column.name):
        if falls <= 1 or rises + stands >= 3 * falls:
            return True
    elif rises >= 20 + 10 * falls and not _RATE.search(column.name):
        return True
    else:
        climbs = rises >= 3 + 10 * falls
        named = rises and not falls and _MAYBE_RUNNING.search(column.name)
        is_reset = resets >= 0.9 * falls and rises >= max(2, 1.5 * falls) and stands >= 2 * rises
        sags = known.size >= 20 and known.min() > 0 and rises + falls > 0 and not resets
        if not (climbs or named or is_reset or (sags and np.median(known) > 10 * _move(known))):
            return False
    raise InputError(
        f"{_place(column)}: this may be a running total, or the rain in each step. "
        "Pass --kind total|depth|intensity."
    )


def _move(known: Array) -> float:
    return float(np.abs(np.diff(known)).mean())


def counts_tips(column: Column, options: ReadOptions) -> bool:
    named = _TIPS.search(column.name) and not stated_unit(column.name)
    return bool(options.tip or options.kind == "tips" or named)


def tip_size(column: Column, options: ReadOptions, default: DepthUnit | None) -> float:
    """The depth of one tip, in m."""
    match = _TIP.fullmatch((options.tip or "").strip().lower().replace(",", "."))
    if match and (unit := match[2] or options.unit or default):
        size = float(match[1]) * METRES[unit]
        if _TIP_RANGE[0] <= size <= _TIP_RANGE[1]:
            return size
    problem = f"--tip {options.tip} is no bucket's depth" if options.tip else "this counts tips"
    raise InputError(
        f"{_place(column)}: {problem}. Pass the depth of one tip with its unit, "
        "as in --tip 0.2mm or --tip 0.01in."
    )


def rain_unit(
    table: Table, column: Column, options: ReadOptions, default: DepthUnit | None
) -> Unit:
    if _SCALED.search(column.name):
        raise InputError(
            f"{_place(column)}: the unit is a fraction. Pass it as in --tip 0.1mm or --tip 0.01in."
        )
    unit = stated_unit(column.name)
    if not unit and table.format is Format.ASOS and column.name.lower() in ("p01i", "p01m"):
        unit = Unit("in" if column.name.lower() == "p01i" else "mm")
    if not unit:
        doubt = None if options.unit else _doubt(table, column, default)
        if doubt or not (length := options.unit or default):
            given = f", given {doubt[:60]!r}" if doubt else ""
            raise InputError(f"{_place(column)}: cannot tell the unit{given}. Pass --unit in|mm.")
        unit = Unit(length)
    is_rate = options.kind == "intensity" or (not options.kind and _RATE.search(column.name))
    if options.kind in ("depth", "total"):
        return Unit(unit.length)
    return Unit(unit.length, unit.per_s or (HOUR_S if is_rate else None))


def noaa_unit(
    table: Table, column: Column, values: Array, options: ReadOptions
) -> tuple[str, float]:
    """The unit's name and size. Exports come in hundredths of an inch, inches or millimetres."""
    wet = values[values > 0]
    is_whole = not any("." in text or "," in text for text in set(column.cells.texts))
    if table.format is Format.DSI or is_whole:
        return "0.01 in", METRES["in"] / 100
    unit = "in" if not wet.size or wet.min() < _LEAST_MM else options.unit
    if not unit:
        raise InputError(
            f"{_place(column)}: these may be inches, or a metric export. Pass --unit in|mm."
        )
    return unit, METRES[unit]


def _doubt(table: Table, column: Column, default: DepthUnit | None) -> str | None:
    """Text which suggests that a column with no known unit is not in the default one."""
    if unknown := _BRACKETS.search(column.name):
        return unknown[0]
    for text in (*table.titles, *(other.cells.texts[0] for other in table.columns)):
        hint = stated_unit(text)
        # Metres and feet in a title are the gauge's elevation.
        if hint and (hint.per_s or hint.length != default) and hint.length not in ("m", "ft"):
            return text
    return None


def _place(column: Column) -> str:
    return f"{column.cells.path}, column {column.label!r}"
