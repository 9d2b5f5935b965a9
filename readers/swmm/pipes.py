"""What a model's conduits hold and carry, and how high water can stand at its nodes."""

import math
from contextlib import suppress

import numpy as np

from hal.errors import InputError
from readers.swmm.network import Link, Network, Node
from readers.swmm.sections import GRAVITY, Section, read_section

_HALVINGS = 14
_SLICES = (np.arange(10) + 0.5) / 10


class Pipes:
    """A conduit that cannot be read holds nothing and hinders nothing. SWMM is the judge of it."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._gravity = GRAVITY / network.metres
        self._ponding = network.model.options().get("ALLOW_PONDING", "").upper() == "YES"
        self._sections: dict[str, Section | None] = {}
        self._lids: dict[Node, float] = {}

    def section(self, link: Link) -> Section | None:
        if (key := link.row.key) not in self._sections:
            self._sections[key] = None
            with suppress(InputError):
                if link.kind == "conduit" and link.row.number(3) > 0:
                    found = read_section(self._network, link)
                    self._sections[key] = found if found and found.conveyances[-1] > 0 else None
        return self._sections[key]

    def lid(self, node: Node) -> float:
        """The elevation at which a node floods."""
        if node not in self._lids:
            self._lids[node] = math.inf
            with suppress(InputError):
                self._lids[node] = self._lid(node)
        return self._lids[node]

    def held(self, link: Link, level: float) -> float:
        """The volume of still water in a conduit."""
        if not (section := self.section(link)):
            return 0.0
        depths = level - link.inlet + (link.inlet - link.outlet) * _SLICES
        return link.row.number(3) * float(np.interp(depths, section.depths, section.areas).mean())

    def full_flow(self, link: Link) -> float:
        """Running just full on its own slope, or its `MaxFlow` if that is less."""
        if not (section := self.section(link)):
            return math.inf
        slope = abs(link.inlet - link.outlet) / link.row.number(3)
        return min(section.conveyance(section.height) * math.sqrt(slope), self._cap(link))

    def friction(self, link: Link, flow: float) -> float:
        """The head that a flow loses in a full conduit."""
        section = self.section(link)
        return self._loss(link, section, flow, section.height) if section else 0.0

    def head_above(self, link: Link, flow: float, below: float) -> float:
        """The level at a conduit's start that drives a steady flow against the level below."""
        if not (section := self.section(link)):
            return -math.inf
        if flow > self._cap(link):
            return math.inf
        end_depth = max(below - link.outlet, section.critical_depth(flow, self._gravity))
        end, full = link.outlet + end_depth, section.height

        def needed(head: float) -> float:
            depth = (min(head - link.inlet, full) + min(end_depth, full)) / 2
            return end + self._loss(link, section, flow, depth)

        low = max(link.inlet, end)
        high = max(link.inlet + full, low)
        if needed(high) >= high:
            return needed(high)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if needed(middle) > middle else (low, middle)
        return high

    def _loss(self, link: Link, section: Section, flow: float, depth: float) -> float:
        # A pipe that is nearly full would carry a little more, but any wave fills it.
        conveyance = min(section.conveyance(depth), section.conveyance(section.height))
        slope = (flow / max(conveyance, 1e-9)) ** 2
        speed = flow / max(section.area(depth), 1e-9)
        minor = self._network.minor_loss(link) * speed**2 / (2 * self._gravity)
        return link.row.number(3) * slope + minor

    def _cap(self, link: Link) -> float:
        return link.row.number(8, 0.0) * self._network.flow_scale or math.inf

    def _lid(self, node: Node) -> float:
        network = self._network
        if node.kind == "outfall":
            return math.inf
        if node.kind == "storage":
            sealed = node.row.number(6 if node.row.word(4).startswith("TABULAR") else 8, 0.0)
            return node.invert + node.row.number(2) + sealed
        own = {"OVERFLOW": 4, "WEIR": 7}.get(node.row.word(3), 5) if node.kind == "divider" else 2
        tops = [node.invert + node.row.number(own, 0.0)]
        # SWMM raises a junction to the crown of its highest link.
        for link in (*network.leaving[node], *network.entering[node]):
            floor = link.inlet if link.start is node else link.outlet
            if section := self.section(link):
                tops.append(floor + section.height)
            elif (
                link.kind in ("orifice", "weir")
                and link.start is node
                and link.row.word(3) != "BOTTOM"
            ):
                tops.append(floor + network.cross_section(link).number(2, 0.0))
        ponds = self._ponding and node.row.number(own + 3, 0.0) > 0
        return max(tops) + (0.0 if ponds else node.row.number(own + 2, 0.0))
