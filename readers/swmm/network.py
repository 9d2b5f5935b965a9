"""A SWMM model's nodes and links, in its own units, with every offset made an elevation."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from controller.site.units import FOOT
from hal.errors import InputError, suggest
from hal.swmm.engine import FLOW_UNITS
from hal.swmm.inp import Inp

_NODES = {
    "JUNCTIONS": "junction",
    "OUTFALLS": "outfall",
    "DIVIDERS": "divider",
    "STORAGE": "storage",
}
# Each kind of link, and the column of its inlet's offset.
_LINKS = {
    "CONDUITS": ("conduit", 5),
    "ORIFICES": ("orifice", 4),
    "WEIRS": ("weir", 4),
    "OUTLETS": ("outlet", 3),
    "PUMPS": ("pump", None),
}


class FlawError(InputError):
    """In one row of a model. A part that no gate needs is left out for it, if SWMM accepts it."""

    def __init__(self, path: Path, flaw: str) -> None:
        super().__init__(f"{path}: {flaw} Correct the model.")
        self.flaw = flaw


@dataclass(frozen=True)
class Row:
    """One line of a section, which knows its place for error messages."""

    model: Inp
    section: str
    words: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.words[0]

    @property
    def key(self) -> str:
        """SWMM's names ignore case."""
        return self.word(0)

    def word(self, column: int) -> str:
        return self.words[column].upper() if column < len(self.words) else ""

    def number(self, column: int, default: float | None = None) -> float:
        word = self.word(column)
        if not word and default is not None:
            return default
        if not word and column < len(self.words):
            return 0.0  # as SWMM reads ""
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:
            found = f"{self.words[column]!r:.40}" if word else "missing"
            raise self.error(f"item {column + 1} should be a number such as 1.5, and is {found}.")
        return value

    def error(self, cause: str) -> FlawError:
        return FlawError(self.model.path, f"[{self.section}] {self.name!r:.60}: {cause}")


@dataclass(frozen=True, eq=False)
class Node:
    kind: str
    row: Row
    invert: float

    def __str__(self) -> str:
        return f"{self.kind} {self.row.name!r}"


@dataclass(frozen=True, eq=False)
class Link:
    kind: str
    row: Row
    start: Node
    end: Node
    inlet: float
    """Elevation of its lowest point at the start."""
    outlet: float

    def __str__(self) -> str:
        return f"{self.kind} {self.row.name!r}"

    @property
    def sill(self) -> float:
        """The elevation that water must reach to pass."""
        return max(self.inlet, self.outlet)

    def other(self, node: Node) -> Node:
        return self.end if node is self.start else self.start

    def towards(self, node: Node) -> "Link":
        """The same link, as if it were drawn to end there."""
        if node is self.end:
            return self
        return Link(self.kind, self.row, self.end, self.start, self.outlet, self.inlet)


class Network:
    def __init__(self, model: Inp) -> None:
        self.model = model
        options = {key: value.upper() for key, value in model.options().items()}
        self.flow_units = options.get("FLOW_UNITS", "CFS")
        if self.flow_units not in FLOW_UNITS:
            raise Row(model, "OPTIONS", ("FLOW_UNITS",)).error(
                f"{self.flow_units!r:.40} is not one of {', '.join(FLOW_UNITS)}."
            )
        self.us = self.flow_units in ("CFS", "GPM", "MGD")
        self.metres = FOOT if self.us else 1.0
        """The size of the model's unit of length."""
        self.flow_scale = FLOW_UNITS[self.flow_units] / self.metres**3
        """From the model's flows to cubic lengths per second."""
        self.backwater = options.get("FLOW_ROUTING", "DYNWAVE").startswith(("DYNWAVE", "DW"))
        self._elevations = options.get("LINK_OFFSETS", "").startswith("ELEV")
        self.nodes: dict[str, Node] = {}
        for section, kind in _NODES.items():
            for row in self.rows(section):
                _require_new(row, row.key in self.nodes)
                self.nodes[row.key] = Node(kind, row, row.number(1))
        self.links: dict[str, Link] = {}
        self.leaving: dict[Node, list[Link]] = defaultdict(list)
        self.entering: dict[Node, list[Link]] = defaultdict(list)
        for section, (kind, column) in _LINKS.items():
            for row in self.rows(section):
                _require_new(row, row.key in self.links)
                link = self.links[row.key] = self._link(kind, row, column)
                self.leaving[link.start].append(link)
                self.entering[link.end].append(link)
        self._sections = {row.key: row for row in self.rows("XSECTIONS")}
        self._losses = {row.key: row for row in self.rows("LOSSES")}
        self._curves: dict[str, list[Row]] = defaultdict(list)
        for row in self.rows("CURVES"):
            self._curves[row.key].append(row)

    def rows(self, section: str) -> Iterator[Row]:
        return (Row(self.model, section, tuple(words)) for words in self.model.rows(section))

    def cross_section(self, link: Link) -> Row:
        if link.row.key not in self._sections:
            raise link.row.error("it has no line in [XSECTIONS].")
        return self._sections[link.row.key]

    def has_flap(self, link: Link) -> bool:
        """Whether anything stops water running back through the link."""
        if link.kind == "pump" or any(
            node.kind == "outfall" and "YES" in (node.row.word(3), node.row.word(4))
            for node in (link.start, link.end)
        ):
            return True
        if link.kind == "conduit":
            return link.row.key in self._losses and self._losses[link.row.key].word(4) == "YES"
        formula = link.kind == "outlet" and link.row.word(4).startswith("FUNCTIONAL")
        return link.row.word(7 if formula else 6) == "YES"

    def minor_loss(self, conduit: Link) -> float:
        row = self._losses.get(conduit.row.key)
        return sum(row.number(column) for column in (1, 2, 3)) if row else 0.0

    def curve(self, user: Row, column: int) -> tuple[str, list[tuple[float, float]]]:
        """The type and the points of the curve that a row names."""
        rows = self._curves.get(user.word(column))
        if not rows:
            raise user.error(f"its curve {user.word(column)!r:.60} is not in [CURVES].")
        points: list[tuple[float, float]] = []
        for row in rows:
            first = 2 if row.word(1)[:1].isalpha() else 1
            for i in range(first, len(row.words), 2):
                if points and row.number(i) <= points[-1][0]:
                    raise row.error(f"its first column must rise, and does not at {row.word(i)}.")
                points.append((row.number(i), row.number(i + 1)))
        if not points:
            raise rows[0].error("it has no points.")
        return rows[0].word(1), points

    def node(self, user: Row, column: int) -> Node:
        key = user.word(column)
        if key not in self.nodes:
            names = [node.row.name for node in self.nodes.values()]
            raise user.error(f"there is no node {key!r:.60}. {suggest(key, names)}")
        return self.nodes[key]

    def _link(self, kind: str, row: Row, column: int | None) -> Link:
        start, end = self.node(row, 1), self.node(row, 2)
        inlet = start.invert if column is None else self._elevation(row, column, start)
        if kind == "conduit":
            return Link(kind, row, start, end, inlet, self._elevation(row, 6, end))
        if kind != "pump" and self.backwater:
            # SWMM lifts a crest that lies below the next node's floor.
            inlet = max(inlet, end.invert)
        return Link(kind, row, start, end, inlet, inlet)

    def _elevation(self, row: Row, column: int, node: Node) -> float:
        if row.word(column) == "*":
            return node.invert
        return max(node.invert, row.number(column) + (0 if self._elevations else node.invert))


def _require_new(row: Row, seen: bool) -> None:
    if seen:
        raise row.error("this name is used twice (SWMM ignores case).")
