"""A small drainage network drawn from a seed, as a SWMM model: low lids, small pipes, chambers
and spillways, under storms that some of it cannot carry. Everything is in metres."""

import math
from collections import defaultdict
from random import Random
from typing import NamedTuple

from sim.faults.draw import log_uniform

_DESIGN_RAIN = 0.04 / 3600
_ROUGHNESS = 0.013
_RUNOFF_SHARE = 0.75
_HEAD = """\
[OPTIONS]
FLOW_UNITS CMS
FLOW_ROUTING DYNWAVE
START_DATE 06/01/2024
END_DATE 06/01/2024
END_TIME 20:00
WET_STEP 00:01:00
DRY_STEP 00:01:00
ROUTING_STEP 4
VARIABLE_STEP 0.75
[RAINGAGES]
GAUGE INTENSITY 0:10 1.0 TIMESERIES RAIN
"""


class _Place(NamedTuple):
    node: str
    floor: float
    depth: float


def random_network(seed: int) -> str:
    return _Drawing(Random(f"network {seed}")).text()


class _Drawing:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._rows: dict[str, list[str]] = defaultdict(list)
        basins: list[_Place] = []
        for i in range(random.randint(1, 3)):
            below = random.choice(basins) if basins and random.random() < 0.75 else None
            basins.append(self._basin(i, below))
        self._storms()

    def text(self) -> str:
        order = ["SUBCATCHMENTS", "SUBAREAS", "INFILTRATION", "JUNCTIONS", "OUTFALLS", "STORAGE"]
        # SWMM must have read a link before its section.
        order += ["CONDUITS", "ORIFICES", "WEIRS"]
        sections = {name: self._rows[name] for name in order} | self._rows
        return _HEAD + "".join(f"[{name}]\n{''.join(rows)}" for name, rows in sections.items())

    def _add(self, section: str, *words: object) -> None:
        shown = (f"{word:.6g}" if isinstance(word, float) else str(word) for word in words)
        self._rows[section].append(" ".join(shown) + "\n")

    def _basin(self, i: int, below: _Place | None) -> _Place:
        random = self._random
        floor = below.floor + below.depth * random.uniform(0.5, 1.6) if below else 100.0
        basin = _Place(f"B{i}", floor, random.uniform(1.5, 3.5))
        catchment = log_uniform(random, 2e4, 2e5)
        peak, is_chamber = _DESIGN_RAIN * catchment, random.random() < 0.25
        area = catchment * log_uniform(random, 0.012, 0.05) / basin.depth
        wet = not is_chamber and random.random() < 0.4
        start = basin.depth * random.uniform(0.15, 0.4) if wet else 0.0
        shape = (
            (0, 0, random.uniform(3, 20))
            if is_chamber
            else (0.6 * area / basin.depth, 1, 0.7 * area)
        )
        self._add("STORAGE", basin.node, floor, basin.depth, start, "FUNCTIONAL", *shape)
        inlet = basin.node
        if is_chamber or random.random() < 0.7:
            inlet = self._streets(basin, peak, start)
        hectares = catchment / _RUNOFF_SHARE / 1e4
        width = math.sqrt(hectares) * log_uniform(random, 40, 150)
        self._add("SUBCATCHMENTS", f"S{i}", "GAUGE", inlet, hectares, 70, width, 1.5, 0)
        self._add("SUBAREAS", f"S{i}", 0.013, 0.2, 1.3, 2.5, 25, "OUTLET")
        self._add("INFILTRATION", f"S{i}", 50, 5, 4, 7, 0)
        flow = peak * (
            log_uniform(random, 0.8, 2.5) if is_chamber else log_uniform(random, 0.15, 1)
        )
        self._gate(f"G{i}", basin, below, flow)
        if random.random() < 0.4:
            self._spillway(f"W{i}", basin, peak)
        return basin

    def _streets(self, basin: _Place, peak: float, water: float) -> str:
        """One or two inlets on a sewer. The lowest lid may be well under the basin's rim."""
        random, below = self._random, basin
        for k in range(random.randint(1, 2)):
            length, slope = random.uniform(40, 250), log_uniform(random, 0.001, 0.008)
            diameter = _diameter(peak * log_uniform(random, 0.7, 3), slope)
            floor = below.floor + length * slope
            lid = basin.floor + max(basin.depth * random.uniform(0.5, 1.4), water + 0.3)
            street = _Place(f"{basin.node}J{k}", floor, max(lid - floor, diameter + 0.2))
            self._add("JUNCTIONS", street.node, floor, street.depth)
            self._pipe(street.node, below.node, length, diameter)
            below = street
        return below.node

    def _gate(self, name: str, basin: _Place, below: _Place | None, flow: float) -> None:
        random = self._random
        side = math.sqrt(flow / (0.65 * math.sqrt(2 * 9.81 * basin.depth)))
        end = below or _Place(f"OUT{name}", basin.floor - random.uniform(1, 3), 0.0)
        if not below:
            self._add("OUTFALLS", end.node, end.floor, "FREE", "NO")
        if random.random() < 0.5:
            drop = (basin.floor - end.floor) * random.uniform(0.3, 0.8)
            length = random.uniform(50, 250)
            diameter = _diameter(flow * log_uniform(random, 0.25, 1.5), drop / length)
            depth = max(diameter + random.uniform(0.3, 1.5), end.depth - drop)
            manhole = _Place(f"M{name}", end.floor + drop, depth)
            self._add("JUNCTIONS", manhole.node, manhole.floor, depth)
            self._pipe(manhole.node, end.node, length, diameter)
            end = manhole
        self._add("ORIFICES", name, basin.node, end.node, "SIDE", 0, 0.65, "NO", 0)
        self._add("XSECTIONS", name, random.choice(("CIRCULAR", "RECT_CLOSED")), side, side, 0, 0)
        if random.random() < 0.15:
            self._add("CONTROLS", f"RULE {name}\nIF NODE {basin.node} DEPTH <", 0.7 * basin.depth)
            self._add("CONTROLS", f"THEN ORIFICE {name} SETTING = 0.3")
            self._add("CONTROLS", f"ELSE ORIFICE {name} SETTING = 1")

    def _spillway(self, name: str, basin: _Place, peak: float) -> None:
        random, end = self._random, f"OUT{name}"
        crest = basin.depth * random.uniform(0.55, 0.9)
        height = basin.depth - crest
        width = peak * log_uniform(random, 0.3, 2) / (1.84 * height**1.5)
        if random.random() < 0.7:
            self._add("OUTFALLS", end, basin.floor, "FREE", "NO")
            self._add("WEIRS", name, basin.node, end, "TRANSVERSE", crest, 1.84, "NO", 0, 0)
        else:
            self._add("OUTFALLS", end, basin.floor + crest - 0.5, "FREE", "NO")
            self._add("CONDUITS", name, basin.node, end, 60, 0.03, crest, 0)
        self._add("XSECTIONS", name, "RECT_OPEN", height, width, 0, 0)

    def _pipe(self, start: str, end: str, length: float, diameter: float) -> None:
        self._add("CONDUITS", f"P{start}", start, end, length, _ROUGHNESS, 0, 0)
        self._add("XSECTIONS", f"P{start}", "CIRCULAR", diameter, 0, 0, 0)

    def _storms(self) -> None:
        """One or two triangles, of 15 to 70 mm."""
        random, rates = self._random, [0.0] * 100
        for start in random.sample(range(9, 54), random.randint(1, 2)):
            steps, depth = random.randint(6, 30), log_uniform(random, 15, 70)
            weights = [min(k + 1, steps - k) for k in range(steps)]
            for k, weight in enumerate(weights):
                rates[start + k] += 6 * depth * weight / sum(weights)
        for k, rate in enumerate(rates):
            self._add("TIMESERIES", "RAIN", f"{k // 6}:{k % 6}0", rate)


def _diameter(flow: float, slope: float) -> float:
    """Of the pipe that carries the flow just full."""
    return math.pow(flow * _ROUGHNESS / (0.3117 * math.sqrt(slope)), 3 / 8)
