"""Settle a basin's spillways, and put its target, high level and flood level in order."""

from collections.abc import Mapping

from controller.hydraulics.storage import StorageCurve
from controller.site.convert import default_high_depth
from readers.swmm.backwater import Backwater
from readers.swmm.basins import Table, tidy
from readers.swmm.network import Node
from readers.swmm.notes import Notes
from readers.swmm.routes import Exit, Routes

# Of the full depth. A lower weir is a stage of the outlet, which every storm is meant to use.
_LOWEST_SPILLWAY = 1 / 3
_LEAST_ROOM = 0.05
# Of the room between the target and the flood level.
_LOWEST_HIGH = 0.25
_MUCH_LOWER = 0.95


def mark_spillways(
    routes: Routes, basin: Table, ways: Mapping[Exit, Table], outlets: Mapping[Exit, Table]
) -> None:
    """`ways` are all that leave the basin. A spillway is a weir or a channel above the others."""
    full, lowest = basin["full_depth"], min((way["offset"] for way in ways.values()), default=0.0)
    above = max(lowest, basin.get("target_depth", 0.0))
    for way, table in ways.items():
        section = routes.pipes.section(way.link)
        is_open = way.link.kind == "weir" or (section is not None and section.is_open)
        # In a manhole, a weir is a relief however low it is.
        least = max(_LOWEST_SPILLWAY * full, above + _LEAST_ROOM * full)
        is_high = (
            table["offset"] >= least if way.basin.kind == "storage" else table["offset"] > above
        )
        if way in outlets and is_open and is_high:
            table["spillway"] = True


def keep_lid_above_target(node: Node, basin: Table, notes: Notes) -> None:
    target, full = basin.get("target_depth", 0.0), basin["full_depth"]
    if basin.get("flood_depth", full) <= target:
        basin["flood_depth"] = tidy(target + _LEAST_ROOM * (full - target))
        notes.warn(
            f"At its target, {node} already floods what drains to it. Lower its target_depth, and "
            "then its flood_depth."
        )


def lower_high_level(
    node: Node, basin: Table, ways: Mapping[Exit, Table], found: Backwater, notes: Notes
) -> None:
    crests = [way["offset"] for way in ways.values() if way.get("spillway")]
    flood = min([basin.get("flood_depth") or basin["full_depth"], *crests])
    target = basin.get("target_depth", 0.0)
    usual, storage = default_high_depth(target, flood), StorageCurve(basin["area"])
    # Over the crowns of its pipes, a chamber rises to its lid in moments.
    by_volume = storage.depth(default_high_depth(storage.volume(target), storage.volume(flood)))
    if by_volume < _MUCH_LOWER * usual and by_volume > target:
        usual = basin["high_depth"] = float(f"{by_volume:.6g}")
    if found.storm_lid and found.storm_lid[0] < usual:
        depth, lid = found.storm_lid
        basin["high_depth"] = float(
            f"{min(max(depth, target + _LOWEST_HIGH * (flood - target)), usual):.6g}"
        )
        notes.assume(
            f"In a downpour {lid} floods sooner if {node} is over {depth:.3g} deep. That lowers "
            "its high_depth."
        )
