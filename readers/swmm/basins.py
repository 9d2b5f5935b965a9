"""The [[basins]] of a model's storage nodes."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError

from controller.site.schema import BasinTable
from hal.errors import InputError, suggest
from readers.swmm.network import FlawError, Network, Node, Row
from readers.swmm.notes import Notes, listed
from readers.swmm.storage import area_points, holds_water

Table = dict[str, Any]

_LEAST_DEPTH = 0.001
_KEPT_SHARE = 1 / 3
_BRIMMING = 0.95
# SWMM's default, in m².
_MANHOLE_AREA = 1.167


def tidy(value: float) -> float:
    """Without the noise of floating-point sums."""
    return round(value, 6) + 0.0


def basin_tables(network: Network, notes: Notes) -> dict[Node, Table]:
    tables, hollow = {}, []
    for node in (node for node in network.nodes.values() if node.kind == "storage"):
        try:
            if table := _basin_table(network, node):
                tables[node] = table
            else:
                hollow.append(node.row.name)
        except FlawError as error:
            if any(link.kind == "orifice" for link in network.leaving[node]):
                raise
            notes.leave_out(f"{error.flaw} It is taken for a junction.")
    if hollow:
        notes.leave_out(
            f"Storage with no depth or no area, taken for a junction: {listed(hollow)}."
        )
    return tables


def manhole_table(network: Network, node: Node, lid: float) -> Table | None:
    """For a node with no storage of its own, to which the pipes behind it are then added."""
    given = Row(
        network.model, "OPTIONS", ("MIN_SURFAREA", network.model.options().get("MIN_SURFAREA", "0"))
    )
    area, rim = given.number(1) or _MANHOLE_AREA / network.metres**2, tidy(lid - node.invert)
    if not _LEAST_DEPTH <= rim < math.inf:
        return None
    points = [[0.0, tidy(area)], [rim, tidy(area)]]
    return {"name": node.row.name, "floor": node.invert, "full_depth": rim, "area": points}


def _basin_table(network: Network, node: Node) -> Table | None:
    rim = tidy(node.row.number(2))
    points = area_points(network, node.row, rim) if rim >= _LEAST_DEPTH else []
    if not holds_water(points):
        return None
    areas = {tidy(depth): float(f"{area:.7g}") for depth, area in points}
    area = [list(point) for point in areas.items()]
    table = {"name": node.row.name, "floor": node.invert, "full_depth": rim, "area": area}
    try:
        BasinTable.model_validate(table)
    except ValidationError as error:
        key = next(iter(error.errors()[0]["loc"]), "area")
        raise node.row.error(f"a site file cannot hold its {key}.") from error
    return table


def set_targets(
    tables: Mapping[Node, Table],
    gated: Collection[Node],
    chosen: Mapping[str | None, float],
    notes: Notes,
) -> None:
    """`chosen` holds depths by basin name, and under None the depth for every other gated one."""
    named = {name.upper(): depth for name, depth in chosen.items() if name is not None}
    known = {node.row.key: node.row.name for node in tables}
    for name in chosen:
        if name is not None and name.upper() not in known:
            raise InputError(
                f"--target: there is no basin {name!r}. {suggest(name, known.values())}"
            )
    for node, table in tables.items():
        depth = named.get(node.row.key, chosen.get(None) if node in gated else None)
        if depth is not None and depth >= table["full_depth"]:
            raise InputError(
                f"--target: {depth:g} is not below the rim of {node.row.name!r} "
                f"({table['full_depth']:g}). Give a depth above the floor, in the model's units."
            )
        if depth is None and node in gated:
            depth = _initial_target(node, table.get("flood_depth") or table["full_depth"], notes)
        if depth is not None:
            table["target_depth"] = depth


def keep_a_pool(table: dict[str, Any], notes: Notes) -> None:
    """Half of the rain that is forecast never comes, and no gate can refill a pond."""
    if target := table.get("target_depth"):
        table["min_depth"] = tidy(_KEPT_SHARE * target)
        notes.assume("A wet pond keeps a third of its target depth in any case (min_depth).")


def _initial_target(node: Node, rim: float, notes: Notes) -> float:
    depth = max(node.row.number(3, 0.0), 0.0) if node.kind != "divider" else 0.0
    if depth < _BRIMMING * rim:
        notes.assume("A gated basin's target is its initial depth; 0 is a dry pond (see --target).")
        return depth
    notes.assume(
        f"{node} starts full to where it floods, {rim:g} deep, which leaves no room for a storm. "
        "Its target is half that."
    )
    return tidy(rim / 2)
