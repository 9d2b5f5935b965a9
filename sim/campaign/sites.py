"""A small site drawn at random, and the SWMM model of it. Everything is in metres."""

import math
from pathlib import Path
from random import Random
from typing import Any

from controller.site.convert import to_site
from controller.site.load import SiteFile
from controller.site.schema import SiteTable
from sim.faults.draw import log_uniform

_Table = dict[str, Any]

_MOST_BASINS = 4
DATUM = 100.0
DISCHARGE_COEFFICIENT = 0.65
_IMPERVIOUS = 0.65
MODEL_HEAD = """\
[OPTIONS]
FLOW_UNITS CMS
FLOW_ROUTING DYNWAVE
START_DATE 06/01/2024
END_DATE 06/03/2024
WET_STEP 00:01:00
DRY_STEP 00:03:00
ROUTING_STEP 15
VARIABLE_STEP 0
[ORIFICES]
[WEIRS]
[PUMPS]
[EVAPORATION]
CONSTANT 2.5
[RAINGAGES]
GAUGE INTENSITY 0:15 1.0 TIMESERIES RAIN
[TIMESERIES]
RAIN 0 0
"""


_CREST_COEFFICIENT = 1.84


def random_site(random: Random, path: Path, *, machines: bool = False) -> tuple[SiteFile, str]:
    """One to four gated ponds, wet and dry, that drain through each other to rivers that flood."""
    basins: list[_Table] = []
    gates: list[_Table] = []
    for i in range(random.randint(1, _MOST_BASINS)):
        below = random.choice(basins) if basins and random.random() < 0.8 else None
        basins.append(_basin(random, f"B{i}", below))
        gates.append(_gate(random, f"G{i}", basins[-1], below))
        if machines:
            gates[-1] = as_a_machine(random, gates[-1], basins[-1])
    # The first to be drawn is an outfall, and a limit on one gate goes to the last.
    basins.reverse()
    gates.reverse()
    model = MODEL_HEAD + "".join(
        pond_rows(random, *pair) for pair in zip(basins, gates, strict=True)
    )
    document = {"name": "drawn", "units": "si", "basins": basins, "gates": gates}
    table = SiteTable.model_validate(document)
    return SiteFile(path, table, to_site(table), ()), model


def _basin(random: Random, name: str, below: _Table | None) -> _Table:
    full, area = random.uniform(1.2, 3.0), log_uniform(random, 400, 4000)
    floor = DATUM
    if below:
        # Some lie low enough for the pond below to back up into them.
        floor = below["floor"] + max(
            below["target_depth"], random.uniform(0.3, 1.5) * below["full_depth"]
        )
    return {
        "name": name,
        "floor": floor,
        "full_depth": full,
        "target_depth": full * random.uniform(0.3, 0.6) if random.random() < 0.75 else 0.0,
        "area": [[0.0, area * random.uniform(0.3, 0.9)], [full, area]],
        "catchment": area * full * random.uniform(8, 18),
    }


def _gate(random: Random, name: str, basin: _Table, below: _Table | None) -> _Table:
    full = basin["full_depth"]
    flow = basin["area"][1][1] * full / (3600 * log_uniform(random, 1.5, 8))
    side = math.sqrt(flow / (DISCHARGE_COEFFICIENT * math.sqrt(2 * 9.81 * full)))
    return {
        "name": name,
        "from": basin["name"],
        "shape": random.choice(("rectangular", "circular")),
        "height": side,
        "width": side,
        "discharge_coefficient": DISCHARGE_COEFFICIENT,
        "flap": random.random() < 0.2,
    } | ({"to": below["name"]} if below else {"tailwater": basin["floor"] - 0.5})


