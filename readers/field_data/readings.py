"""Files of field data to one series of SI readings for each thing measured."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.site.model import Site
from controller.site.units import FOOT
from hal.errors import InputError
from readers.field_data.headings import (
    BRACKETS,
    RAINS,
    Channel,
    Kind,
    Match,
    is_one_loggers,
    match_columns,
)
from readers.rain import meaning, sums
from readers.rain.meaning import RAIN_NAME
from readers.rain.read import rain_column, rain_values, read_any_table, understand_column, warn
from readers.rain.spans import largest_at
from readers.series.columns import Column
from readers.series.formats import Format
from readers.series.levels import (
    LEVEL_NAME,
    LEVEL_UNITS,
    level_column,
    level_unit,
    refuse_air_pressure,
    titled_unit,
)
from readers.series.options import DepthUnit, ReadOptions
from readers.series.source import Cells
from readers.series.table import Table
from readers.series.times import Array, seconds_since_1970
from readers.series.units import METRES, stated_fraction, stated_unit

# Rain that comes in no even steps is put on steps of this length.
_RAIN_STEP_S = 300.0
# Split into words, a sensor's raw "mA" would pass for metres.
_ELECTRICAL = re.compile(r"(?<![A-Za-z])m[AV](?![A-Za-z])")
_PER_CENT = re.compile(r"%|pct|per ?cent", re.IGNORECASE)
_FRACTION = re.compile(r"fraction|0 ?(?:-|to|\.\.) ?1\b|\(-\)", re.IGNORECASE)
# A position sensor reads a little past each end of the stroke.
_OVERTRAVEL = 0.05
_FLOW_UNITS = {
    r"cfs|ft3 ?/? ?s": FOOT**3,
    r"cms|m3 ?/? ?s": 1.0,
    r"lps|l ?/? ?s": 1e-3,
    r"gpm": 3.785411784e-3 / 60,
}


class Readings(NamedTuple):
    """Values at rising seconds since 1970. NaN is a mark for a missing one; blanks are left out."""

    times_s: Array
    values: Array
    source: str


class _Part(NamedTuple):
    times_s: Array
    values: Array
    cells: Cells


def read_channels(
    paths: Sequence[Path],
    site: Site,
    options: ReadOptions,
    *,
    gauge: Path | None = None,
    beside: Path | None = None,
) -> dict[Channel, Readings]:
    """The rain of a `gauge` replaces any other. `beside` is a record in UTC to line up with."""
    parts: dict[Channel, list[_Part]] = defaultdict(list)
    zoned: dict[bool, Path] = {True: beside} if beside else {}

    def read(path: Path) -> Table:
        table = read_any_table(path, options)
        warn(path, table.notes)
        zoned[table.start.tzinfo is not None] = path
        if len(zoned) > 1:
            raise InputError(
                f"{zoned[True]} gives its times with a UTC offset and {zoned[False]} does not, so "
                "they cannot be lined up. Pass --timezone, as in America/Detroit or UTC-05:00."
            )
        return table

    for table in map(read, paths):
        times_s = table.times_s + seconds_since_1970(table.start)
        for match in _matches(table, site, options):
            if _needs_rain_reader(table, match, options):
                part = _rain_fallen(table, match.column, site, options)
                parts[Channel(Kind.RAIN_FALLEN)].append(part)
            elif any(map(_has_digit, match.column.cells.texts)):
                channel, values = _in_si(table, match, site, options)
                parts[channel].append(_Part(times_s, values, match.column.cells))
    if gauge:
        table = read(gauge)
        parts = {channel: each for channel, each in parts.items() if channel.kind not in RAINS}
        fallen = _rain_fallen(table, rain_column(table, options), site, options)
        parts[Channel(Kind.RAIN_FALLEN)] = [fallen]
    joined = {channel: _join(each) for channel, each in parts.items()}
    return {channel: each for channel, each in joined.items() if not np.isnan(each.values).all()}


def _matches(table: Table, site: Site, options: ReadOptions) -> list[Match]:
    """By the headings or, in a format whose headings are not the user's, by what it logs."""
    if table.format is Format.TABLE:
        try:
            return match_columns(table, site, options.column)
        except InputError:
            # A table that names nothing of the site's may be a logger's own.
            if not is_one_loggers(table, site):
                raise
        return _loggers_matches(table, site, options)
    if not table.format.traits.logs_levels:
        return [Match(Channel(Kind.RAIN), rain_column(table, options), "")]
    with suppress(InputError):
        return match_columns(table, site, None)
    return _loggers_matches(table, site, options)


