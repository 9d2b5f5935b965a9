"""Where the table is: the longest run of rows that agree in having a date and a reading."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from statistics import mode
from typing import NamedTuple

from hal.errors import InputError
from readers.series.dating import TIME_NAME, Dating, suggested_datings
from readers.series.numbers import is_missing, is_number, is_value
from readers.series.rows import SEPARATORS, Row, Rows, filled_width, is_comment, split_lines
from readers.series.source import HEAD_LINES, Source
from readers.series.stamps import is_stamp, split_stamp

_Numbered = list[tuple[int, Row]]
# More readings than this, above or below the table, are a record of their own and no summary.
MOST_IN_SUMMARY = 10
_MOST_DATINGS = 8


class Grammar(NamedTuple):
    """How a line becomes a dated row."""

    separator: str
    dating: Dating
    date_column: int

    def date_cell(self, row: Row) -> str:
        return row[self.date_column] if self.date_column < len(row) else ""

    def is_dated(self, row: Row) -> bool:
        return bool(split_stamp(self.date_cell(row))) and not is_comment(row)

    def has_reading(self, row: Row) -> bool:
        return any(is_value(cell) for i, cell in enumerate(row) if i != self.date_column)


class Shape(NamedTuple):
    """What the table's rows have in common."""

    grammar: Grammar
    first_line: int
    width: int  # of the usual row, to its last filled cell
    widest: int
    numeric: frozenset[int]  # the columns that hold numbers

    def resembles(self, row: Row) -> bool:
        """Whether the row would be one of the table's, if only it had a date."""
        cells = [row[i] for i in self.numeric if i < len(row)]
        return (
            any(map(is_number, cells))
            and all(is_value(cell) or is_missing(cell) for cell in cells)
            and not TIME_NAME.match(self.grammar.date_cell(row))
            and not is_comment(row)
        )


def count_readings(lines: list[str]) -> int:
    return max((count for count, _ in _grammars(lines)), default=0)


def find_shape(source: Source) -> Shape:
    if not any(map(str.strip, source.head)):
        raise InputError(f"{source.path}: it is empty. Check that it is the right file.")
    if not (found := list(_grammars(source.head))):
        raise InputError(
            f"{source.path}: none of the first {HEAD_LINES:,} lines has a date. Save it as CSV "
            "with rows like 2024-04-01 13:30,0.25. Serial numbers need the heading 'time'."
        )
    # Spaces also part the words of dated notes, so they need a clear lead.
    grammar = max(found, key=lambda each: each[0] * (1 if each[1].separator.isspace() else 2))[1]
    rows = grammar.dating.apply(split_lines(source.head, grammar.separator))
    plain = (each for each in rows if not is_comment(each[1]))
    runs = [list(run) for _, run in groupby(plain, lambda each: grammar.is_dated(each[1]))]
    dated = [i for i, run in enumerate(runs) if grammar.is_dated(run[0][1])]
    main = max(dated, key=lambda i: (sum(grammar.has_reading(row) for _, row in runs[i]), i))
    body = [row for _, row in runs[main]]
    widths = list(map(filled_width, body))
    first = main
    while first >= 2 and _belongs(runs[first - 2], runs[first - 1], grammar, set(widths)):
        first -= 2
    numbers = Counter(i for row in body for i, cell in enumerate(row) if is_number(cell))
    numeric = frozenset(numbers) - {grammar.date_column}
    return Shape(grammar, runs[first][0][0], mode(widths), max(map(len, body)), numeric)


def _belongs(run: _Numbered, between: _Numbered, grammar: Grammar, widths: set[int]) -> bool:
    """Whether an earlier run is the table's too. Dated notes are not, if a header follows them."""
    if not any(is_header_like(row) for _, row in between):
        return True
    readings = [row for _, row in run if grammar.has_reading(row)]
    if len(readings) > MOST_IN_SUMMARY:
        return True
    return any(filled_width(row) in widths and is_stamp(grammar.date_cell(row)) for row in readings)


def is_header_like(row: Row) -> bool:
    words = [cell for cell in row if re.search(r"[^\W\d]", cell) and not is_number(cell)]
    return len(words) > 1 or (bool(words) and not row[0] and len(row) == 2)


def _grammars(lines: list[str]) -> Iterator[tuple[int, Grammar]]:
    """Each way to read the lines that finds dates, with its count of readings. Likeliest first."""
    for separator in SEPARATORS:
        rows = list(split_lines(lines, separator))
        suggested = list(dict.fromkeys(suggested_datings(row for _, row in rows)))[-_MOST_DATINGS:]
        # Beside a whole stamp, the parts add nothing.
        is_whole = any(":" in cell and is_stamp(cell) for _, row in rows[-1:] for cell in row)
        in_parts = [each for each in suggested if each.parts and not is_whole]
        for dating in (*in_parts, Dating(), *(each for each in suggested if not each.parts)):
            for column, dated in _by_date_column(dating.apply(iter(rows)), dating).items():
                grammar = Grammar(separator, dating, column)
                stamped = [row for row in dated if is_stamp(row[column])]
                readings = sum(map(grammar.has_reading, stamped))
                # One bad cell must not hand the file to a separator that happens to split it.
                yield len(stamped) if 2 * readings > len(stamped) else readings, grammar


def _by_date_column(rows: Rows, dating: Dating) -> dict[int, list[Row]]:
    found: dict[int, list[Row]] = {}
    for _, row in rows:
        if (column := _date_column(row, dating)) is not None:
            found.setdefault(column, []).append(row)
    return {_moving(column, dated): dated for column, dated in found.items()}


def _moving(column: int, rows: list[Row]) -> int:
    """A time that is the same on every row is the export's own, if a later column's is not."""
    if len({row[column] for row in rows}) > 1 or ":" not in rows[0][column]:
        return column
    for i in range(column + 1, min(map(len, rows))):
        if len({row[i] for row in rows}) > 1 and all(is_stamp(row[i]) for row in rows):
            return i
    return column


def _date_column(row: Row, dating: Dating) -> int | None:
    own = dating.parts[0] if dating.parts else dating.counted
    columns = range(len(row)) if own is None else range(own, min(own + 1, len(row)))
    dated = [] if is_comment(row) else [i for i in columns if split_stamp(row[i])]
    # A station's number can look like a date without separators.
    return min(dated, key=lambda i: row[i].isdigit(), default=None)
