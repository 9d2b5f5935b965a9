"""A drawn site's gate as a weir, a pump or an on-off valve. Everything is in metres."""

import math
from random import Random
from typing import Any

_Table = dict[str, Any]

_CREST_COEFFICIENT = 1.84


def as_a_machine(random: Random, gate: _Table, basin: _Table) -> _Table:
    """With about the capacity that it had."""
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
