"""Text to rows: the separator, the titles, the header and the column of dates."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from hal.errors import InputError
from readers.series.formats import Format, find_header
from readers.series.numbers import is_number
from readers.series.rows import (
    COMMENTS,
    SEPARATORS,
    Rows,
    date_parts,
    join_parts,
    ruled_to_tabs,
    split_lines,
    swmm_header,
)
from readers.series.source import cell_error
from readers.series.stamps import parse_clock, split_stamp

_SAMPLE_LINES = 500
_DAMAGED_DATE = re.compile(r"\W*\d+[-/.:]|\d+$")


@dataclass(frozen=True)
class Layout:
    format: Format
    separator: str
    titles: list[str]  # the lines above the header
    header: list[str]  # empty if there is none
    date_column: int
    lines: list[int]
    rows: list[list[str]]


def find_layout(path: Path, text: str) -> Layout:
    """The dated rows of the text, and what stands above them."""
    lines = ruled_to_tabs(text.split("\n"), _SAMPLE_LINES)
    separator, parts, implied = _sniff_parts(lines[:_SAMPLE_LINES])
    if parts:
        date_column, split = parts[0], join_parts(split_lines(lines, separator), parts)
    else:
        separator, date_column = _sniff(path, lines[:_SAMPLE_LINES])
        split = split_lines(lines, separator)
    above, rows = _sort_rows(path, lines, split, date_column)
    format_, names, titles = find_header(above, date_column)
    if implied:
        format_, names, titles = Format.SWMM, implied, above
    elif separator == " ":
        if not names or names[0].startswith(";"):
            format_, names, titles = Format.SWMM, [], above
        # A unit in brackets, or the word "Flag", belongs to the name before it.
        names = re.split(r" (?![(\[]|Flag\b)", " ".join(names)) if names else []
    names = ["" if i in parts[1:] else name for i, name in enumerate(names)]
    return Layout(
        format_,
        separator,
        list(map(" ".join, titles)),
        names,
        date_column,
        list(rows),
        list(rows.values()),
    )


def _sniff_parts(lines: list[str]) -> tuple[str, list[int], list[str]]:
    """If dates come in several columns: the separator, those columns, and any implied header."""
    for separator in SEPARATORS:
        for _, row in split_lines(lines, separator):
            if row[0] not in (";", ";;", "#") and (parts := date_parts(row)):
                # Beside a whole stamp, the parts add nothing.
                last = next(split_lines(reversed(lines), separator))[1]
                is_whole = any(":" in cell and _is_stamp(cell) for cell in last)
                return separator, [] if is_whole else parts, []
            if len(row) > 5 and (implied := swmm_header(row)):
                return separator, date_parts(implied), implied
    return "", [], []


def _sort_rows(
    path: Path, lines: list[str], split: Rows, date_column: int
) -> tuple[list[list[str]], dict[int, list[str]]]:
    """The rows above the first dated one, and the dated ones by their line."""
    above: dict[int, list[str]] = {}
    rows: dict[int, list[str]] = {}
    first_undated = None
    for number, row in split:
        cell = row[date_column] if date_column < len(row) else ""
        if row[0].startswith(COMMENTS) or lines[number - 1].startswith(";;"):
            if not rows:
                above[number] = row
        elif split_stamp(cell):
            if first_undated:
                raise _undated(path, first_undated, lines)
            rows[number] = row
        elif _DAMAGED_DATE.match(cell) and (rows or any(map(is_number, row))):
            raise _undated(path, number, lines)
        elif not rows:
            above[number] = row
        elif not cell and is_number(row[-1]) and not any(map(str.isalpha, row[0])):
            raise _undated(path, number, lines)
        elif row not in above.values():
            # Totals and notes may follow the last row, but may not stand among the rows.
            first_undated = first_undated or number
    if _ends_in_a_reading(list(above.values())):
        raise _undated(path, max(above), lines)
    if not rows:
        raise InputError(f"{path}: it has no dated rows. Check that it is the right file.")
    return list(above.values()), rows


def _ends_in_a_reading(above: list[list[str]]) -> bool:
    """Whether a row that has lost its date stands under the header, and would pass for it."""
    if len(above) < 2 or len(above[-1]) != len(above[-2]) or above[-1][0].startswith(COMMENTS):
        return False
    return any(map(is_number, above[-1])) and bool(above[-2][-1])


def _undated(path: Path, number: int, lines: list[str]) -> InputError:
    problem = "has no date like the other rows'. Correct the line, or remove it."
    return cell_error(path, number, lines[number - 1], problem)


def _sniff(path: Path, lines: list[str]) -> tuple[str, int]:
    """The separator and the column that give the most rows with a date and a reading."""
    dates: Counter[tuple[str, int]] = Counter()
    readings: Counter[tuple[str, int]] = Counter()
    for separator in SEPARATORS:
        for _, row in split_lines(lines, separator):
            dated = [index for index, cell in enumerate(row) if split_stamp(cell)]
            if row[0].startswith(COMMENTS) or not dated:
                continue
            # A station's number can look like a date without separators.
            column = min(dated, key=lambda index: row[index].isdigit())
            others = row[:column] + row[column + 1 :]
            dates[separator, column] += 1
            readings[separator, column] += _is_stamp(row[column]) and any(map(is_number, others))
    if not any(map(str.strip, lines)):
        raise InputError(f"{path}: it is empty. Check that it is the right file.")
    if not dates:
        raise InputError(
            f"{path}: none of the first {_SAMPLE_LINES} lines has a date. Save it as CSV with "
            "rows like 2024-04-01 13:30,0.25, and dates written as dates, not as serial numbers."
        )
    return max(dates, key=readings.__getitem__)


def _is_stamp(text: str) -> bool:
    parts = split_stamp(text)
    return bool(parts and (not parts[1] or parse_clock(parts[1])))
