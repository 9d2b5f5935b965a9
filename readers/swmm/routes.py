"""Where water goes: which links drain a basin, and what it reaches next."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from readers.swmm.network import Link, Network, Node
from readers.swmm.pipes import Pipes


@dataclass(frozen=True)
class Exit:
    """A link that sets the flow out of a basin."""

    basin: Node
    link: Link
    beyond: Node
    approach: tuple[Link, ...] = ()
    """The conduits between the basin and the link."""

    @property
    def crest(self) -> float:
        return max(self.basin.invert, *(link.sill for link in (*self.approach, self.link)))


@dataclass(frozen=True)
class Reach:
    """The first basin or outfall that water comes to, and what lies on the way."""

    end: Node
    sill: float = -math.inf
    """The highest that the water must rise, before any pump."""
    flap: bool = False
    pumped: bool = False


class Routes:
    def __init__(self, network: Network, basins: Collection[Node]) -> None:
        self._network = network
        self.pipes = Pipes(network)
        self.basins = dict.fromkeys(basins)
        self._reaches: dict[Node, Reach | None] = {}

    def exits(self) -> list[Exit]:
        network = self._network
        direct = [
            Exit(basin, link, link.end) for basin in self.basins for link in network.leaving[basin]
        ]
        chambers = {way: self._through_chamber(way) for way in direct}
        feeders: dict[Link, set[Node]] = defaultdict(set)
        for way, further in chambers.items():
            for each in further:
                feeders[each.link].add(way.basin)
        found: dict[Link, Exit] = {}
        for way, further in chambers.items():
            shared = not further or len(feeders[further[0].link]) > 1
            for each in [way] if shared else further:
                found.setdefault(each.link, each)
        for basin in self.basins:
            for link in filter(self._runs_backwards, network.entering[basin]):
                found.setdefault(link, Exit(basin, link, link.start))
        return list(found.values())

    def reach(self, start: Node, avoiding: Node | None = None) -> Reach | None:
        """The end of the main path down from a node, if it has one."""
        known = self._reaches if avoiding is None else {}
        came_by: dict[Node, Link | None] = {}
        stack: list[tuple[Node, Link | None]] = [(start, None)]
        while stack:
            node, link = stack.pop()
            if node in came_by or node is avoiding:
                continue
            came_by[node] = link
            if reach := Reach(node) if self.is_end(node) else known.get(node):
                while (link := came_by[node]) is not None:
                    node = link.other(node)
                    reach = known[node] = self._extended(reach, link)
                return reach
            if node not in known:
                stack.extend((link.other(node), link) for link in reversed(self.ways(node)))
        known.update(dict.fromkeys(came_by))
        return None

    def is_end(self, node: Node) -> bool:
        return node in self.basins or node.kind == "outfall"

    def branches(self, node: Node) -> list[Node]:
        """The nodes that share a node's ordinary flow: those behind its lowest ways out."""
        ways = [link for link in self.ways(node) if link.start is node and self.reach(link.end)]
        if self._divides(node):
            ways = ways[:1]
        return [link.end for link in ways if math.isclose(link.inlet, ways[0].inlet, abs_tol=0.01)]

    def _extended(self, reach: Reach, link: Link) -> Reach:
        if link.kind == "pump":
            return Reach(reach.end, flap=True, pumped=True)
        flap = reach.flap or self._network.has_flap(link)
        return Reach(reach.end, max(reach.sill, link.sill), flap, reach.pumped)

    def _divides(self, node: Node) -> bool:
        # In a dynamic-wave model a divider is a plain junction.
        return node.kind == "divider" and not self._network.backwater

    def ways(self, node: Node) -> list[Link]:
        """The links by which water leaves a node, the likeliest first."""
        ways = sorted(self._network.leaving[node], key=lambda link: link.inlet)
        if self._divides(node):
            takes_all = node.row.word(3) == "CUTOFF" and node.row.number(4) == 0
            ways.sort(key=lambda link: (link.row.key == node.row.word(2)) != takes_all)
        return ways + list(filter(self._drawn_uphill, self._network.entering[node]))

    def _drawn_uphill(self, link: Link) -> bool:
        return self._network.backwater and link.kind == "conduit" and link.inlet < link.outlet

    def _runs_backwards(self, link: Link) -> bool:
        """Whether a conduit that is drawn into a basin really drains it."""
        if not self._drawn_uphill(link) or link.start in self.basins:
            return False
        return link.start.kind == "outfall" or any(
            other.sill < link.sill for other in self.ways(link.start) if other is not link
        )

    def _through_chamber(self, way: Exit) -> list[Exit]:
        """The links out of a junction with an opening, if the basin's water backs up from it."""
        link, approach = way.link, [way.link]
        while link.kind == "conduit" and not self.is_end(link.end):
            if self.pipes.lid(link.end) <= way.basin.invert:
                break
            onward = self._network.leaving[link.end]
            if any(other.kind in ("orifice", "weir", "outlet") for other in onward):
                return [Exit(way.basin, other, other.end, tuple(approach)) for other in onward]
            if len(onward) != 1 or onward[0] in approach:
                break
            link = onward[0]
            approach.append(link)
        return []
