"""The headers of known formats, reduced to one name for each column with its unit in brackets."""

import re
from enum import Enum
from typing import NamedTuple

from readers.series.rows import COMMENTS
from readers.series.units import is_unit


class Format(Enum):
    TABLE = "table"
    TOA5 = "Campbell TOA5"
    RDB = "USGS RDB"
    HOBO = "HOBO"
    SWMM = "SWMM"
    ASOS = "ASOS"
    LCD = "NOAA LCD"
    CDO = "NOAA CDO"
    DSI = "NOAA DSI-3240/3260"


class Header(NamedTuple):
    format: Format
    names: list[str]  # empty if there are none
    titles: list[list[str]]


_SIGNATURES = {
    Format.HOBO: re.compile(r"LGR S/N|^Date[ -]Time, GMT", re.IGNORECASE),
    Format.ASOS: re.compile(r"^p01[im]$", re.IGNORECASE),
    Format.LCD: re.compile(r"^HourlyPrecip(?:itation)?$", re.IGNORECASE),
    Format.CDO: re.compile(r"^(?:HPCP|QPCP|QGAG)$", re.IGNORECASE),
}
_RDB_WIDTH = re.compile(r"\d+[sdn]", re.IGNORECASE)
_RDB_COLUMN = re.compile(r"\d+[_ ](\d{5})(?:[_ ]\d{5})?")
_USGS_PARAMETERS = {
    "00010": "Temperature (°C)",
    "00045": "Precipitation (in)",
    "00060": "Discharge (cfs)",
    "00065": "Gage height (ft)",
}


def find_header(above: list[list[str]], date_column: int) -> Header:
    """The header among the rows that stand above the first reading."""
    for i, row in enumerate(above):
        is_toa5 = "TS" in row or (i > 1 and above[i - 2][0].upper() == "TOA5")
        if i and is_toa5:
            return Header(Format.TOA5, _with_units(above[i - 1], row), above[: i - 1])
        if i and sum(bool(_RDB_WIDTH.fullmatch(cell)) for cell in row) > max(2, len(row) / 2):
            comments = "\n".join(map(" ".join, above[: i - 1]))
            return Header(Format.RDB, [_rdb_name(name, comments) for name in above[i - 1]], [])
    names, titles = _plain_header(above, date_column)
    found = (each for each, sign in _SIGNATURES.items() if any(map(sign.search, names)))
    format_ = next(found, Format.TABLE)
    if format_ is Format.HOBO:
        names = list(map(_hobo_name, _rejoined(names)))
    return Header(format_, names, titles)


def _plain_header(above: list[list[str]], date_column: int) -> tuple[list[str], list[list[str]]]:
    wide = [
        row
        for row in above
        if len(row) > max(1, date_column) and any(row[1:]) and any(map(str.isalpha, "".join(row)))
    ]
    # A comment is the header only if nothing else is; a bare "#" names a column of row numbers.
    wide = [row for row in wide if row[0] == "#" or not row[0].startswith(COMMENTS)] or wide
    if not wide:
        return [], above
    header = wide[-1]
    if len(wide) > 1 and len(wide[-2]) == len(header) and any(map(is_unit, header)):
        return _with_units(wide[-2], header), [row for row in above if row not in wide[-2:]]
    return header, [row for row in above if row is not header]


def _with_units(names: list[str], units: list[str]) -> list[str]:
    pairs = zip(names, units + [""] * len(names), strict=False)
    return [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]


def _rejoined(names: list[str]) -> list[str]:
    """A HOBO's headings hold commas, so they fall apart if they lose their quotes."""
    if not any(name.startswith("GMT") for name in names):
        return names
    return re.findall(r"(?:^|, )(#|[^,]+, GMT[^,]*|[^(]+(?:\(.*?\))?)", ", ".join(names))


def _hobo_name(name: str) -> str:
    what, _, unit = re.sub(r" *\((?:LGR|SEN) S/N.*", "", name, flags=re.IGNORECASE).partition(", ")
    return f"{what} ({unit})" if unit else what


def _rdb_name(name: str, comments: str) -> str:
    if not (match := _RDB_COLUMN.fullmatch(name)):
        return name
    if known := _USGS_PARAMETERS.get(match[1]):
        return f"{name} {known}"
    described = re.search(rf"^#\s+\d+\s+{match[1]}\s+(?:\d{{5}}\s+)?(.+)", comments, re.MULTILINE)
    return f"{name} {described[1].strip()}" if described else name
