"""The columns that together give a row's time, and the zone that the file states."""

import re
from collections.abc import Callable, Sequence
from datetime import timedelta, timezone, tzinfo

from readers.series.dating import as_clock
from readers.series.formats import Format
from readers.series.layout import Layout
from readers.series.packed import Packed
from readers.series.source import Cells
from readers.series.stamps import parse_clock
from readers.series.zones import ZONE_HOURS, stated_zone

ZONE_NAME = re.compile(r"tz(?:[_ ]cd)?|(?:time.?)?zone|(?:utc|gmt).?offset", re.IGNORECASE)
_SAMPLE_ROWS = 200
_CLOCK_NAME = re.compile(r"^$|time|hour|clock|hh|zeit|heure|h?ora|tijd|tid", re.IGNORECASE)
_HOUR_NAME = re.compile(r"(?:hour|hr|hh|hhmm|time|stunde|heure|hora|uur)(?:[ _(].*)?", re.I)
_ZONE_TITLE = re.compile(r"zone|times? (?:are|in)|(?:time|utc|gmt).?offset", re.IGNORECASE)
_OFFSET_SECONDS = re.compile(r"utc.offset.seconds: ([-+]?[0-4]?\d{1,4})(?:\.0)?$", re.IGNORECASE)


def time_columns(layout: Layout) -> dict[int, Sequence[str]]:
    """The date's column and, if they stand apart, the time's, that of AM and PM and the zone's."""
    texts = layout.columns[: layout.width]
    samples = [[text for text in column[:_SAMPLE_ROWS] if text] for column in texts]
    timing = {layout.date_column: texts[layout.date_column]}

    def add(belongs: Callable[[str], object]) -> bool:
        for index, sample in enumerate(samples):
            if index not in timing and 2 * sum(map(bool, map(belongs, sample))) > len(sample):
                timing[index] = texts[index]
                return True
        return False

    if not any(":" in text for text in samples[layout.date_column]) and not add(parse_clock):
        for i, name in enumerate(layout.header):
            if len(timing) == 1 and i not in timing and _HOUR_NAME.fullmatch(name):
                digits = 4 if max(map(len, texts[i])) > 2 else 2
                timing[i] = Packed(as_clock(text and text.zfill(digits)) for text in texts[i])
    add(lambda text: text.lower() in ("am", "pm"))
    if any(":" in text for i in timing for text in samples[i]):
        named = [i for i, name in enumerate(layout.header) if ZONE_NAME.fullmatch(name)]
        if named and samples[named[0]] and "/" not in samples[named[0]][0]:
            timing[named[0]] = texts[named[0]]
        else:
            add(lambda text: len(text) > 1 and text.upper() in ZONE_HOURS)
    return timing


def joined_stamps(layout: Layout, timing: dict[int, Sequence[str]]) -> Cells:
    if len(timing) == 1:
        return layout.cells(layout.date_column)
    return Cells(layout.path, layout.lines, Packed(map(_joined, *timing.values())))


def _joined(date: str, *others: str) -> str:
    rest = " ".join(others).strip()
    # Spreadsheets leave the time off at midnight, and a zone needs one.
    if ":" not in date and (rest.upper() in ZONE_HOURS or rest.startswith(("+", "-"))):
        rest = f"00:00 {rest}"
    return f"{date} {rest}".strip()


def column_names(layout: Layout, timing: Sequence[int]) -> list[str]:
    """A name for each column. One name may stand over both the date and the time."""
    names = list(layout.header) or [""] * layout.width
    # Between spaces, an empty last cell leaves no trace.
    is_ragged = layout.format is Format.CDO and layout.separator == " "
    for index in sorted(timing)[1:]:
        is_short = len(names) < layout.width or is_ragged
        if index < len(names) and is_short and not _CLOCK_NAME.search(names[index]):
            names.insert(index, "")
    return names


def file_zone(heading: str, titles: list[str]) -> tzinfo | None:
    """`heading` is what stands above the stamps."""
    if zone := stated_zone(heading):
        return zone
    for match in filter(None, map(_OFFSET_SECONDS.match, titles)):
        return timezone(timedelta(seconds=int(match[1])))
    for title in filter(_ZONE_TITLE.search, titles):
        value = re.split(r"[=:,] ", title, maxsplit=1)[-1].strip()
        # The "UTC" of "UTC offset" is not the zone.
        if zone := stated_zone(value if "offset" in title.lower() else title):
            return zone
    return None