def _loggers_matches(table: Table, site: Site, options: ReadOptions) -> list[Match]:
    rains = [column for column in table.columns if RAIN_NAME.search(column.name)]
    matches = [Match(Channel(Kind.RAIN), column, "") for column in rains[:1]]
    if rains and not any(LEVEL_NAME.search(column.name) for column in table.columns):
        return [Match(Channel(Kind.RAIN), rain_column(table, options), "")]
    level = level_column(table, options.column)
    if not (unit := level_unit(level) or titled_unit(table)):
        raise _unknown_unit(Match(Channel(Kind.DEPTH), level, ""), ", ".join(LEVEL_UNITS))
    owner = f" {site.basins[0].name}" if len(site.basins) == 1 else ""
    refuse_air_pressure(level, table.numbers(level, {})[0] * LEVEL_UNITS[unit])
    renamed = replace(level, name=f"level{owner} ({unit})", unit="")
    return match_columns(replace(table, columns=[renamed]), site, None) + matches[: len(rains) == 1]


def _needs_rain_reader(table: Table, match: Match, options: ReadOptions) -> bool:
    """Whether it is rain other than plain depths or intensities that each begin a step."""
    if match.channel.kind is not Kind.RAIN or not any(map(_has_digit, match.column.cells.texts)):
        return False
    times_s, values = largest_at(table.times_s, rain_values(table, match.column)[0])
    known = times_s[~np.isnan(values)], values[~np.isnan(values)]
    if known[0].size > 1 and (
        sums.named_window_s(match.column.name, *known) or any(sums.doubts(*known))
    ):
        return True
    return (
        table.format is not Format.TABLE
        or table.stamps_end_steps
        or bool(options.stamp or options.step)
        or bool(stated_fraction(match.column.heading))
        or meaning.counts_tips(match.column, options)
        or meaning.is_running_total(match.column, values, options)
    )


def _rain_fallen(table: Table, column: Column, site: Site, options: ReadOptions) -> _Part:
    found = understand_column(table, column, _rain_default(site), options)
    warn(column.cells.path, [doubt for doubt in found.doubts if doubt not in table.notes])
    rain = found.rain
    start_s = seconds_since_1970(rain.start)
    # Steps on the clock's own grid, so that overlapping downloads agree.
    edges_s = np.arange(-start_s % _RAIN_STEP_S, rain.duration_s + 1, _RAIN_STEP_S)
    depths = np.diff(np.interp(edges_s, rain.times_s, rain.cumulative), prepend=np.nan)
    for first_s, last_s in found.gaps_s:
        depths[slice(*np.searchsorted(edges_s, [first_s + 1, last_s + _RAIN_STEP_S]))] = np.nan
    rows = np.argsort(table.times_s)
    offset_s = (rain.start - table.start).total_seconds()
    near = rows[np.searchsorted(table.times_s[rows], edges_s + offset_s).clip(max=rows.size - 1)]
    lines = np.asarray(column.cells.lines, np.intc)[near]
    return _Part(start_s + edges_s, depths, Cells(column.cells.path, lines, ["rain"] * len(lines)))


