"""The page of a period of operation, for an owner or a regulator."""

from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np
from matplotlib.dates import date2num

from controller.service.summary.period import Document
from controller.supervision.events import Mode
from sim.report.chart import Line, draw
from sim.report.page import embed, render
from sim.report.summary import format_flow, format_volume

_MOST_ROWS = 200
_CHART_IN = (4.6, 1.7)
_BLUE, _PALE = "#0072b2", "#8fbfdc"


def operation_page(report: Document) -> str:
    used = {mode for gate in report["gates"].values() for mode in gate["mode_h"]}
    return render(
        "operation.html",
        report=report,
        units=report["units"],
        modes=[*Mode, *sorted(used - set(Mode))],
        charts=_charts(report),
        most_rows=_MOST_ROWS,
        volume=lambda value: format_volume(value) if abs(value) >= 0.01 else "0",
        flow=lambda value: format_flow(round(value, 3)),
        number=lambda value, digits=1: "\N{EN DASH}" if value is None else f"{value:z,.{digits}f}",
        time=lambda stamp: stamp[:16].replace("T", " "),
    )


def _charts(report: Document) -> dict[str, str]:
    days, units = report["days"], report["units"]
    if len(days) < 2:
        return {}
    lines = {
        f"Rain each day ({units['rain']})": [_steps(days, lambda day: day["rain"], _BLUE)],
        f"Released each day ({units['volume']})": [
            _steps(days, lambda day: day["released"], _BLUE)
        ],
    }
    for name in report["basins"]:
        lines[f"{name}: each day's highest and lowest depth ({units['length']})"] = [
            _steps(days, _depth(name, key), colour)
            for key, colour in (("lowest_depth", _PALE), ("peak_depth", _BLUE))
        ]
    return {
        title: embed(draw(each, [], _CHART_IN))
        for title, each in lines.items()
        if np.isfinite(each[0].values).any()
    }


def _depth(basin: str, key: str) -> Callable[[Document], Any]:
    return lambda day: day["basins"].get(basin, {}).get(key)


def _steps(days: list[Document], value: Callable[[Document], Any], colour: str) -> Line:
    """Level across each day, and broken where a day has no record."""
    points: list[tuple[float, float | None]] = []
    for day in days:
        start = float(date2num(date.fromisoformat(day["day"])))
        if points and points[-1][0] < start:
            points.append((start, None))
        points += [(start, value(day)), (start + 1, value(day))]
    times, values = np.array(points, dtype=float).T
    return Line(times, values, colour)
