"""A text file to a table of times and named columns, whatever the columns measure."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from itertools import compress, takewhile
from pathlib import Path

import numpy as np

from hal.errors import InputError, suggest
from hal.files import read_text
from readers.series.formats import Format
from readers.series.layout import Layout, find_layout
from readers.series.numbers import is_number, parse_numbers
from readers.series.options import ReadOptions
from readers.series.rows import as_clock
from readers.series.source import Cells, cell_error
from readers.series.stamps import parse_clock
from readers.series.times import Array, parse_times
from readers.series.zones import ZONE_HOURS, named_zone, stated_zone

_MAX_MEGABYTES = 100
_SAMPLE_ROWS = 200
_CLOCK_NAME = re.compile(r"^$|time|hour|clock|hh|zeit|heure|h?ora|tijd|tid", re.IGNORECASE)
_HOUR_NAME = re.compile(r"(?:hour|hr|hh|hhmm|time|stunde|heure|hora)(?:[ _(].*)?", re.IGNORECASE)
_ZONE_NAME = re.compile(r"tz(?:[_ ]cd)?|(?:time.?)?zone|(?:utc|gmt).?offset", re.IGNORECASE)
_FLAG = re.compile(r"flag|qual|(?<![a-z])q[ac](?![a-z])|status|\d[_ ]cd$", re.IGNORECASE)
_REMARK = re.compile(rf"{_FLAG.pattern}|comment|remark|note|attribute", re.IGNORECASE)
_STATION = re.compile(r"(?:station|site|sta|stn|ga?u?ge)[ _]?(?:id|no|code)|station|site", re.I)
_ROW_NUMBER = re.compile(r"#|no\.?|row|index|record\b.*", re.IGNORECASE)
_BAD_FLAGS = frozenset({"m", "missing", "bad", "invalid", "error", "fail", "failed", "rejected"})
_STEP_END = re.compile(r"(?<![a-z])end(?:ing)?(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    name: str  # empty if the header gives none
    position: int  # from 1
    cells: Cells

    @property
    def label(self) -> str:
        return self.name or str(self.position)


@dataclass(frozen=True)
class Table:
    """Rows are in the file's order, which need not be that of time."""

    format: Format
    titles: list[str]
    start: datetime
    times_s: Array
    stamps: Cells
    columns: list[Column]
    stamps_end_steps: bool = False

    def flags(self, column: Column) -> list[Column]:
        """The columns of quality flags that follow this one."""
        following = (other for other in self.columns if other.position > column.position)
        return list(takewhile(lambda other: _FLAG.search(other.name), following))

    def numbers(self, column: Column, marks: Mapping[str, float]) -> tuple[Array, list[str]]:
        """The values, NaN where missing or flagged as bad, and a note on the flags."""
        cells = column.cells
        if self.format is Format.LCD:
            # An "s" marks a suspect value.
            cells = replace(cells, texts=[text.rstrip("s") for text in cells.texts])
        values, notes = parse_numbers(cells, marks), []
        for flags in self.flags(column):
            values[np.array([text.casefold() in _BAD_FLAGS for text in flags.cells.texts])] = np.nan
            if counts := Counter(filter(None, flags.cells.texts)).most_common(8):
                listed = "; ".join(f"{flag[:20]!r} on {count:,}" for flag, count in counts)
                notes.append(f"Rows flagged in {flags.name!r}: {listed}.")
        return values, notes

    def choose(self, wanted: str | None, likely: re.Pattern[str]) -> Column:
        """The column the user named, else the only one with a likely name, or with numbers."""
        if wanted is not None:
            return self._named(wanted)
        readings = [
            column
            for column in self.columns
            if not _REMARK.search(column.name)
            and not _STATION.fullmatch(column.name)
            and not _ROW_NUMBER.fullmatch(column.name)
        ]
        found = [column for column in readings if likely.search(column.name)] or [
            column for column in readings if any(map(is_number, column.cells.texts))
        ]
        found = found or self.columns
        if len(found) == 1:
            return found[0]
        if not found:
            raise InputError(f"{self.stamps.path}: it holds only times. Add a column of values.")
        labels = ", ".join(repr(column.label) for column in found[:20])
        raise InputError(
            f"{self.stamps.path}: cannot tell which column to read. "
            f"Pass --column NAME, with one of: {labels}."
        )

    def _named(self, wanted: str) -> Column:
        folded = wanted.strip().casefold()
        found = [column for column in self.columns if column.name.casefold() == folded] or [
            column for column in self.columns if str(column.position) == folded
        ]
        found = found or [c for c in self.columns if c.name.casefold().startswith(f"{folded} ")]
        if len(found) == 1:
            return found[0]
        if found:
            positions = " or ".join(str(column.position) for column in found)
            problem = f"names more than one column. Give its position: {positions}."
        else:
            problem = "is no column of values. " + suggest(wanted, (c.label for c in self.columns))
        raise InputError(f"{self.stamps.path}: --column {wanted!r} {problem}")


def read_series_text(path: Path) -> str:
    # Folds no-break spaces, full-width digits and superscripts into their plain forms.
    return unicodedata.normalize("NFKC", read_text(path, max_megabytes=_MAX_MEGABYTES))


def read_table(path: Path, options: ReadOptions) -> Table:
    return parse_table(path, read_series_text(path), options)


