"""The sheet of a workbook that holds the record, as the lines of a table with tabs."""

import unicodedata
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from hal.errors import InputError, suggest
from readers.series.runs import count_readings
from readers.series.source import Source, head_of

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

# A zip archive (.xlsx, .xlsb, .ods) or a compound file (.xls).
_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A sheet of settings may have a dated row or two.
_FEWEST_READINGS = 3
_DAY_ONE = date(1900, 1, 1)


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(_MARKS)


def read_sheet(path: Path, raw: bytes, wanted: str | None) -> Source:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(BytesIO(raw))
        lines = _lines(book, _choose(path, book, wanted))
    except CalamineError as error:
        raise InputError(
            f"{path}: it does not open as a workbook ({error}). If it is a zip archive, unpack "
            "it; if it has a password, save it without one."
        ) from error
    return Source(path, head_of(lines), lines)


def _choose(path: Path, book: "CalamineWorkbook", wanted: str | None) -> str:
    names = book.sheet_names
    if wanted is not None:
        for name in names:
            if name.strip().casefold() == wanted.strip().casefold():
                return name
        raise InputError(f"{path}: it has no sheet {wanted!r}. {suggest(wanted, names)}")
    if not names:
        raise InputError(f"{path}: it has no sheets. Check that it is the right file.")
    if len(names) == 1:
        return names[0]
    counts = {name: count_readings(head_of(_lines(book, name))) for name in names}
    enough = max(1, min(_FEWEST_READINGS, max(counts.values())))
    found = [name for name in names if counts[name] >= enough]
    if len(found) > 1:
        raise InputError(
            f"{path}: several sheets hold dated rows. "
            f"Pass --sheet NAME, with one of: {', '.join(map(repr, found[:20]))}."
        )
    return (found or names)[0]


def _lines(book: "CalamineWorkbook", name: str) -> Iterator[str]:
    """A line for each row, so that a message's line is the sheet's row."""
    sheet, clocks = book.get_sheet_by_name(name, load_merged_cells=False), set[int]()
    for row in sheet.iter_rows() if sheet.height else ():
        clocks.update(i for i, cell in enumerate(row) if isinstance(cell, time))
        # Among times of day, a spreadsheet's day number 1 is 24:00.
        yield "\t".join(
            "24:00" if i in clocks and cell == _DAY_ONE else _text(cell)
            for i, cell in enumerate(row)
        )


def _text(cell: object) -> str:
    match cell:
        case float():
            # Fifteen digits are all that a spreadsheet shows.
            return f"{cell:.15g}"
        case datetime():
            return f"{cell + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
        case time():
            return _text(datetime.combine(date.min, cell) - datetime.min)
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return " ".join(unicodedata.normalize("NFKC", str(cell)).split())
