"""NOAA's hourly and 15-minute records, DSI-3240 and DSI-3260, and the meaning of their flags."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from hal.errors import InputError
from readers.rain.record import Array
from readers.rain.spans import Spans
from readers.series.columns import Column
from readers.series.formats import Format
from readers.series.options import ReadOptions
from readers.series.source import Cells, Source, cell_error
from readers.series.stations import choose_station, is_station
from readers.series.strays import refuse_strays
from readers.series.table import Table, make_table

STEPS_S = {"HPCP": 3600.0, "QPCP": 900.0, "QGAG": 900.0}
# The tape's fields run together; the other variants part them, and may name the station.
_DAY = re.compile(
    r"\W*(?:HPD|15M)?(?P<station>\d{5,6}).*?(?P<element>HPCP|QPCP|QGAG)\W*H[IT]"
    r"(?:(\d{4})(\d\d)(\d{4})\d{3}|\W+(\d{4})\W+(\d\d?)\W+(\d\d?)\b)(?P<readings>.*)"
)
_READING = re.compile(r"(\d\d)(\d\d)[ ,;\t\"]*(-?\d{5,6})(?!\d)([^\d]*)")
_DAILY_TOTAL_HOUR = 25
_SAMPLE_LINES = 50


def read_dsi(source: Source, options: ReadOptions) -> Table | None:
    """The record as the table that NOAA's newer exports hold. None for any other format."""
    if not any(map(_DAY.match, source.head[:_SAMPLE_LINES])):
        return None
    path, readings = source.path, []
    stations: dict[str, None] = {}
    for reading in _readings(source):
        stations.setdefault(reading[1])
        # A whole state's file is too large to hold. QGAG is the weight in the gauge, from which
        # NOAA worked out QPCP.
        if is_station(reading[1], options.station or next(iter(stations))) and reading[2] != "QGAG":
            readings.append(reading)
    choose_station(path, stations, options.station)
    if len({reading[2] for reading in readings}) != 1:
        raise InputError(f"{path}: it must hold either HPCP or QPCP readings. Keep one of them.")
    lines, _, elements, stamps, values, flags = zip(*readings, strict=True)
    columns = [
        Column(elements[0], 1, Cells(path, lines, values)),
        Column("Measurement Flag", 2, Cells(path, lines, flags)),
    ]
    table = make_table(Format.DSI, [], Cells(path, lines, stamps), columns, options)
    refuse_strays(table.stamps, table.times_s)
    table.notes.extend(source.damage())
    return table


def _readings(source: Source) -> Iterator[tuple[int, str, str, str, str, str]]:
    begun = False
    for number, line in enumerate(chain(source.head, source.rest), 1):
        day = _DAY.match(line)
        if not day and not (begun and re.search(r"\d{5}", line)):
            continue
        begun = True
        if not day or re.search(r"\d", _READING.sub("", day["readings"])):
            problem = "is cut short or damaged. Correct or remove it."
            raise cell_error(source.path, number, line, problem)
        year, month, date = (int(part) for part in day.groups()[2:8] if part)
        for hour, minute, value, flags in _READING.findall(day["readings"]):
            if int(hour) != _DAILY_TOTAL_HOUR:
                stamp = f"{year}-{month}-{date} {hour}:{minute}"
                flag = flags.strip(' ,;\t"')[:1]
                yield number, day["station"], day["element"], stamp, str(int(value)), flag


def flagged_spans(ends_s: Array, depths: Array, flags: Sequence[str], step_s: float) -> Spans:
    """Steps that end at these rising times, with missing periods and accumulations applied.

    Brackets enclose a missing period and braces a deleted one. The amount at "A" fell at some
    time since "a", and is spread evenly over that period.
    """
    starts_s, ends_s, depths = ends_s - step_s, ends_s.copy(), depths.copy()
    opened = None
    for i, flag in enumerate(flags):
        # The step that closes a period may have an amount of its own.
        if flag in ("[", "{", "M") or (flag in ("]", "}") and not depths[i] > 0):
            depths[i] = np.nan
        if i and flag in ("]", "}") and flags[i - 1] in ("[", "{"):
            ends_s[i - 1] = max(ends_s[i - 1], starts_s[i])
        if flag == "A" and opened is not None:
            starts_s[opened + 1 : i + 1] = ends_s[opened:i]
            if not np.isnan(depths[i]):
                lengths_s = (ends_s - starts_s)[opened : i + 1]
                depths[opened : i + 1] = (
                    np.nansum(depths[opened : i + 1]) * lengths_s / lengths_s.sum()
                )
                opened = None
        elif flag == "a" and opened is None:
            opened = i
        elif flag not in ("a", ",") and not np.isnan(depths[i]):
            opened = None
    return Spans(np.maximum(starts_s, np.append(-np.inf, ends_s[:-1])), ends_s, depths)