def _rain_default(site: Site) -> DepthUnit:
    return "in" if site.units.name == "us" else "mm"


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _in_si(table: Table, match: Match, site: Site, options: ReadOptions) -> tuple[Channel, Array]:
    channel, column, _ = match
    if channel.kind in (Kind.RAIN, Kind.RAIN_FALLEN):
        values, _ = rain_values(table, column)
        unit = meaning.rain_unit(table, column, options, _rain_default(site)).unit
        values = np.where((values < 0) | np.isinf(values), np.nan, values * METRES[unit.length])
        return (Channel(Kind.RAIN_RATE), values / unit.per_s) if unit.per_s else (channel, values)
    if column.unit:
        match = match._replace(rest=f"{match.rest} ({column.unit})")
    values, _ = table.numbers(column, {})
    values[np.isinf(values)] = np.nan
    if channel.kind is Kind.DEPTH:
        values *= _depth_unit(match, site)
        refuse_air_pressure(column, values)
        return channel, values
    if channel.kind is Kind.FLOW:
        return channel, values * _flow_unit(match, site)
    values /= _full_stroke(match, values)
    possible = np.abs(values - 0.5) <= 0.5 + _OVERTRAVEL
    return channel, np.where(possible, values.clip(0, 1), np.nan)


def _depth_unit(match: Match, site: Site) -> float:
    if _ELECTRICAL.search(match.column.name) or stated_fraction(match.rest):
        raise _unknown_unit(match, ", ".join(LEVEL_UNITS))
    words = [word for word in match.rest.split() if word.lower() != "in"]
    unit = next(filter(None, map(stated_unit, [match.rest, *words])), None)
    if unit and not unit.per_s:
        return METRES[unit.length]
    if not unit and (pressure := level_unit(replace(match.column, name=match.rest, unit=""))):
        return LEVEL_UNITS[pressure]
    if unit or BRACKETS.search(match.rest) or _PER_CENT.search(match.rest):
        raise _unknown_unit(match, ", ".join(LEVEL_UNITS))
    return site.units.length.size


def _flow_unit(match: Match, site: Site) -> float:
    for spelling, size in _FLOW_UNITS.items():
        if re.search(rf"\b(?:{spelling})\b", match.rest, re.IGNORECASE):
            return size
    if BRACKETS.search(match.rest):
        raise _unknown_unit(match, "cfs, m3/s, L/s or gpm")
    return site.units.flow.size


def _full_stroke(match: Match, values: Array) -> float:
    if _PER_CENT.search(match.rest):
        return 100.0
    if _FRACTION.search(match.rest):
        return 1.0
    if BRACKETS.search(match.rest) or stated_unit(match.rest):
        raise _unknown_unit(match, "% or fraction")
    # A stray wild value must not turn fractions into per cent.
    return 100.0 if 10 * np.sum(values > 1 + _OVERTRAVEL) > np.sum(values > 0) else 1.0


def _unknown_unit(match: Match, known: str) -> InputError:
    return InputError(
        f"{match.column.place}: that is no unit of "
        f"{match.channel.kind.value}. Convert it to {known}, and say which in the heading."
    )


def _join(parts: list[_Part]) -> Readings:
    """In time order, taking once the readings that overlapping downloads have repeated."""
    times_s = np.concatenate([part.times_s for part in parts])
    values = np.concatenate([part.values for part in parts])
    filled = np.flatnonzero([bool(text) for part in parts for text in part.cells.texts])
    rows = filled[np.lexsort((np.isnan(values[filled]), times_s[filled]))]
    times_s, values = times_s[rows], values[rows]
    repeated = np.diff(times_s) == 0
    clashes = repeated & (np.abs(np.diff(values)) > 1e-4 * np.abs(values[1:]))
    if clashes.any():
        places = [f"{cells.path}, line {line}" for *_, cells in parts for line in cells.lines]
        first, second = (places[row] for row in rows[clashes.argmax() :][:2])
        raise InputError(
            f"{second}: it gives another value for the same time as {first}. Keep one column and "
            "one row for each; if the clocks went back, pass --timezone, as in America/Detroit."
        )
    kept = np.append(True, ~repeated)
    source = ", ".join(dict.fromkeys(str(part.cells.path) for part in parts))
    return Readings(times_s[kept], values[kept], source)
