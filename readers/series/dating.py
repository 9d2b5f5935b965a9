"""Dates that only a heading reveals: in several columns, or as a count of days or seconds."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from readers.series.numbers import is_number
from readers.series.rows import Row, Rows, is_comment

TIME_NAME = re.compile(
    r"\W*(?:(?:local|utc|unix|excel|serial|sample|reading)[ _]?)?"
    r"(?:date|time|datum|zeit|fecha|tijd|epoch|yyyy|(?:day|ts|dt|unix)\b)",
    re.IGNORECASE,
)
_PARTS = (
    r"year|yr|yy(?:yy)?|jahr|ann[eé]e|a[nñ]o",
    r"month|mon?|mm|monat|mois|mes",
    r"day|d[ady]|tag|jour|d[ií]a",
    r"hour|hr?|hh(?:mm|24)?|time|stunde|heure|hora",
    r"minute|min?|mn|mm",
    r"second|sec|ss",
)
_SWMM_ROW = re.compile(r"(\S+ )?(?:1[89]|2[01])\d\d(?: \d\d?){4} \S+(?: ;.*)?")
_SWMM_HEADER = ("station", "year", "month", "day", "hour", "minute", "value")
# Spreadsheet days from 1927 to 2091, and Unix seconds or milliseconds from 2001 to 2033.
_SERIAL = re.compile(r"[1-6]\d{4}(?:[.,](\d*))?")
_UNIX = re.compile(r"(1\d{9})(?:\d{3}|[.,]\d*)?")
_ELAPSED = re.compile(r"elapsed|since|[(\[_ ](?:m?s|secs?|seconds|min|minutes|h|hours)\b", re.I)
_SERIAL_ORIGIN = datetime(1899, 12, 30)
_UNIX_ORIGIN = datetime(1970, 1, 1)


class Dating(NamedTuple):
    """How a row gets its stamp. By default, it has one already."""

    parts: tuple[int, ...] = ()  # the columns of the year, the month and so on
    implied: tuple[str, ...] = ()  # names for the columns, where the layout fixes them
    counted: int | None = None  # the column of serial numbers

    def apply(self, rows: Rows) -> Rows:
        if self.parts:
            return _join_parts(rows, self.parts)
        return rows if self.counted is None else _from_counts(rows, self.counted)


def suggested_datings(rows: Iterable[Row]) -> Iterator[Dating]:
    """Those that a row suggests, if it is the header. Whether it is, the rows below tell."""
    for row in rows:
        if not any(map(is_number, row)):
            if row[0] not in (";", ";;", "#") and (parts := _date_parts(row)):
                yield Dating(parts)
            named = (i for i, name in enumerate(row) if TIME_NAME.match(name))
            if (i := next(named, None)) is not None and not _ELAPSED.search(row[i]):
                yield Dating(counted=i)
        elif len(row) > 5 and not is_comment(row) and (match := _swmm_row(row)):
            implied = _SWMM_HEADER[0 if match[1] else 1 :]
            yield Dating(_date_parts(implied), implied)


def _swmm_row(row: Row) -> re.Match[str] | None:
    return _SWMM_ROW.fullmatch(" ".join(row).strip())


def _date_parts(header: Iterable[str]) -> tuple[int, ...]:
    """The columns of the year, month and day, and of as much of the time as there is."""
    names = [re.sub(r"\(.*\)|\W", "", name).lower() for name in header]
    parts: list[int] = []
    for pattern in _PARTS:
        found = [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
        found = [i for i in found if i not in parts]
        # A last column headed "mm" is the rain.
        if not found or (names[found[0]] == "mm" and found[0] == len(names) - 1):
            break
        parts.append(found[0])
    return tuple(parts) if len(parts) >= 3 else ()


def _join_parts(rows: Rows, parts: tuple[int, ...]) -> Rows:
    """The rows with the whole stamp in the year's column, and the other parts emptied."""
    last = max(parts)
    for number, row in rows:
        if len(row) > last and row[parts[0]][:2].isdecimal() and row[parts[1]]:
            year, month, day, *clock = (row[i].removesuffix(".0") for i in parts)
            century = "" if len(year) != 2 else "19" if int(year) >= 69 else "20"
            time = ":".join(part.zfill(2) for part in clock)
            stamp = f"{century}{year}-{month}-{day} {as_clock(time)}".strip()
            row = ["" if i in parts else cell for i, cell in enumerate(row)]
            row[parts[0]] = stamp
        yield number, row


def as_clock(text: str) -> str:
    """A bare hour, or hours and minutes run together, written with a colon."""
    if not text.isdigit():
        return text
    return f"{text}:00" if len(text) <= 2 else f"{text[:-2]}:{text[-2:]}"


def _from_counts(rows: Rows, column: int) -> Rows:
    for number, row in rows:
        # Alone on its row, such a number is an instrument's.
        if column < len(row) and len(row) > 1:
            row = [*row[:column], _count_as_stamp(row[column]), *row[column + 1 :]]
        yield number, row


def _count_as_stamp(text: str) -> str:
    if match := _UNIX.fullmatch(text):
        return f"{_UNIX_ORIGIN + timedelta(seconds=int(match[1]))}Z"
    if not (match := _SERIAL.fullmatch(text)):
        return text
    seconds = float(text.replace(",", ".")) * 86400
    if not match[1]:
        return str((_SERIAL_ORIGIN + timedelta(seconds=seconds)).date())
    # Few decimals cannot hit the minute that was meant.
    minute_s = 60 * round(seconds / 60)
    is_minute = abs(seconds - minute_s) <= 86400 * 0.1 ** len(match[1])
    return str(_SERIAL_ORIGIN + timedelta(seconds=minute_s if is_minute else round(seconds)))
