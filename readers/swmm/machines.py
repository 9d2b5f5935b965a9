"""The keys of a gate that is a weir or a pump."""

from collections.abc import Mapping

import numpy as np

from controller.hydraulics.storage import StorageCurve
from readers.swmm.basins import Table, tidy
from readers.swmm.network import Link, Network, Node
from readers.swmm.notes import Notes
from readers.swmm.routes import Routes
from readers.swmm.runs import head_of, run_below, still_level
from readers.swmm.storage import area_points

WEIR_TYPES = ("TRANSVERSE", "SIDEFLOW", "V-NOTCH", "TRAPEZOIDAL")
_LEAST_SPEED = 0.5
_HALVINGS = 16


def weir_keys(network: Network, link: Link, notes: Notes) -> Table:
    row, section = link.row, network.cross_section(link)
    form = row.word(3)
    contractions, ends = (0.0 if row.word(i) == "*" else row.number(i, 0.0) for i in (7, 8))
    keys: Table = {"kind": "weir", "type": form.lower(), "height": section.number(2)}
    keys |= {"width": max(section.number(3), 0.001), "discharge_coefficient": row.number(5)}
    if form == "TRAPEZOIDAL":
        keys["side_slope"] = (section.number(4, 0.0) + section.number(5, 0.0)) / 2
    if form in ("TRAPEZOIDAL", "V-NOTCH"):
        keys["end_coefficient"] = ends
    elif contractions:
        keys["end_contractions"] = round(contractions)
    if row.word(9) == "NO":
        keys["surcharges"] = False
    if row.word(12) not in ("", "*"):
        notes.warn(f"The coefficient curve of {link} is not read. Its fixed coefficient is used.")
    return keys


def pump_keys(network: Network, routes: Routes, basins: Mapping[Node, Table], link: Link) -> Table:
    form, points = network.curve(link.row, 3)
    if form == "PUMP1":
        points = list(
            zip(_depths(network, routes, link.start, points), (q for _, q in points), strict=True)
        )
    by_lift = form in ("PUMP3", "PUMP5")
    curve = {tidy(max(x, 0.0)): float(f"{max(q, 0.0) * network.flow_scale:.6g}") for x, q in points}
    keys: Table = {"kind": "pump", "curve_by": "lift" if by_lift else "depth"}
    keys["curve"] = [list(point) for point in curve.items()]
    if form in ("PUMP1", "PUMP2"):
        keys["stepped"] = True
    if form == "PUMP5":
        keys |= {"min_speed": _LEAST_SPEED, "affinity_laws": True}
    if by_lift and link.end not in basins:
        keys["tailwater"] = round(_outlet_level(network, routes, basins, link, curve), 3)
    return keys


def _depths(
    network: Network, routes: Routes, well: Node, points: list[tuple[float, float]]
) -> list[float]:
    """At which the well holds the curve's volumes. SWMM gives a junction the greatest of them."""
    if well.kind == "storage":
        storage = StorageCurve(area_points(network, well.row, well.row.number(2)))
        return [storage.depth(volume) for volume, _ in points]
    depth = routes.pipes.lid(well) - well.invert
    return [depth * volume / (points[-1][0] or 1.0) for volume, _ in points]


def _outlet_level(
    network: Network,
    routes: Routes,
    basins: Mapping[Node, Table],
    link: Link,
    curve: Mapping[float, float],
) -> float:
    """Where the pump's curve meets that of the pipes that it feeds, from a half-full basin."""
    run = run_below(routes, link.end)
    end = still_level(network, basins, run[-1].end if run else link.end)
    intake = link.start.invert + basins[link.start]["full_depth"] / 2

    def level(flow: float) -> float:
        return max(
            min(head_of(routes, run, flow, end), routes.pipes.lid(link.end)), link.end.invert
        )

    low, high = 0.0, max(curve.values())
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        pumped = np.interp(level(middle) - intake, list(curve), list(curve.values()))
        low, high = (middle, high) if pumped > middle else (low, middle)
    return level(low)
