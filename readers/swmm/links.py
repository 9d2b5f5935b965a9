"""The [[gates]] and [[outlets]] that stand for the links out of a model's basins."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from pydantic import TypeAdapter, ValidationError

from controller.hydraulics.orifice import Orifice
from controller.hydraulics.storage import StorageCurve
from controller.site.link_schema import GateTable
from controller.site.outlet_schema import OutletTable
from readers.swmm import ratings
from readers.swmm.basins import Table, tidy
from readers.swmm.machines import WEIR_TYPES, pump_keys, weir_keys
from readers.swmm.network import Link, Network, Node
from readers.swmm.notes import Notes
from readers.swmm.outfalls import outfall_stage
from readers.swmm.ratings import Rating
from readers.swmm.routes import Exit, Reach, Routes
from readers.swmm.sections import read_section

_GATE: TypeAdapter[GateTable] = TypeAdapter(GateTable)


Keys = dict[str, str | float | bool]

_COEFFICIENT = 0.65
_HEADS = 24
_HEIGHTS = 60
_LEAST_SIZE, _MOST_SIZE = 0.001, 10_000.0


def orifice_keys(network: Network, link: Link) -> Keys:
    section = network.cross_section(link)
    if section.word(1) not in ("CIRCULAR", "RECT_CLOSED"):
        raise section.error("an orifice must be CIRCULAR or RECT_CLOSED.")
    if link.row.word(3) not in ("SIDE", "BOTTOM"):
        raise link.row.error("an orifice must be SIDE or BOTTOM.")
    circular = section.word(1) == "CIRCULAR"
    return {
        "mount": link.row.word(3).lower(),
        "shape": "circular" if circular else "rectangular",
        "height": section.number(2),
        **({} if circular else {"width": section.number(3)}),
        "discharge_coefficient": link.row.number(5),
    }


def equivalent_keys(rating: Rating, deepest: float, metres: float) -> tuple[Keys, float] | None:
    """The side opening nearest to a rating in least squares, for heads up to `deepest`.

    With it comes its worst miss, as a share of the greatest flow. None if nothing flows.
    """
    heads = np.linspace(0.0, deepest, _HEADS + 1)[1:].tolist()
    flows = np.array([rating(head) for head in heads])
    if not flows.max() > 0:
        return None

    def fit(height: float) -> tuple[float, float, float, float]:
        strip = Orifice("side", "rectangular", height * metres, metres, _COEFFICIENT)
        unit = np.array([strip.flow(1.0, head * metres, 0.0) for head in heads]) / metres**3
        width = float(np.clip(unit @ flows / (unit @ unit), _LEAST_SIZE, _MOST_SIZE))
        miss = width * unit - flows
        return float(miss @ miss), float(abs(miss).max() / flows.max()), height, width

    heights = np.geomspace(deepest / _HEADS, deepest, _HEIGHTS).clip(_LEAST_SIZE)
    _, worst, height, width = min(map(fit, heights.tolist()))
    return {
        "shape": "rectangular",
        "height": float(f"{height:.4g}"),
        "width": float(f"{width:.4g}"),
        "discharge_coefficient": _COEFFICIENT,
    }, worst


class UnusableError(Exception):
    """Why a site file cannot hold a link."""


class LinkDrafter:
    """Drafts links one by one, and refuses any that would close a loop with those before it."""

    def __init__(
        self, network: Network, routes: Routes, basins: Mapping[Node, Table], notes: Notes
    ) -> None:
        self._network, self._routes, self._basins, self._notes = network, routes, basins, notes
        self._below: dict[Node, set[Node]] = defaultdict(set)
        self._stages: dict[Node, float | None] = {}

    def table(self, way: Exit, *, is_gate: bool) -> Table:
        """A gate is described as it is, and a fixed outlet as the opening nearest to it."""
        reach = self._routes.reach(way.beyond, avoiding=way.basin)
        if reach is None:
            raise UnusableError("its water reaches no outfall and no other basin")
        sink = reach.end if reach.end in self._basins else None
        if sink is not None and self._drains_to(sink, way.basin):
            raise UnusableError(f"it closes a loop, as {sink} drains to {way.basin}")
        backwater = self._network.backwater and way.link.kind != "pump"
        crest = max(way.crest, reach.sill) if sink is not None and backwater else way.crest
        is_machine = is_gate and way.link.kind != "orifice"
        if is_machine:
            # The height of a weir's opening counts from its own crest.
            crest = max(way.link.inlet, way.basin.invert)
        if way.link.kind == "pump":
            crest += max(way.link.row.number(6, 0.0), 0.0)
        offset = tidy(crest - way.basin.invert)
        if offset >= self._basins[way.basin]["full_depth"]:
            raise UnusableError(f"water would have to rise past the rim of {way.basin} to use it")
        table: Table = {"name": way.link.row.name, "from": way.basin.row.name}
        if sink is not None:
            table["to"] = sink.row.name
        if backwater:
            table |= self._water_below(way, reach, crest)
        elif sink is not None and not (is_machine and way.link.kind == "pump"):
            table["free_fall"] = True
        table["offset"] = offset
        table |= self._machine(way.link) if is_machine else self._opening(way, offset)
        _validate(table, is_gate)
        if sink is not None:
            self._below[way.basin].add(sink)
        return table

    def _drains_to(self, start: Node, goal: Node) -> bool:
        seen, edge = {start}, {start}
        while edge := {node for above in edge for node in self._below[above]} - seen:
            seen |= edge
        return goal in seen

    def _water_below(self, way: Exit, reach: Reach, crest: float) -> Keys:
        rim = way.basin.invert + self._basins[way.basin]["full_depth"]
        keys: Keys = {}
        if sink := self._basins.get(reach.end):
            if reach.pumped:
                return {"free_fall": True}
            if sink["floor"] + sink.get("target_depth", 0.0) >= rim:
                raise UnusableError(f"it runs uphill, from {way.basin} to {reach.end}")
        else:
            stage = None if reach.pumped else self._stage(reach.end)
            level = tidy(max(crest, reach.sill, crest if stage is None else stage))
            if level >= rim:
                raise UnusableError(f"the water below it stands above the rim of {way.basin}")
            if level > tidy(crest):
                keys["tailwater"] = level
        flap = any(map(self._network.has_flap, (*way.approach, way.link)))
        # A flap further down, or a dry sill, stops reverse flow as well.
        held = "tailwater" in keys and keys["tailwater"] == tidy(reach.sill)
        return keys | ({"flap": True} if flap or reach.flap or held else {})

    def _stage(self, outfall: Node) -> float | None:
        if outfall not in self._stages:
            self._stages[outfall] = outfall_stage(self._network, outfall, self._notes)
        return self._stages[outfall]

    def _machine(self, link: Link) -> Table:
        if link.kind == "weir" and link.row.word(3) not in WEIR_TYPES:
            raise UnusableError("SWMM cannot move a roadway weir")
        if link.kind == "weir":
            return weir_keys(self._network, link, self._notes)
        if link.row.word(3) in ("*", ""):
            raise UnusableError("an ideal pump passes whatever comes, so it has no flow to control")
        return pump_keys(self._network, self._routes, self._basins, link)

    def _opening(self, way: Exit, offset: float) -> Keys:
        if way.link.kind == "orifice":
            return orifice_keys(self._network, way.link)
        deepest = self._basins[way.basin]["full_depth"] - offset
        try:
            rating = self._rating(way, offset)
            found = equivalent_keys(rating, deepest, self._network.metres)
        except (ArithmeticError, ValueError) as error:
            raise UnusableError("its sizes give no finite flow") from error
        if found is None:
            raise UnusableError("it passes no water")
        keys, miss = found
        source = "an estimate by Manning's formula" if way.link.kind == "conduit" else "its rating"
        self._notes.assume(f"{way.link} is an equivalent opening, within {miss:.0%} of {source}.")
        return keys

    def _rating(self, way: Exit, offset: float) -> ratings.Rating:
        network, link = self._network, way.link
        if link.kind == "weir":
            return ratings.weir_rating(network, link)
        if link.kind == "outlet":
            return ratings.outlet_rating(network, link)
        if link.kind == "conduit":
            if (section := read_section(network, link)) is None:
                raise UnusableError("a dummy conduit has no size")
            return ratings.conduit_rating(network, link, section)
        if link.row.word(3) in ("*", ""):
            raise UnusableError("an ideal pump has no curve")
        storage = StorageCurve(self._basins[way.basin]["area"])
        return ratings.pump_rating(network, link, storage, offset)


def gate_table(table: Table) -> GateTable:
    return _GATE.validate_python(table)


def _validate(table: Table, is_gate: bool) -> None:
    try:
        (gate_table if is_gate else OutletTable.model_validate)(table)
    except ValidationError as error:
        first = error.errors()[0]
        key = " ".join(map(str, first["loc"][is_gate:])) or "description"
        raise UnusableError(f"its {key} is outside what a site file allows") from error
