"""Weirs and pumps pass what SWMM says, and any of them can be chosen as a gate."""

from itertools import product

import pytest
from pytest import approx

from hal.errors import InputError
from readers.swmm.working_copy import start_engine, working_copy
from tests.support.models import imported
from tests.support.town import POND, PUMPED

LAKES = "Pond 100 6 {} FUNCTIONAL 0 0 1e9|Low 100 30 {} FUNCTIONAL 0 0 1e9"


def compare_flows(folder, units, sections, depths, settings):
    """Yields the flow by the site file and by SWMM, at each pair of depths and each setting."""
    network = {"units": units, "orifices": "Last Low Out SIDE 0 0.65"} | sections
    site_file, _ = imported(folder, ["X"], storage=LAKES.format(0, 0), **network)
    (gate,), model = site_file.site.gates, working_copy(site_file)
    for pair in depths:
        model.sections["STORAGE"] = LAKES.format(*pair).split("|")
        with start_engine(site_file, model) as engine:
            for setting in settings:
                engine.set_opening(0, setting)
                engine.advance(20)
                heads = gate.heads(
                    [f + d for f, d in zip(engine.floors(), engine.depths(), strict=True)]
                )
                flow = gate.structure.flow(setting, *heads)
                yield flow, engine.flows()[0]
                if flow > 0:
                    least = gate.structure.setting_for(flow, *heads)
                    assert least <= setting + 1e-6
                    assert gate.structure.flow(least, *heads) == approx(flow, rel=1e-4)


@pytest.mark.parametrize("units", ["CFS", "LPS"])
@pytest.mark.parametrize(
    ("weir", "section"),
    [
        ("TRANSVERSE 1 3.3 NO", "RECT_OPEN 3 4 0 0"),
        ("TRANSVERSE 1 1.8 NO 2 0 NO", "RECT_OPEN 3 4 0 0"),
        ("TRANSVERSE 1 1.8 YES", "RECT_OPEN 3 4 0 0"),
        ("SIDEFLOW 1 1.8 NO 1", "RECT_OPEN 3 4 0 0"),
        ("V-NOTCH 1 1.4 NO", "TRIANGULAR 3 4 0 0"),
        ("V-NOTCH 1 1.4 YES 0 1.4", "TRIANGULAR 3 4 0 0"),
        ("TRAPEZOIDAL 1 1.8 NO 0 1.3", "TRAPEZOIDAL 3 2 1 2"),
    ],
)
def test_weirs(tmp_path, units, weir, section):
    sections = {"weirs": f"X Pond Low {weir}", "xsections": f"X {section}"}
    depths = product((1.5, 2.8, 3.9, 5.5), (0, 2.5, 4.5))
    for ours, theirs in compare_flows(tmp_path, units, sections, depths, (0, 0.2, 0.6, 0.9, 1)):
        assert ours == approx(theirs, rel=0.01, abs=1e-6)


@pytest.mark.parametrize("units", ["CFS", "LPS"])
@pytest.mark.parametrize(
    "curve",
    [
        "PUMP1 2e9 3 4e9 5",
        "PUMP2 2 3 4 5 5 6",
        "PUMP3 2 7 8 5.5 14 1",
        "PUMP4 1 0 2 3 5 4",
        "PUMP5 0 8 8 5.5 14 0",
    ],
)
def test_pumps(tmp_path, units, curve):
    sections = {"pumps": "X Pond Low C OFF", "curves": f"C {curve}"}
    depths = product((0.5, 1.5, 3, 5.5), (0, 6, 12, 20))
    for ours, theirs in compare_flows(tmp_path, units, sections, depths, (0, 0.5, 0.8, 1)):
        assert ours == approx(theirs, rel=0.01, abs=1e-6)


def test_a_pump_lifts_against_the_friction_of_its_force_main(tmp_path):
    main = {
        "storage": "POND 100 6 3 FUNCTIONAL 0 0 1e8",
        "junctions": "MAIN 100 2 0 100",
        "outfalls": "CREEK 106 FREE NO",
        "pumps": "PUMP POND MAIN LIFT OFF",
        "conduits": "PIPE MAIN CREEK 300 0.013 0 0",
        "xsections": "PIPE CIRCULAR 1 0 0 0",
    }
    site_file, _ = imported(tmp_path, **PUMPED | main)
    (pump,) = site_file.site.gates
    with start_engine(site_file, working_copy(site_file)) as engine:
        engine.set_opening(0, 1)
        engine.advance(1800)
        heads = pump.heads([engine.floors()[0] + engine.depths()[0]])
        assert pump.structure.flow(1, *heads) == approx(engine.flows()[0], rel=0.05)


WEIR = {
    "outfalls": "CREEK 94 FREE|DITCH 94 FREE",
    "weirs": "CREST POND DITCH TRANSVERSE 2 3.33",
    "xsections": "CREST RECT_OPEN 4 3 0 0",
}
RULE = {"controls": "RULE R|IF NODE POND DEPTH > 3|THEN WEIR CREST SETTING = 1"}


@pytest.mark.parametrize(
    ("model", "chosen"),
    [
        (POND | WEIR | RULE, ["VALVE"]),
        (POND | WEIR | RULE | {"orifices": ""}, ["CREST"]),
        (PUMPED, ["PUMP"]),
        (PUMPED | {"junctions": "END 99 9", "orifices": "STUB POND END SIDE 0 0.65"}, ["PUMP"]),
    ],
)
def test_without_names_orifices_come_first_and_then_pumps_and_what_rules_move(
    tmp_path, model, chosen
):
    assert [gate.name for gate in imported(tmp_path, **model)[0].site.gates] == chosen


@pytest.mark.parametrize(
    ("model", "gates", "reason"),
    [
        (POND | WEIR | {"orifices": ""}, None, "Name any of these with --gates: 'CREST'"),
        (PUMPED | {"pumps": "PUMP POND CREEK * ON"}, None, "ideal pump"),
        (POND | WEIR | {"weirs": "CREST POND CREEK ROADWAY 2 3"}, ["CREST"], "roadway"),
        (
            PUMPED | {"outfalls": "CREEK 190 FREE", "curves": "LIFT PUMP3 0 7 9 0"},
            None,
            "cannot lift",
        ),
    ],
)
def test_a_refusal_gives_the_true_reason(tmp_path, model, gates, reason):
    with pytest.raises(InputError, match=reason):
        imported(tmp_path, gates, **model)


def test_a_well_too_small_to_control_is_left_to_its_own_switch(tmp_path):
    site_file, notes = imported(tmp_path, **PUMPED | {"storage": "POND 100 6 2 FUNCTIONAL 0 0 50"})
    assert site_file.site.gates[0].actuator.cuts_out
    assert site_file.site.stays_open(0)
    assert "low-level switch" in notes
