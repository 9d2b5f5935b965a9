"""The free flow of a weir, outlet, pump or conduit against its head, in the model's lengths."""

import math
from collections.abc import Callable

import numpy as np

from controller.hydraulics.storage import StorageCurve
from readers.swmm.network import Link, Network
from readers.swmm.sections import GRAVITY, Section

Rating = Callable[[float], float]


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


def conduit_rating(network: Network, link: Link, section: Section) -> Rating:
    """Manning's formula: on the bed's slope, or on the water's where that can drive more."""
    length = link.row.number(3)
    if length <= 0:
        raise link.row.error("its length must be above zero.")
    cap = link.row.number(8, 0.0) * network.flow_scale or math.inf
    drop = abs(link.inlet - link.outlet)
    loss = network.minor_loss(link) * network.metres / (2 * GRAVITY)

    def flow(head: float) -> float:
        depth = min(head, section.height)
        area = section.area(depth)
        friction = length * (area / section.conveyance(depth)) ** 2
        if not network.backwater:
            return min(area * math.sqrt(drop / friction), cap)
        fall = max(drop + head - depth, depth / 4)
        return min(area * math.sqrt(fall / (friction + loss)), cap)

    return flow
