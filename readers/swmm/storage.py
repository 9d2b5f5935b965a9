"""A storage node's shape as the [depth, area] pairs of a site file."""

import math
from collections.abc import Callable

import numpy as np

from readers.swmm.network import Network, Row

Points = list[tuple[float, float]]

_LEAST_AREA = 0.01
_TOLERANCE = 0.002
_MOST_HALVINGS = 7


def area_points(network: Network, row: Row, rim: float) -> Points:
    """The water surface from the floor to the rim, as SWMM takes it."""
    if row.word(4).startswith("TABULAR"):
        points = _tabulated(network.curve(row, 5)[1], rim)
    else:
        try:
            area = _formula(row)
            points = [(0.0, area(0.0)), *_sampled(area, 0.0, rim, _TOLERANCE * area(rim))]
        except (OverflowError, ZeroDivisionError) as error:
            raise row.error("its shape gives no finite area.") from error
    return [(depth, max(area, _LEAST_AREA if depth else 0.0)) for depth, area in points]


def holds_water(points: Points) -> bool:
    return any(area > _LEAST_AREA for _, area in points)


def _tabulated(curve: Points, rim: float) -> Points:
    # SWMM draws a curve from the origin to its first point, and carries on its last slope.
    points = curve if curve[0][0] <= 0 else [(0.0, 0.0), *curve]
    if len(points) > 1 and points[-1][0] < rim:
        (x0, y0), (x1, y1) = points[-2:]
        slope = (y1 - y0) / (x1 - x0)
        end = min(rim, x1 - y1 / slope) if slope < 0 else rim
        points = [*points, (end, y1 + slope * (end - x1))]
    depths, areas = zip(*points, strict=True)
    kept = [0.0, *(depth for depth in depths if 0 < depth < rim), rim]
    return [(depth, float(np.interp(depth, depths, areas))) for depth in kept]


def _formula(row: Row) -> Callable[[float], float]:
    shape = row.word(4)
    if shape.startswith("FUNCTIONAL"):
        factor, power, constant = (row.number(i) for i in (5, 6, 7))
        return lambda d: constant + (factor * math.pow(d, power) if d or power >= 0 else 0.0)
    if not shape.startswith(("CYLINDRICAL", "CONICAL", "PARABOL", "PYRAMIDAL")):
        raise row.error(f"{shape!r:.40} is not a storage shape that SWMM knows.")
    length, width, z = row.number(5), row.number(6), row.number(7, 0.0)
    ellipse = math.pi / 4 * length * width
    if shape.startswith("CYLINDRICAL"):
        return lambda _: ellipse
    if shape.startswith("CONICAL"):
        return lambda d: ellipse * (1 + 2 * z * d / length) ** 2
    if shape.startswith("PARABOL"):
        return lambda d: ellipse * d / z
    return lambda d: (length + 2 * z * d) * (width + 2 * z * d)


def _sampled(
    area: Callable[[float], float], low: float, high: float, slack: float, halvings: int = 0
) -> Points:
    """Points above `low`, close enough that straight lines stay within `slack` of the curve."""
    middle = (low + high) / 2
    if halvings == _MOST_HALVINGS or abs(area(middle) - (area(low) + area(high)) / 2) <= slack:
        return [(high, area(high))]
    return [
        *_sampled(area, low, middle, slack, halvings + 1),
        *_sampled(area, middle, high, slack, halvings + 1),
    ]
