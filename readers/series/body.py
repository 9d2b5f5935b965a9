"""The table's dated rows, and an account of every other line among them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hal.errors import InputError
from readers.series.numbers import is_missing, is_number
from readers.series.rows import Row, Rows, is_comment
from readers.series.runs import MOST_IN_SUMMARY, Shape, is_header_like
from readers.series.source import Source, cell_error
from readers.series.stamps import is_stamp
from readers.series.units import unit_phrase

_DAMAGED_DATE = re.compile(r"\W*\d+[-/.:]|\d+$")
_NO_DATE = "has no date like the other rows'. Correct the line, or remove it."
_SECOND_TABLE = "heads other columns or units than those above. Keep one table in each file."
_QUOTED_LINES = 3


@dataclass
class Body:
    """A line that may be a reading is read, refused or noted: never dropped in silence."""

    source: Source
    shape: Shape
    above: list[tuple[int, Row]]
    _passed: list[str] = field(default_factory=list)
    _count: int = 0
    _unread: int = 0

    def check_titles(self, header_row: int) -> None:
        """`header_row` is the place in `above` of the header's last row, or -1."""
        grammar, strays = self.shape.grammar, []
        for i, (number, row) in enumerate(self.above):
            if is_comment(row) or number in self.source.torn:
                continue
            cell, resembles = grammar.date_cell(row), self.shape.resembles(row)
            is_damaged = _DAMAGED_DATE.match(cell)
            if i > header_row >= 0 and (resembles or is_damaged):
                raise self._error(number, row, _NO_DATE)
            if header_row < 0 and resembles and (is_damaged or not cell):
                raise self._error(number, row, _NO_DATE)
            may_be_reading = resembles or (header_row >= 0 and re.search(r"\d", "".join(row)))
            if (i > header_row and may_be_reading) or self._is_dated_reading(row):
                strays.append((number, row))
        if len(strays) > MOST_IN_SUMMARY:
            problem = "is laid out unlike the rows below. Keep one table in each file."
            raise self._error(*strays[0], problem)
        for stray in strays:
            self._pass_over(*stray)

    def dated(self, rows: Rows) -> Rows:
        grammar = self.shape.grammar
        titles = {tuple(row) for _, row in self.above}
        is_interrupted, obstacle = False, None
        for number, row in rows:
            if grammar.is_dated(row):
                if is_interrupted and self._is_dated_note(row):
                    self._pass_over(number, row)
                    continue
                if obstacle:
                    raise obstacle
                is_interrupted = False
                yield number, row
            elif not is_comment(row) and number not in self.source.torn:
                is_interrupted = True
                if tuple(row) not in titles:
                    # Totals and settings may follow the last row, but not stand among the rows.
                    found = self._undated(number, row)
                    obstacle = obstacle or found
                    if obstacle and self._unread > MOST_IN_SUMMARY:
                        raise obstacle

    def notes(self) -> Iterator[str]:
        if self._count:
            more = self._count - len(self._passed)
            listed = "; ".join([*self._passed, *([f"and {more:,} more"] if more else [])])
            yield f"Passed over, as no part of the table: {listed}."
        yield from self.source.damage()

    def _undated(self, number: int, row: Row) -> InputError | None:
        """Pass over the row. Gives the error that it is, should more readings follow."""
        cell = self.shape.grammar.date_cell(row)
        has_lost_date = not cell and not any(map(str.isalpha, row[0]))
        if _DAMAGED_DATE.match(cell) or (has_lost_date and self.shape.resembles(row)):
            raise self._error(number, row, _NO_DATE)
        self._pass_over(number, row)
        self._unread += self.shape.resembles(row) or any(map(is_stamp, row[:1]))
        if any(map(is_number, row)):
            return self._error(number, row, _NO_DATE)
        if self.shape.grammar.separator != " " and (is_header_like(row) or unit_phrase(row[0])):
            return self._error(number, row, _SECOND_TABLE)
        return self._error(number, row, _NO_DATE) if is_header_like(row) else None

    def _is_dated_note(self, row: Row) -> bool:
        grammar = self.shape.grammar
        if not is_stamp(grammar.date_cell(row)):
            return not grammar.has_reading(row)
        cells = [row[i] for i in self.shape.numeric if i < len(row)]
        has_words = any(" " in cell for i, cell in enumerate(row) if i != grammar.date_column)
        return not grammar.has_reading(row) and (has_words or not all(map(is_missing, cells)))

    def _is_dated_reading(self, row: Row) -> bool:
        """By any separator: the file may have been joined from two."""
        cells = [part.strip() for cell in row for part in re.split(r"[;\t|]|,(?!\d+$)", cell)]
        cells = cells if len(cells) > 1 else row[0].split(",")
        return is_stamp(self.shape.grammar.date_cell(cells)) and any(map(is_number, cells))

    def _pass_over(self, number: int, row: Row) -> None:
        self._count += 1
        if len(self._passed) < _QUOTED_LINES:
            self._passed.append(f"line {number}, {self._text(row).strip()[:40]!r}")

    def _error(self, number: int, row: Row, problem: str) -> InputError:
        return cell_error(self.source.path, number, self._text(row), problem)

    def _text(self, row: Row) -> str:
        return self.shape.grammar.separator.join(row)