def parse_table(path: Path, text: str, options: ReadOptions) -> Table:
    layout = find_layout(path, text)
    if layout.format is Format.LCD:
        # Summaries and synoptic reports repeat the rain of the hourly ones.
        layout = _keep(layout, [bool({"FM-15", "FM-16"} & set(row)) for row in layout.rows])
    if found := [i for i, name in enumerate(layout.header) if _STATION.fullmatch(name)]:
        stations = ["".join(row[found[0] : found[0] + 1]).upper() for row in layout.rows]
        station = choose_station(path, stations, options.station)
        layout = _keep(layout, [each in (station, "") for each in stations])
    width = max(len(layout.header), min(map(len, layout.rows)))
    texts = [[row[i] if i < len(row) else "" for row in layout.rows] for i in range(width)]
    timing = _time_columns(texts, layout)
    names = _names(layout, width, timing)
    _check_width(path, layout, len(names))
    texts += [[""] * len(layout.rows)] * (len(names) - width)
    joined = [" ".join(parts).strip() for parts in zip(*(texts[i] for i in timing), strict=True)]
    columns = [
        Column(names[i], i + 1, Cells(path, layout.lines, texts[i]))
        for i in range(len(names))
        if i not in timing and (names[i] or any(texts[i]))
    ]
    heading = " ".join(names[i] for i in timing if i < len(names))
    stamps = Cells(path, layout.lines, joined)
    return make_table(layout.format, layout.titles, stamps, columns, options, heading)


def make_table(
    format_: Format,
    titles: list[str],
    stamps: Cells,
    columns: list[Column],
    options: ReadOptions,
    heading: str = "",
) -> Table:
    """`heading` is what stands above the stamps."""
    zone = named_zone(options.timezone) if options.timezone else _zone(heading, titles)
    for column in columns:
        if not zone and _ZONE_NAME.fullmatch(column.name):
            zone = stated_zone(column.cells.texts[0])
    start, times_s = parse_times(stamps, options.date_order, zone)
    # Loggers write a row when its interval is over, and so do days that run to 24:00.
    ends = format_ in (Format.TOA5, Format.RDB, Format.HOBO) and ":" in stamps.texts[-1]
    ends |= bool(_STEP_END.search(heading)) or any(" 24:00" in text for text in stamps.texts)
    return Table(format_, titles, start, times_s, stamps, columns, ends)


def _zone(heading: str, titles: list[str]) -> tzinfo | None:
    lines = [
        heading,
        *(title for title in titles if re.search("zone|times? (?:are|in)", title, re.I)),
    ]
    return next(filter(None, map(stated_zone, lines)), None)


def choose_station(path: Path, stations: Sequence[str], wanted: str | None) -> str:
    names = [name for name in dict.fromkeys(stations) if name] or [""]
    if wanted is None and len(names) == 1:
        return names[0]
    for name in names:
        if wanted and wanted.casefold() in (name.casefold(), name.rpartition(":")[2]):
            return name
    problem = f"it has no station {wanted!r}" if wanted else "it holds several stations"
    raise InputError(
        f"{path}: {problem}. Pass --station NAME, with one of: {', '.join(names[:20])}."
    )


def _keep(layout: Layout, kept: list[bool]) -> Layout:
    if all(kept) or not any(kept):
        return layout
    return replace(
        layout, lines=list(compress(layout.lines, kept)), rows=list(compress(layout.rows, kept))
    )


def _check_width(path: Path, layout: Layout, width: int) -> None:
    """Refuse a number beyond the last column: it is probably the end of a split one."""
    for line, row in zip(layout.lines, layout.rows, strict=True):
        # Notes may spill over, as a HOBO's details do.
        if len(row) > width and is_number(extra := next(filter(None, row[width:]), "")):
            raise cell_error(
                path,
                line,
                extra,
                "is beyond the last column. Name every column, and write decimals with a point.",
            )


def _time_columns(texts: list[list[str]], layout: Layout) -> list[int]:
    """The date's column and, if they stand apart, the time's, that of AM and PM and the zone's."""
    samples = [[text for text in column[:_SAMPLE_ROWS] if text] for column in texts]
    timing = [layout.date_column]

    def add(belongs: Callable[[str], object]) -> bool:
        for index, sample in enumerate(samples):
            if index not in timing and 2 * sum(map(bool, map(belongs, sample))) > len(sample):
                timing.append(index)
                return True
        return False

    if not any(":" in text for text in samples[layout.date_column]) and not add(parse_clock):
        for i, name in enumerate(layout.header):
            if len(timing) == 1 and i not in timing and _HOUR_NAME.fullmatch(name):
                digits = 4 if max(map(len, texts[i])) > 2 else 2
                texts[i] = [as_clock(text and text.zfill(digits)) for text in texts[i]]
                timing.append(i)
    add(lambda text: text.lower() in ("am", "pm"))
    if any(":" in text for i in timing for text in samples[i]):
        named = [i for i, name in enumerate(layout.header) if _ZONE_NAME.fullmatch(name)]
        if named and samples[named[0]] and "/" not in samples[named[0]][0]:
            timing.append(named[0])
        else:
            add(lambda text: len(text) > 1 and text.upper() in ZONE_HOURS)
    return timing


def _names(layout: Layout, width: int, timing: list[int]) -> list[str]:
    """A name for each column. One name may stand over both the date and the time."""
    names = list(layout.header) or [""] * width
    for index in sorted(timing)[1:]:
        # Between spaces, an empty last cell leaves no trace.
        is_short = len(names) < width or (layout.format is Format.CDO and layout.separator == " ")
        if index < len(names) and is_short and not _CLOCK_NAME.search(names[index]):
            names.insert(index, "")
    return names
