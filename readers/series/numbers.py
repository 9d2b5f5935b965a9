"""Cells to numbers: decimal points or commas, and the marks for a missing reading."""

import math
import re
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from readers.series.packed import converted
from readers.series.source import Cells
from readers.series.units import is_unit

_NUMBER = re.compile(r"[-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
# With both marks, or a space or an apostrophe, there is no doubt which parts the thousands.
_GROUPED = re.compile(
    r"(?P<whole>[-+−]?[1-9]\d{0,2}(?:(?:,\d{3})+(?=\.)|(?:\.\d{3})+(?=,)|(?:['’]\d{3})+))"
    r"(?P<decimals>[.,]\d+)?"
)
_WITH_SUFFIX = re.compile(r"[-+−]?[\d.,]*\d *([^\d\s.,:+-].{0,12})")
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_HUNDREDS = re.compile(r"[-+−]?[1-9]\d\d")
# A spreadsheet's errors, and a logger's error numbers.
_ERROR_MARK = re.compile(r"#(?:-\d+|n/?[av]|[a-z/0]+[!?])", re.IGNORECASE)
_MISSING_MARKS = frozenset(
    {"", "-", "--", "---", "–", "—", "?", ".", "m", "na", "n/a"}
    | {"nan", "null", "none", "missing", "nodata", "no data", "*", "unavailable", "unknown"}
    # The USGS writes why there is no reading.
    | {"***", "ice", "eqp", "ssn", "dis", "mnt", "bkw", "fld", "rat", "dry", "zfl"}
)
_MISSING_CODES = frozenset(
    {-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -99999, -999999}
)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING_MARKS or _ERROR_MARK.fullmatch(text) is not None


def is_value(text: str) -> bool:
    """Whether it is what stands in a column of readings: a number, or a mark in place of one."""
    if is_number(text) or _GROUPED.fullmatch(text) or unit_suffix(text):
        return True
    return bool(text) and (is_missing(text) or text == "T")


def unit_suffix(text: str) -> str:
    """The unit in a cell like "1.204 m"."""
    match = _WITH_SUFFIX.fullmatch(text)
    return match[1] if match and (match[1] == "%" or is_unit(match[1])) else ""


def shows_decimal_comma(texts: Iterable[str]) -> bool:
    return any("," in text and is_number(text) and not _may_be_thousands(text) for text in texts)


def _may_be_thousands(text: str) -> bool:
    return _MAYBE_THOUSANDS.fullmatch(text) is not None


def parse_numbers(
    cells: Cells, marks: Mapping[str, float], *, suffix: str = "", decimal_comma: bool = False
) -> NDArray[np.float64]:
    """The values, NaN where missing. `marks` gives those of further words, in lower case.

    `decimal_comma` is what the rest of the file suggests, should this column leave it open.
    """
    doubtful: list[str] = []
    signs = {"comma": False, "thousands": False}

    def parse(cell: str) -> float:
        text = cell.removesuffix(suffix).rstrip()
        if text.casefold() in marks:
            return marks[text.casefold()]
        if grouped := _GROUPED.fullmatch(text):
            text = re.sub(r"[.,'’]", "", grouped["whole"]) + (grouped["decimals"] or "")
        if not is_number(text):
            if is_missing(text):
                return math.nan
            raise cells.error(cells.first(cell.__eq__), _not_a_number(cell, suffix))
        value = float(text.replace(",", ".").replace("−", "-"))
        if value in _MISSING_CODES:
            return math.nan
        if _may_be_thousands(text):
            doubtful[:] = doubtful or [cell]
        elif "," in text:
            signs["comma"] = True
        elif "." in text or _HUNDREDS.fullmatch(text):
            signs["thousands"] = True
        return value

    values = converted(cells.texts, parse, np.float64)
    if doubtful and not signs["comma"] and (signs["thousands"] or not decimal_comma):
        raise cells.error(
            cells.first(doubtful[0].__eq__),
            "may have a decimal comma or a thousands separator. "
            "Write it with a decimal point and no separator.",
        )
    return values


def _not_a_number(text: str, suffix: str) -> str:
    if unit_suffix(text):
        others = f"are in {suffix}" if suffix else "give none"
        return f"has a unit, but the first rows {others}. Give the whole column in one unit."
    return "is not a number. Write a plain number, or leave it empty if it is missing."
