"""The [[limits]] that keep gates from flooding the pipes below them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from controller.hydraulics.orifice import Orifice
from readers.swmm.basins import Table
from readers.swmm.network import Link, Network, Node
from readers.swmm.notes import Notes
from readers.swmm.outfalls import outfall_stage
from readers.swmm.routes import Exit, Routes

_HALVINGS = 16
_LONGEST_RUN = 60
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
    for way in gates:
        for link in _run(routes, way.beyond):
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


def _run(routes: Routes, node: Node) -> list[Link]:
    """The conduits below a node, for as long as its water has no other way to go."""
    run: list[Link] = []
    while not routes.is_end(node) and len(run) < _LONGEST_RUN:
        ways = routes.ways(node)
        if len(ways) != 1 or ways[0].kind != "conduit" or any(ways[0].row is k.row for k in run):
            break
        node = ways[0].other(node)
        run.append(ways[0].towards(node))
    return run


def _capacity(
    network: Network, routes: Routes, basins: Mapping[Node, Table], node: Node, most: float
) -> float:
    """The steady flow that brings a node to its lid, or `most` if that does not."""
    pipes, run = routes.pipes, _run(routes, node)
    if not network.backwater:
        return min(pipes.full_flow(run[0]), most)
    end = run[-1].end
    level = end.invert + basins.get(end, {}).get("target_depth", 0.0)
    if end.kind == "outfall":
        level = max(outfall_stage(network, end, Notes()) or level, level)

    def floods(flow: float) -> bool:
        return _head(routes, run, flow, level) > pipes.lid(node)

    if not floods(most):
        return most
    low, high = 0.0, most
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if floods(middle) else (middle, high)
    return low


def _head(routes: Routes, run: Sequence[Link], flow: float, level: float) -> float:
    """At the start of a run. A node further down that floods holds the level at its lid."""
    for link in reversed(run):
        level = routes.pipes.head_above(link, flow, min(level, routes.pipes.lid(link.end)))
    return level


def _most_flow(network: Network, basin: Table, gate: Table, tailwater: float) -> float:
    metres, crest = network.metres, basin["floor"] + gate["offset"]
    height, width = gate["height"] * metres, (gate.get("width") or gate["height"]) * metres
    orifice = Orifice(gate["mount"], gate["shape"], height, width, gate["discharge_coefficient"])
    heads = basin["full_depth"] - gate["offset"], max(tailwater - crest, 0.0)
    return max(orifice.flow(1.0, *(head * metres for head in heads)), 0.0) / metres**3
