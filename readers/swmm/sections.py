"""A conduit's cross-section as tables against depth, in the model's lengths."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from readers.swmm.network import Link, Network, Row

Array = NDArray[np.float64]

GRAVITY = 9.81
_SLICES = 80
_OPEN = ("RECT_OPEN", "TRAPEZOIDAL", "TRIANGULAR", "PARABOLIC", "POWER", "IRREGULAR", "STREET")
# The shapes whose width is a fixed share of their height.
_SPANS = dict.fromkeys(
    ("CIRCULAR", "FORCE_MAIN", "FILLED_CIRCULAR", "HORSESHOE", "SEMIELLIPTICAL"), 1.0
)
_SPANS |= {
    "EGG": 2 / 3,
    "GOTHIC": 0.84,
    "CATENARY": 0.9,
    "BASKETHANDLE": 0.944,
    "SEMICIRCULAR": 1.64,
}


class Section(NamedTuple):
    """All the barrels together. Above its height it is full."""

    depths: Array
    areas: Array
    conveyances: Array
    """The flow by Manning's formula, over the root of the slope."""
    is_open: bool

    @property
    def height(self) -> float:
        return float(self.depths[-1])

    def area(self, depth: float) -> float:
        return float(np.interp(depth, self.depths, self.areas))

    def conveyance(self, depth: float) -> float:
        return float(np.interp(depth, self.depths, self.conveyances))

    def critical_depth(self, flow: float, gravity: float) -> float:
        widths = np.maximum(np.gradient(self.areas, self.depths), 1e-9)
        flows = np.maximum.accumulate(np.sqrt(gravity * self.areas**3 / widths))
        return float(np.interp(flow, flows, self.depths))


class _Bank(NamedTuple):
    """A straight piece of a surveyed section."""

    width: float
    low: float
    high: float
    roughness: float


def read_section(network: Network, conduit: Link) -> Section | None:
    """None for a dummy conduit, which passes whatever comes."""
    row = network.cross_section(conduit)
    shape = row.word(1)
    if shape == "DUMMY":
        return None
    if shape in ("IRREGULAR", "STREET"):
        banks = list((_transect if shape == "IRREGULAR" else _street)(network, row))
        depths, areas, conveyances = _surveyed(row, banks)
    else:
        depths, areas, conveyances = _regular(network, conduit, row)
    # Manning's formula is in metres.
    return Section(depths, areas, conveyances / math.cbrt(network.metres), shape in _OPEN)


def _regular(network: Network, conduit: Link, row: Row) -> tuple[Array, Array, Array]:
    height, roughness = row.number(2), conduit.row.number(4)
    if height <= 0:
        raise row.error("its height must be above zero.")
    if roughness <= 0:
        raise conduit.row.error("its roughness must be above zero.")
    depths = np.linspace(0.0, height, _SLICES + 1)
    widths = np.maximum(_widths(network, row, depths), 0.0)
    areas = np.append(0.0, np.cumsum((widths[1:] + widths[:-1]) / 2 * np.diff(depths)))
    sides = 2 * np.hypot(np.diff(widths) / 2, np.diff(depths))
    perimeters = widths[0] + np.append(1e-12, np.cumsum(sides))
    if row.word(1) not in _OPEN:
        perimeters[-1] += widths[-1]
    barrels = max(row.number(6, 1.0), 1.0)
    return depths, barrels * areas, barrels * areas ** (5 / 3) / perimeters ** (2 / 3) / roughness


def _widths(network: Network, row: Row, depths: Array) -> Array:
    shape, height = row.word(1), depths[-1]
    shares = depths / height
    if shape == "CUSTOM":
        rises, widths = zip((0.0, 0.0), *network.curve(row, 3)[1], strict=True)
        return np.asarray(height * np.interp(shares, rises, widths))
    span = height * _SPANS[shape] if shape in _SPANS else row.number(3, 0.0)
    if shape == "TRAPEZOIDAL":
        return span + depths * (row.number(4) + row.number(5))
    if shape.startswith("RECT") or shape == "MODBASKETHANDLE":
        return np.full_like(depths, span)
    if shape in ("TRIANGULAR", "PARABOLIC", "POWER"):
        return np.asarray(span * (shares if shape == "TRIANGULAR" else np.sqrt(shares)))
    # Every other section is taken for an ellipse.
    return np.asarray((span or height) * 2 * np.sqrt(np.maximum(shares * (1 - shares), 0.0)))


def _surveyed(row: Row, banks: list[_Bank]) -> tuple[Array, Array, Array]:
    """Each stretch of one roughness conveys its own water."""
    bed, top = min(b.low for b in banks), max(b.high for b in banks)
    if top <= bed or min(bank.roughness for bank in banks) <= 0:
        raise row.error("its surveyed section needs a depth and a roughness.")
    levels = np.linspace(bed, top, _SLICES + 1)
    areas, conveyances = np.zeros_like(levels), np.zeros_like(levels)
    for roughness in {bank.roughness for bank in banks}:
        area, perimeter = np.zeros_like(levels), np.full_like(levels, 1e-12)
        for width, low, high, _ in (bank for bank in banks if bank.roughness == roughness):
            wet = np.clip((levels - low) / max(high - low, 1e-12), 0.0, 1.0)
            area += wet * width * (levels - low - wet * (high - low) / 2)
            perimeter += wet * math.hypot(width, high - low)
        areas += area
        conveyances += area ** (5 / 3) / perimeter ** (2 / 3) / roughness
    return levels - bed, areas, conveyances


def _transect(network: Network, user: Row) -> Iterator[_Bank]:
    """From its NC, X1 and GR lines. A roughness of 0 is the last one given, or the channel's."""
    given, heading, points = [0.0] * 3, None, list[tuple[float, float]]()
    for row in network.rows("TRANSECTS"):
        if heading and row.key != "GR":
            break
        if row.key == "NC":
            given = [row.number(i + 1) or last for i, last in enumerate(given)]
        elif row.key == "X1" and row.word(1) == user.word(2):
            heading = row
        elif heading:
            points += [(row.number(i + 1), row.number(i)) for i in range(1, len(row.words), 2)]
    if not heading or len(points) < 2:
        raise user.error(f"its transect {user.word(2)!r:.60} is not in [TRANSECTS].")
    left, right, stretch = heading.number(3), heading.number(4), heading.number(8, 0.0) or 1.0
    for (x0, y0), (x1, y1) in pairwise(points):
        roughness = given[0 if x1 <= left else 1 if x1 > right else 2] or given[2]
        yield _Bank(abs((x1 - x0) * stretch), min(y0, y1), max(y0, y1), roughness)


def _street(network: Network, user: Row) -> Iterator[_Bank]:
    row = next((row for row in network.rows("STREETS") if row.key == user.word(2)), None)
    if row is None:
        raise user.error(f"its street {user.word(2)!r:.60} is not in [STREETS].")
    width, curb, slope, roughness = (row.number(i) for i in range(1, 5))
    for _ in range(1 if row.word(7) == "1" else 2):
        yield _Bank(width, 0.0, width * slope / 100, roughness)
        yield _Bank(0.0, 0.0, curb, roughness)
        if back := row.number(8, 0.0):
            yield _Bank(back, curb, curb + back * row.number(9) / 100, row.number(10))
