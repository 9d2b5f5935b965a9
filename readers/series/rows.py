"""Lines to rows of cells: by a separator or by fixed widths, with a date in parts joined up."""

import csv
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import pairwise

Rows = Iterator[tuple[int, list[str]]]
SEPARATORS = (",", ";", "\t", "|", " ")
COMMENTS = ("#", "//", ";")

_RULE = re.compile(r" *-{2,}(?: +-+){2,} *")
_PARTS = (
    r"year|yr|yy(?:yy)?|jahr|ann[eé]e|a[nñ]o",
    r"month|mon?|mm|monat|mois|mes",
    r"day|d[ady]|tag|jour|d[ií]a",
    r"hour|hr?|hh(?:mm|24)?|time|stunde|heure|hora",
    r"minute|min?|mn|mm",
    r"second|sec|ss",
)
_SWMM_ROW = re.compile(r"(\S+ )?(?:1[89]|2[01])\d\d(?: \d\d?){4} \S+(?: ;.*)?")
SWMM_HEADER = ["station", "year", "month", "day", "hour", "minute", "value"]


def split_lines(lines: Iterable[str], separator: str) -> Rows:
    """The rows that are not blank. Each line stands alone, so a stray quote swallows none."""
    for number, line in enumerate(lines, 1):
        if separator == " ":
            line = " ".join(line.split())
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            cells = line.split(separator)
        # A long record repeats a few values, which then share their memory.
        row = [sys.intern(cell.strip().strip("'\u200b\ufeff")) for cell in cells]
        if any(row):
            yield number, row


def ruled_to_tabs(lines: list[str], sample: int) -> list[str]:
    """If a row of dashes marks out columns of fixed width, the lines with tabs between them."""
    at = next((i for i, line in enumerate(lines[:sample]) if _RULE.fullmatch(line)), 0)
    edges = [0, *(match.end() for match in re.finditer("- +(?=-)", lines[at]))]
    below = lines[at + 1 : sample]
    if not at or any(line[edge - 1 : edge].strip() for line in below for edge in edges[1:]):
        return lines
    spans = list(pairwise([*edges, None]))
    ruled = ["\t".join(line[a:b].strip() for a, b in spans) for line in lines[at - 1 :]]
    return [*lines[: at - 1], ruled[0], "", *ruled[2:]]


def date_parts(header: list[str]) -> list[int]:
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
    return parts if len(parts) >= 3 else []


def swmm_header(row: list[str]) -> list[str]:
    """Names for a row of SWMM's "station year month day hour minute value", if it is one."""
    match = None if row[0].startswith(COMMENTS) else _SWMM_ROW.fullmatch(" ".join(row).strip())
    return SWMM_HEADER[0 if match[1] else 1 :] if match else []


def join_parts(rows: Rows, parts: list[int]) -> Rows:
    """The rows with the whole stamp in the year's column, and the other parts emptied."""
    last = max(parts)
    for number, row in rows:
        if len(row) > last and row[parts[0]][:2].isdigit():
            year, month, day, *clock = (row[i].removesuffix(".0") for i in parts)
            century = "" if len(year) != 2 else "19" if int(year) >= 69 else "20"
            time = ":".join(part.zfill(2) for part in clock)
            for i in parts:
                row[i] = ""
            row[parts[0]] = f"{century}{year}-{month}-{day} {as_clock(time)}".strip()
        yield number, row


def as_clock(text: str) -> str:
    """A bare hour, or hours and minutes run together, written with a colon."""
    if not text.isdigit():
        return text
    return f"{text}:00" if len(text) <= 2 else f"{text[:-2]}:{text[-2:]}"
