"""What a high basin backs up into: the pipes that add to its storage, and the lids that flood."""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from controller.hydraulics.storage import StorageCurve
from controller.site.model import DOWNPOUR
from readers.swmm.basins import Table, tidy
from readers.swmm.network import Link, Network, Node
from readers.swmm.notes import Notes
from readers.swmm.routes import Exit, Routes

# Of the basin's own volume. Pipes that hold less are not worth a longer table.
_LEAST_PIPE_SHARE = 0.2
_LEVELS = 16
_LEAST_FLOOD_SHARE = 0.1


class Backwater(NamedTuple):
    """Depths are the basin's."""

    pipes: list[Link]
    """The conduits that fill with the basin, short of the next basin up."""
    tanks: list[tuple[float, Node]]
    """The storage nodes at the ends of those, and the depth at which each begins to fill."""
    lid: tuple[float, Node] | None
    """The least depth at which still water floods a node."""
    storm_lid: tuple[float, Node] | None
    """The same with a downpour in the pipes, whose friction lifts the water on the way up."""


class _Step(NamedTuple):
    node: Node
    friction: float = 0.0
    drowned_from: float = -math.inf
    """Until the basin stands this high, the flow falls freely somewhere and is not held back."""
    is_own: bool = True


def backwater(
    network: Network,
    routes: Routes,
    basin: Node,
    exits: Sequence[Exit],
    drained: Mapping[Node, float],
) -> Backwater:
    """`exits` are its own and every gate, which shuts against a reverse head.

    `drained` is the catchment above each node.
    """
    pipes = routes.pipes
    own = list(dict.fromkeys(link for way in exits if way.basin is basin for link in way.approach))
    ways_out = {
        *own,
        *(
            way.link
            for way in exits
            if way.link.kind != "conduit" or routes.reach(way.beyond, avoiding=basin)
        ),
    }
    order, seen, lids, storm_lids = count(), set(), [], []
    queue = [(basin.invert, next(order), _Step(basin))]
    queue += [(max(link.sill, basin.invert), next(order), _Step(link.end)) for link in own]
    heapq.heapify(queue)
    tanks = []
    while queue:
        sill, _, step = heapq.heappop(queue)
        if step.node in seen:
            continue
        seen.add(step.node)
        if step.node is not basin:
            lid = pipes.lid(step.node)
            lids.append((max(lid, sill) - basin.invert, step.node))
            in_storm = max(lid - step.friction, min(step.drowned_from, lid), sill)
            storm_lids.append((in_storm - basin.invert, step.node))
            if step.is_own and step.node.kind == "storage":
                tanks.append((sill - basin.invert, step.node))
        is_own = step.is_own and (step.node is basin or step.node not in routes.basins)
        # Without the dynamic wave, water backs up only from a gate to the basin that it drains.
        for link in (
            _backs_up_through(network, routes, basin, step.node) if network.backwater else ()
        ):
            above = link.other(step.node)
            if link in ways_out or above in seen:
                continue
            # A flap keeps the basin's water out, but what drains from above still cannot leave.
            section, fills = (
                pipes.section(link),
                is_own and link.kind == "conduit" and not network.has_flap(link),
            )
            own += [link] if fills and section else []
            flow = DOWNPOUR / network.metres * drained[above] or pipes.full_flow(link)
            crown = link.towards(step.node).outlet + (section.height if section else 0.0)
            drowned_from = max(step.drowned_from, crown - step.friction)
            further = _Step(above, step.friction + pipes.friction(link, flow), drowned_from, fills)
            heapq.heappush(queue, (max(sill, link.sill), next(order), further))
    lowest = (min(found, key=lambda lid: lid[0], default=None) for found in (lids, storm_lids))
    return Backwater(own if network.backwater else [], tanks, *lowest)


def _backs_up_through(network: Network, routes: Routes, basin: Node, node: Node) -> Iterator[Link]:
    """Whichever way they are drawn, the links at a node that lead to no way out."""
    for link in network.entering[node]:
        # A node under the basin's floor can never drain to it.
        if link.kind != "pump" and basin.invert < routes.pipes.lid(link.start) < math.inf:
            yield link
    for link in network.leaving[node]:
        if link.kind == "conduit" and routes.reach(link.end, avoiding=basin) is None:
            yield link


def add_pipe_storage(
    routes: Routes,
    basin: Node,
    table: Table,
    found: Backwater,
    merged: Mapping[Node, Table],
    notes: Notes,
) -> None:
    """`merged` are the storage nodes that are part of another's pool."""
    tanks = [(n.invert, StorageCurve(merged[n]["area"])) for _, n in found.tanks if n in merged]

    def held(depth: float) -> float:
        level = basin.invert + depth
        in_tanks = sum(storage.volume(max(level - floor, 0.0)) for floor, storage in tanks)
        return in_tanks + sum(routes.pipes.held(link, level) for link in found.pipes)

    rim, own = table["full_depth"], StorageCurve(table["area"])
    in_pipes = held(rim) - held(0.0)
    if in_pipes <= _LEAST_PIPE_SHARE * own.volume(rim):
        return
    grid = np.linspace(0.0, rim, _LEVELS + 1)
    surfaces = np.gradient([held(depth) for depth in grid], grid)
    depths = sorted({tidy(depth) for depth in (*grid.tolist(), *(d for d, _ in table["area"]))})
    areas = [own.area(depth) + float(np.interp(depth, grid, surfaces)) for depth in depths]
    table["area"] = [[depth, float(f"{a:.5g}")] for depth, a in zip(depths, areas, strict=True)]
    notes.assume(
        f"The pipes behind {basin} hold {in_pipes / own.volume(rim):.1f} times as much as it does, "
        "and count as its storage."
    )


def add_lid(basin: Node, table: Table, found: Backwater, notes: Notes) -> None:
    if found.lid is None or found.lid[0] >= table["full_depth"]:
        return
    depth, node = found.lid
    notes.assume(f"{node} floods when {basin} is {depth:g} deep. That sets its flood_depth.")
    table["flood_depth"] = tidy(max(depth, _LEAST_FLOOD_SHARE * table["full_depth"]))