def pond_rows(random: Random, basin: _Table, gate: _Table, flood_chance: float = 0.6) -> str:
    """The sections of the model for one pond, its catchment and its gate."""
    name, link, ((_, bottom), (full, top)) = basin["name"], gate["name"], basin["area"]
    hectares = basin["catchment"] / _IMPERVIOUS / 10_000
    width = math.sqrt(hectares) * log_uniform(random, 40, 120)
    slope, below = (top - bottom) / full, gate.get("to", f"R{link}")
    rows = f"""\
[SUBCATCHMENTS]
S{name} GAUGE {name} {hectares} {100 * _IMPERVIOUS} {width} 1.5 0
[SUBAREAS]
S{name} 0.013 0.2 1.3 2.5 25 OUTLET
[INFILTRATION]
S{name} 50 5 4 7 0
[STORAGE]
{name} {basin["floor"]} {full} {basin["target_depth"]} FUNCTIONAL {slope} 1 {bottom} 0 1
"""
    rows += machine_rows(gate, below) if "kind" in gate else _orifice_rows(gate, below)
    if "to" in gate:
        return rows
    return rows + _river(random, f"R{link}", basin, gate["tailwater"], flood_chance)


def _orifice_rows(gate: _Table, below: str) -> str:
    shape = "CIRCULAR" if gate["shape"] == "circular" else "RECT_CLOSED"
    flap = "YES" if gate["flap"] else "NO"
    return f"""\
[ORIFICES]
{gate["name"]} {gate["from"]} {below} SIDE 0 {DISCHARGE_COEFFICIENT} {flap} 0
[XSECTIONS]
{gate["name"]} {shape} {gate["height"]} {gate["width"]} 0 0
"""


def _river(random: Random, name: str, basin: _Table, low: float, flood_chance: float) -> str:
    """It may flood once, to anywhere from the pond's floor to well over its rim."""
    peak = basin["floor"] + basin["full_depth"] * random.uniform(0, 1.4)
    if random.random() >= flood_chance:
        peak = low
    start_h, rise_h = random.uniform(1, 24), log_uniform(random, 1, 6)
    stages = [(0, low), (start_h, low), (start_h + rise_h, peak), (start_h + 3 * rise_h, low)]
    points = "".join(f"{name} {hour:.3f} {stage:.4f}\n" for hour, stage in [*stages, (99, low)])
    return f"[OUTFALLS]\n{name} {low - 0.5} TIMESERIES {name} NO\n[TIMESERIES]\n{points}"


def as_a_machine(random: Random, gate: _Table, basin: _Table) -> _Table:
    """The gate as a weir, a pump or an on-off valve, with about the capacity that it had."""
    full, kind = basin["full_depth"], random.choice(("weir", "weir", "pump", "pump", "valve"))
    flow = gate["discharge_coefficient"] * gate["height"] ** 2 * math.sqrt(2 * 9.81 * full)
    ends = {key: gate[key] for key in ("name", "from", "to", "tailwater") if key in gate}
    if kind == "valve":
        return gate | {"on_off": True}
    if kind == "weir":
        offset = basin["target_depth"] * random.uniform(0, 0.8)
        height = (full - offset) * random.uniform(0.6, 1)
        width = flow / (_CREST_COEFFICIENT * height**1.5)
        return ends | {"kind": "weir", "offset": offset, "height": height, "width": width}
    return ends | {
        "kind": "pump",
        "offset": full * random.uniform(0.05, 0.15),
        "curve": [[0.0, flow], [3 * full, 0.5 * flow], [4 * full, 0.0]],
        "min_speed": random.choice((1.0, 1.0, 0.4)),
        "min_run_s": random.choice((0.0, 300.0, 900.0)),
        "min_rest_s": random.choice((0.0, 300.0, 900.0)),
    }


def machine_rows(gate: _Table, below: str) -> str:
    """Its sections of the model, if it is a weir or a pump."""
    name, ends = gate["name"], f"{gate['name']} {gate['from']} {below}"
    if gate["kind"] == "weir":
        return (
            f"[WEIRS]\n{ends} TRANSVERSE {gate['offset']} {_CREST_COEFFICIENT} NO\n"
            f"[XSECTIONS]\n{name} RECT_OPEN {gate['height']} {gate['width']} 0 0\n"
        )
    points = " ".join(f"{lift} {flow}" for lift, flow in gate["curve"])
    return f"[PUMPS]\n{ends} {name} OFF\n[CURVES]\n{name} PUMP3 {points}\n"
