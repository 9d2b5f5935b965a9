"""One chart of values over time, small however long the record.

Titles and legends belong to the page, so no name from a site file reaches matplotlib, which
would read it as mathematics or lack its glyphs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from sim.study.results import Array

_POINTS_PER_INCH = 72
_BINS_PER_INCH = 45
_MARGINS_PT = (44, 52, 22, 6)  # left, right, bottom, top: fixed, so that stacked charts line up
# For ticks a year, month, day, hour, minute and second apart.
_DATE_FORMATS = ["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%H:%M:%S"]
_ROLLOVER_FORMATS = ["%Y", "%Y", "%b %d", "%b %d", "%H:%M", "%H:%M"]
_MUTED = "#5d6b7a"
_MARK_STYLES = {
    "target": ("#17212b", (0, (5, 3))),
    "rim": ("#b42318", "solid"),
    "overflow": ("#b42318", "dotted"),
    "limit": ("#b42318", (0, (5, 3))),
}


@dataclass(frozen=True)
class Line:
    days: Array
    """Matplotlib's date numbers."""
    values: Array
    colour: str


def peak_rows(values: Array, bins: int) -> NDArray[np.intp]:
    """The rows worth drawing: the first, the last, and each bin's lowest and highest."""
    count = len(values)
    size = -(-count // bins)
    blocks = np.pad(values, (0, -count % size), mode="edge").reshape(-1, size)
    starts = np.arange(0, count, size)
    lowest, highest = starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1)
    return np.unique(np.concatenate([[0, count - 1], lowest, highest]))


def draw(
    lines: Sequence[Line], marks: Sequence[tuple[str, float]], size_in: tuple[float, float]
) -> Figure:
    """A mark is a level: a "target", a "rim", an "overflow", or a "limit"."""
    figure = Figure(figsize=size_in)
    width, height = (inches * _POINTS_PER_INCH for inches in size_in)
    left, right, bottom, top = _MARGINS_PT
    axes = figure.add_axes(
        (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
    )
    # The widest swings go at the back, where they hide nothing.
    for line in sorted(lines, key=lambda line: -line.values.std()):
        rows = peak_rows(line.values, round(size_in[0] * _BINS_PER_INCH))
        marker = "o" if len(rows) == 1 else ""
        axes.plot(line.days[rows], line.values[rows], color=line.colour, lw=1.1, marker=marker)
    first, last = min(line.days[0] for line in lines), max(line.days[-1] for line in lines)
    axes.set_xlim(first, max(last, first + 1 / 1440))
    mark(axes, marks)
    _set_ticks(
        axes,
        most_dates=max(5, round(size_in[0] * 1.2)),
        most_values=min(round(2.5 * size_in[1]), 5),
    )
    dress(axes)
    return figure


def _scale(axes: Axes, levels: Sequence[float]) -> None:
    """Keep zero and every mark in view."""
    heights = [0.0, *levels, *filter(np.isfinite, axes.dataLim.intervaly)]
    low, high = min(heights), max(heights)
    span = high - low if high - low > 1e-9 else 1.0
    axes.set_ylim(low - 0.02 * span, low + 1.06 * span)


def mark(axes: Axes, marks: Sequence[tuple[str, float]]) -> None:
    _scale(axes, [level for _, level in marks])
    low, high = axes.get_ylim()
    ceiling = high
    for kind, level in sorted(marks, key=lambda each: -each[1]):
        colour, dashes = _MARK_STYLES[kind]
        axes.axhline(level, color=colour, linestyle=dashes, lw=0.9)
        label_at = min(level, ceiling)
        ceiling = label_at - 0.1 * (high - low)
        beside = axes.get_yaxis_transform()
        axes.text(1.006, label_at, kind, transform=beside, color=colour, size=9, va="center")


def _set_ticks(axes: Axes, most_dates: int, most_values: int) -> None:
    dates = AutoDateLocator(minticks=2, maxticks=most_dates)
    axes.xaxis.set_major_locator(dates)
    axes.xaxis.set_major_formatter(
        ConciseDateFormatter(
            dates, formats=_DATE_FORMATS, zero_formats=_ROLLOVER_FORMATS, show_offset=False
        )
    )
    axes.yaxis.set_major_locator(MaxNLocator(most_values, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter("{x:,g}")


def dress(axes: Axes) -> None:
    """The look that every plot shares."""
    axes.tick_params(length=0, pad=6, labelsize=9, labelcolor=_MUTED)
    axes.grid(color="#e8ecf0", lw=0.7)
    axes.set_axisbelow(True)
    axes.spines[:].set_visible(False)
