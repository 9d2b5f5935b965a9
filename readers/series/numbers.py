"""Cells to numbers: decimal points or commas, and the marks for a missing reading."""

import math
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from readers.series.source import Cells

_NUMBER = re.compile(r"[-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_MISSING_MARKS = frozenset(
    {"", "-", "--", "---", "–", "—", "?", ".", "m", "na", "n/a", "#n/a"}
    | {"nan", "null", "none", "missing", "nodata", "no data", "#value!", "#div/0!", "*"}
    # The USGS writes why there is no reading.
    | {"***", "ice", "eqp", "ssn", "dis", "mnt", "bkw", "fld", "rat", "dry", "zfl"}
)
_MISSING_CODES = frozenset(
    {-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -99999, -999999}
)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING_MARKS


def parse_numbers(cells: Cells, marks: Mapping[str, float]) -> NDArray[np.float64]:
    """The values, NaN where missing. `marks` gives those of further words, in lower case."""
    values = dict.fromkeys(cells.texts, math.nan)
    for text in values:
        if text.casefold() in marks:
            values[text] = marks[text.casefold()]
        elif is_number(text):
            value = float(text.replace(",", ".").replace("−", "-"))
            values[text] = math.nan if value in _MISSING_CODES else value
        elif not is_missing(text):
            raise cells.error(
                cells.texts.index(text),
                "is not a number. Write a plain number, or leave it empty if it is missing.",
            )
    commas = [text for text in values if "," in text]
    if commas and all(map(_MAYBE_THOUSANDS.fullmatch, commas)):
        raise cells.error(
            cells.texts.index(commas[0]),
            "may have a decimal comma or a thousands separator. "
            "Write it with a decimal point and no separator.",
        )
    return np.array([values[text] for text in cells.texts])
