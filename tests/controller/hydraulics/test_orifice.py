import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyswmm import Links, Simulation

from controller.hydraulics.orifice import Orifice

KINDS = list(itertools.product(["side", "bottom"], ["rectangular", "circular"], [False, True]))
OPENINGS = [0.001, 0.003, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.25, 0.5, 0.8, 0.97, 1.0]
HEADS = {
    "free drop": (2.0, -0.5),
    "low tailwater": (2.0, 0.1),
    "drowned": (2.0, 1.4),
    "barely any head": (1.5, 1.49),
    "weir": (0.21, -0.5),
    "shallow weir": (0.035, -0.5),
    "weir with tailwater": (0.21, 0.07),
    "drowned weir": (0.21, 0.195),
    "reversed": (0.9, 1.7),
    "reversed into a dry basin": (-0.3, 1.1),
    "reversed weir": (0.05, 0.14),
    "dry": (-0.1, -0.5),
    "level": (1.0, 1.0),
}
CREST = 1.0


def make(mount, shape, flap=False, height=0.6, width=0.9, coefficient=0.65):
    return Orifice(
        mount, shape, height, height if shape == "circular" else width, coefficient, flap
    )


def swmm_flows(orifice, cases, folder):
    """One orifice for each case, between two basins so vast that their levels stand still."""
    section = "CIRCULAR" if orifice.shape == "circular" else "RECT_CLOSED"
    lines = [
        "[OPTIONS]\nFLOW_UNITS CMS\nFLOW_ROUTING DYNWAVE\nROUTING_STEP 1\nVARIABLE_STEP 0",
        "START_DATE 01/01/2020\nEND_DATE 01/01/2020\nEND_TIME 00:01:00\nREPORT_STEP 00:01:00",
        "[OUTFALLS]\nout 0 FREE\n[STORAGE]",
    ]
    for i, (_, up, down) in enumerate(cases):
        lines += [
            f"{n}{i} 0 9 {CREST + h} FUNCTIONAL 0 0 1e10" for n, h in (("u", up), ("d", down))
        ]
    lines.append("[ORIFICES]")
    flap = "YES" if orifice.flap else "NO"
    rest = f"{orifice.mount} {CREST} {orifice.discharge_coefficient} {flap} 0"
    lines += [f"g{i} u{i} d{i} {rest}" for i in range(len(cases))]
    lines.append("[XSECTIONS]")
    lines += [f"g{i} {section} {orifice.height} {orifice.width} 0 0" for i in range(len(cases))]
    model = folder / "orifices.inp"
    model.write_text("\n".join(lines) + "\n")
    with Simulation(str(model)) as simulation:
        links = Links(simulation)
        gates = [links[f"g{i}"] for i in range(len(cases))]
        for _ in zip(range(20), simulation, strict=False):
            for gate, (opening, _, _) in zip(gates, cases, strict=True):
                gate.target_setting = opening
        return [gate.flow for gate in gates]


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("size", [(0.6, 0.9, 0.65), (1.3, 0.3, 0.45)], ids=["wide", "tall"])
def test_flow_matches_swmm_in_every_regime(kind, size, tmp_path):
    orifice = make(*kind, *size)
    cases = [(opening, *heads) for opening in [0.0, *OPENINGS] for heads in HEADS.values()]
    for case, expected in zip(cases, swmm_flows(orifice, cases, tmp_path), strict=True):
        assert orifice.flow(*case) == pytest.approx(expected, rel=0.02, abs=1e-9), case


@st.composite
def situations(draw):
    """An orifice with a forward head on it."""
    lengths = st.floats(0.05, 3.0)
    kind = draw(st.sampled_from(KINDS))
    orifice = make(*kind, draw(lengths), draw(lengths), draw(st.floats(0.3, 1.0)))
    upstream = orifice.height * draw(st.floats(0.001, 1.0) | st.floats(1.0, 10.0))
    return orifice, upstream, upstream * draw(st.floats(-1.0, 0.999))


