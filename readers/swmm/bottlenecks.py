"""The [[limits]] that keep gates from flooding the pipes below them."""

import math
from collections import defaultdict
from collections.abc import Mapping

from controller.site.structures import to_structure
from controller.site.units import UNIT_SYSTEMS
from readers.swmm.basins import Table
from readers.swmm.links import gate_table
from readers.swmm.network import Network, Node
from readers.swmm.notes import Notes
from readers.swmm.routes import Exit, Routes
from readers.swmm.runs import head_of, run_below, still_level

_HALVINGS = 16
# Under this share of the gates' flow, the pipe is more likely misread than that small.
_LEAST_SHARE = 0.01


def pipe_limits(
    network: Network,
    routes: Routes,
    basins: Mapping[Node, Table],
    gates: Mapping[Exit, Table],
    notes: Notes,
) -> list[Table]:
    """One for each set of gates that can flood a junction. `comment` says which."""
    feeders: dict[Node, list[Exit]] = defaultdict(list)
    # A limit would only keep a pump from starting.
    for way in (way for way in gates if way.link.kind != "pump"):
        for link in run_below(routes, way.beyond):
            feeders[link.start].append(way)
    least: dict[tuple[Exit, ...], tuple[float, Node]] = {}
    for node, ways in feeders.items():
        lid = routes.pipes.lid(node) if network.backwater else -math.inf
        most = sum(_most_flow(network, basins[way.basin], gates[way], lid) for way in ways)
        flow = _capacity(network, routes, basins, node, most) if most > 0 else 0.0
        if _LEAST_SHARE * most < flow < least.get(tuple(ways), (most,))[0]:
            least[tuple(ways)] = flow, node
    limits, unit = [], "ft3/s" if network.us else "m3/s"
    for group, (flow, node) in least.items():
        if any(set(group) < set(other) and cap <= flow for other, (cap, _) in least.items()):
            continue
        names, shown = [gates[way]["name"] for way in group], float(f"{flow:.3g}")
        comment = f"Over this flow, {node} floods. The flood guard may still pass it."
        limits.append({"comment": comment, "gates": names, "max_flow": shown})
        notes.assume(f"{node} floods at {shown:g} {unit}. That limits {' + '.join(names)}.")
    return limits


def _capacity(
    network: Network, routes: Routes, basins: Mapping[Node, Table], node: Node, most: float
) -> float:
    """The steady flow that brings a node to its lid, or `most` if that does not."""
    pipes, run = routes.pipes, run_below(routes, node)
    if not network.backwater:
        return min(pipes.full_flow(run[0]), most)
    level = still_level(network, basins, run[-1].end)

    def floods(flow: float) -> bool:
        return head_of(routes, run, flow, level) > pipes.lid(node)

    if not floods(most):
        return most
    low, high = 0.0, most
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if floods(middle) else (middle, high)
    return low


def _most_flow(network: Network, basin: Table, gate: Table, tailwater: float) -> float:
    units = UNIT_SYSTEMS["us" if network.us else "si"]
    structure = to_structure(gate_table(gate), basin["floor"], units)
    below = max(tailwater - basin["floor"] - gate["offset"], 0.0)
    heads = (basin["full_depth"] - gate["offset"]) * network.metres, below * network.metres
    return max(structure.flow(1.0, *heads), 0.0) / units.flow.size
