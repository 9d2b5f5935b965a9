"""The free flow of a weir, outlet, pump or conduit against its head, in the model's lengths."""

import math
from collections.abc import Callable

import numpy as np

from controller.hydraulics.storage import StorageCurve
from readers.swmm.network import Link, Network, Row

Rating = Callable[[float], float]

_GRAVITY = 9.81
_SLICES = 40
UNSIZED = ("IRREGULAR", "STREET", "DUMMY")


def weir_rating(network: Network, link: Link) -> Rating:
    row, section = link.row, network.cross_section(link)
    form, coefficient = row.word(3), row.number(5)
    height, length = section.number(2), section.number(3)
    contractions, end_coefficient = (
        0.0 if row.word(i) == "*" else row.number(i, 0) for i in (7, 8)
    )
    if height <= 0:
        raise section.error("its height must be above zero.")

    def open_flow(head: float) -> float:
        if form == "V-NOTCH":
            return coefficient * length / (2 * height) * math.pow(head, 2.5)
        crest = max(length - 0.1 * contractions * head, 0.0)
        if form == "SIDEFLOW":
            return coefficient * math.pow(crest, 0.83) * math.pow(head, 1.67)
        flow = coefficient * crest * math.pow(head, 1.5)
        if form == "TRAPEZOIDAL":
            slope = (section.number(4, 0.0) + section.number(5, 0.0)) / 2
            flow += end_coefficient * slope * math.pow(head, 2.5)
        return flow

    def flow(head: float) -> float:
        if head <= height or form == "ROADWAY":
            return open_flow(head)
        surcharges = row.word(9) != "NO"
        return open_flow(height) * (math.sqrt(2 * head / height - 1) if surcharges else 1.0)

    return flow


def outlet_rating(network: Network, link: Link) -> Rating:
    row = link.row
    if row.word(4).startswith("FUNCTIONAL"):
        return lambda head: network.flow_scale * row.number(5) * math.pow(head, row.number(6))
    heads, flows = zip(*network.curve(row, 5)[1], strict=True)
    return lambda head: network.flow_scale * float(np.interp(head, heads, flows))


def pump_rating(network: Network, link: Link, storage: StorageCurve, stop_depth: float) -> Rating:
    """The head is counted from the depth at which the pump stops."""
    form, points = network.curve(link.row, 3)

    def flow(head: float) -> float:
        depth = stop_depth + head
        if form in ("PUMP1", "PUMP2"):
            at = storage.volume(depth) if form == "PUMP1" else depth
            return next((flow for edge, flow in points if at < edge), points[-1][1])
        at = depth if form == "PUMP4" else link.end.invert - link.start.invert - depth
        return float(np.interp(at, [x for x, _ in points], [y for _, y in points]))

    return lambda head: network.flow_scale * flow(head)


def conduit_rating(network: Network, link: Link, deepest: float) -> Rating:
    """Manning's formula: on the bed's slope, or on the water's where that can drive more."""
    row, section = link.row, network.cross_section(link)
    length, roughness = row.number(3), row.number(4) * math.cbrt(network.metres)
    if length <= 0 or roughness <= 0:
        raise row.error("its length and roughness must be above zero.")
    sized = section.word(1) not in UNSIZED
    height = section.number(2) if sized else deepest
    if height <= 0:
        raise section.error("its height must be above zero.")
    barrels = section.number(6, 1.0) if sized else 1.0
    cap = row.number(8, 0.0) * network.flow_scale or math.inf
    drop = abs(link.inlet - link.outlet)
    loss = network.minor_loss(link) * network.metres / (2 * _GRAVITY)

    def flow(head: float) -> float:
        depth = min(head, height)
        depths = np.linspace(0.0, depth, _SLICES + 1)
        widths = np.array([_width(section, height, y) if sized else height for y in depths])
        area = float(np.trapezoid(widths, depths))
        perimeter = widths[0] + 2 * np.hypot(np.diff(widths) / 2, np.diff(depths)).sum()
        if head >= height and section.word(1) == "RECT_CLOSED":
            perimeter += widths[-1]
        friction = length * roughness**2 / math.pow(area / perimeter, 4 / 3)
        if not network.backwater:
            return barrels * min(area * math.sqrt(drop / friction), cap)
        fall = max(drop + head - depth, depth / 4)
        return barrels * min(area * math.sqrt(fall / (friction + loss)), cap)

    return flow


def _width(section: Row, height: float, depth: float) -> float:
    shape, share = section.word(1), depth / height
    span = height if shape in ("CIRCULAR", "FORCE_MAIN", "FILLED_CIRCULAR", "CUSTOM") else None
    span = span or section.number(3, 0.0)
    if shape == "TRAPEZOIDAL":
        return span + depth * (section.number(4) + section.number(5))
    if shape.startswith("RECT") or shape == "MODBASKETHANDLE":
        return span
    if shape in ("TRIANGULAR", "PARABOLIC", "POWER"):
        return span * (share if shape == "TRIANGULAR" else math.sqrt(share))
    # Every other section is taken for an ellipse.
    return (span or height) * 2 * math.sqrt(max(share * (1 - share), 0.0))