@given(situations(), st.floats(1e-6, 1.0))
def test_a_flow_comes_back_from_an_opening_no_larger(situation, opening):
    orifice, *heads = situation
    flow = orifice.flow(opening, *heads)
    found = orifice.setting_for(flow, *heads)
    # The two flows differ only where the law jumps over the one asked for.
    assert orifice.flow(found, *heads) <= flow * (1 + 1e-6)
    assert max(orifice.flow(x, *heads) for x in (found, found * (1 + 1e-9))) >= flow * (1 - 1e-6)
    assert found <= opening * (1 + 1e-6)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_opening_never_passes_more_than_asked_and_none_smaller_would_do(kind):
    random = np.random.default_rng(0)
    grid = np.linspace(0, 1, 201).tolist()
    for _ in range(150):
        orifice = make(*kind, *random.uniform([0.1, 0.1, 0.3], [2, 2, 1]).tolist())
        up = orifice.height * 10 ** random.uniform(-2, 0.5)
        down = up * random.choice([-1, random.uniform(0, 1), random.uniform(0.85, 1)]).item()
        flows = [orifice.flow(opening, up, down) for opening in grid]
        for share in (1e-6, *random.uniform(0, 1, 4), 0.95, 0.99, 0.9999, 1.0, 1.001, 2.0):
            asked = share * max(flows)
            found = orifice.setting_for(asked, up, down)
            assert 0 < found <= 1
            assert orifice.flow(found, up, down) <= asked * (1 + 1e-6)
            if orifice.flow(found, up, down) < asked * (1 - 1e-6) and found < 1:
                assert orifice.flow(found * (1 + 1e-9), up, down) > asked  # only a jump excuses it
            smaller = [flow for x, flow in zip(grid, flows, strict=True) if x < found - 1e-9]
            assert max(smaller, default=0) <= asked * (1 + 1e-6)


def test_a_flow_inside_the_jump_stops_short_of_it():
    gate, heads = make("side", "rectangular"), (0.3, 0.297)
    full, weir = gate.flow(0.499999, *heads), gate.flow(0.500001, *heads)
    assert weir > 1.2 * full
    opening = gate.setting_for((full + weir) / 2, *heads)
    assert gate.flow(opening, *heads) == pytest.approx(full, rel=1e-5)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_requests_that_cannot_be_met(kind):
    gate = make(*kind)
    for flow, *heads in [(0, 2, 0), (0.1, 1, 2), (-0.1, 2, 1), (math.nan, 2, 0), (1, math.nan, 0)]:
        assert gate.setting_for(flow, *heads) == 0
    for flow, *heads in [(99, 2, 0), (99, 0.1, 0), (math.inf, 2, 0), (0.1, -0.1, -1), (0.1, 1, 1)]:
        assert gate.setting_for(flow, *heads) == 1


def test_backflow_mirrors_forward_flow_unless_a_flap_stops_it():
    gate, flapped = make("side", "circular"), make("side", "circular", flap=True)
    assert gate.setting_for(gate.flow(0.4, 1, 2), 1, 2) == pytest.approx(0.4)
    assert gate.flow(0.4, 1, 2) == -gate.flow(0.4, 2, 1)
    assert flapped.flow(0.4, 1, 2) == flapped.setting_for(-0.1, 1, 2) == 0


def test_free_fall_ignores_the_water_below():
    plain = Orifice("side", "rectangular", 0.5, 0.5, 0.65)
    free = Orifice("side", "rectangular", 0.5, 0.5, 0.65, free_fall=True)
    flow = plain.flow(0.4, 2.0, -1.0)
    assert free.flow(0.4, 2.0, 3.0) == flow
    assert free.flow(0.4, -0.1, 3.0) == 0
    assert free.setting_for(flow, 2.0, 3.0) == pytest.approx(0.4)
    assert free.setting_for(-flow, 2.0, 3.0) == 0
