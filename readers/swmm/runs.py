"""The run of conduits below a node, and the level that a steady flow raises at its head."""

from collections.abc import Mapping, Sequence

from readers.swmm.basins import Table
from readers.swmm.network import Link, Network, Node
from readers.swmm.notes import Notes
from readers.swmm.outfalls import outfall_stage
from readers.swmm.routes import Routes

_LONGEST_RUN = 60


def run_below(routes: Routes, node: Node) -> list[Link]:
    """The conduits, as if drawn downstream, for as long as the water has no other way to go."""
    run: list[Link] = []
    while not routes.is_end(node) and len(run) < _LONGEST_RUN:
        ways = routes.ways(node)
        if len(ways) != 1 or ways[0].kind != "conduit" or any(ways[0].row is k.row for k in run):
            break
        node = ways[0].other(node)
        run.append(ways[0].towards(node))
    return run


def still_level(network: Network, basins: Mapping[Node, Table], node: Node) -> float:
    """With no flow: a basin's target, an outfall's stage, or else the node's floor."""
    level: float = node.invert + basins.get(node, {}).get("target_depth", 0.0)
    stage = outfall_stage(network, node, Notes()) if node.kind == "outfall" else None
    return level if stage is None else max(stage, level)


def head_of(routes: Routes, run: Sequence[Link], flow: float, level: float) -> float:
    """Against that level at its end. A node on the way that floods holds the level at its lid."""
    for link in reversed(run):
        level = routes.pipes.head_above(link, flow, min(level, routes.pipes.lid(link.end)))
    return level
