"""Times that lie far from all their neighbours: a mistyped year, or a clock that was reset."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from readers.series.source import Cells
from readers.series.times import Array

_DAY_S = 86400
# Under a year, as the slip is measured from the nearest row.
_FAR_S = 300 * _DAY_S
_LONG_S = 20 * _DAY_S
_FEW_ROWS = 5


def refuse_strays(stamps: Cells, times_s: Array) -> None:
    for row, near in (*_excursions(times_s), *_outliers(times_s)):
        days = abs(times_s[row] - times_s[near]) / _DAY_S
        raise stamps.error(
            row,
            f"is {days:,.0f} days from {stamps.texts[near][:30]!r} on line {stamps.lines[near]}, "
            "so its year seems mistyped. Correct it, or remove the row.",
        )


def long_breaks(stamps: Cells, times_s: Array) -> Iterator[str]:
    """A note, if most of the record is one break."""
    ordered_s = np.sort(times_s)
    breaks_s = np.diff(ordered_s)
    if breaks_s.size > 2 and breaks_s.max() > max(_LONG_S, ordered_s[-1] / 2):
        at = breaks_s.argmax()
        before, after = (_row(times_s, ordered_s[i]) for i in (at, at + 1))
        yield (
            f"Most of the record is one break, of {breaks_s[at] / _DAY_S:,.0f} days. Check the "
            f"dates on lines {stamps.lines[before]} and {stamps.lines[after]}."
        )


def _excursions(times_s: Array) -> Iterator[tuple[int, int]]:
    """Rows that leap away in a file otherwise in order, after which it goes on where it was."""
    steps_s = np.diff(times_s)
    if min(np.sum(steps_s > 0), np.sum(steps_s < 0)) > max(2, steps_s.size / 20):
        return
    leaps = np.flatnonzero(np.abs(steps_s) > _FAR_S)
    for away, back in pairwise(leaps):
        if abs(steps_s[away] + steps_s[back]) < _LONG_S:
            # Where the first row is the one that is wrong, the stretch after it is not.
            is_first = away < _FEW_ROWS and back - away > 2 * _FEW_ROWS + away
            yield (int(away), int(away) + 1) if is_first else (int(away) + 1, int(away))


def _outliers(times_s: Array) -> Iterator[tuple[int, int]]:
    """A few rows long before or after all the others, in whatever order the file is."""
    ordered_s = np.sort(times_s)
    breaks_s = np.diff(ordered_s)
    usual_s = breaks_s.max(where=breaks_s <= _FAR_S, initial=0)
    if not usual_s:
        return
    few = min(_FEW_ROWS, times_s.size // 3)
    for at in np.flatnonzero(breaks_s > max(_FAR_S, 5 * usual_s)):
        before, after = _row(times_s, ordered_s[at]), _row(times_s, ordered_s[at + 1])
        if at < few:
            yield before, after
        elif breaks_s.size - at <= few:
            yield after, before


def _row(times_s: Array, time_s: float) -> int:
    return int(np.argmax(times_s == time_s))
