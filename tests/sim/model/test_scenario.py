"""A user's own model, as it comes."""

import pytest

from controller.site.load import load_site
from hal.errors import InputError
from hal.swmm.inp import Inp
from hal.swmm.rules import set_aside_rules
from sim.model.scenario import model_rain, open_engine
from tests.support.command import stormgate
from tests.support.sites import edited

RULES = """
[CONTROLS]
RULE SHUT
IF NODE WEST DEPTH >= 0
THEN ORIFICE v2 SETTING = 0
AND ORIFICE PIPE SETTING = 0.5
ELSE ORIFICE V2 SETTING = 1
PRIORITY 2
RULE OURS_ALONE
IF SIMULATION TIME > 0
THEN ORIFICE V1 SETTING = 0
"""


def site_with(folder, old="", new="", append=""):
    path = edited(folder)
    model = folder / "three_basins.inp"
    model.write_text(model.read_text().replace(old, new, 1) + append)
    return path


def test_rules_lose_their_actions_on_our_gates_and_keep_the_rest(tmp_path):
    model = Inp(load_site(site_with(tmp_path, append=RULES)).swmm_model())
    assert set_aside_rules(model, ["V1", "V2"]) == ["SHUT", "OURS_ALONE"]
    assert model.sections["CONTROLS"] == [
        "RULE SHUT",
        "IF NODE WEST DEPTH >= 0",
        "THEN ORIFICE PIPE SETTING = 0.5",
        "PRIORITY 2",
    ]


def test_a_rule_that_cannot_be_split_is_refused(tmp_path):
    rule = "[CONTROLS]\nRULE R\nIF SIMULATION TIME > 1\nTHEN ORIFICE V1 SETTING = 0\n"
    path = site_with(tmp_path, append=f"\n{rule}ELSE ORIFICE PIPE SETTING = 1\n")
    with pytest.raises(InputError, match="RULE R"):
        open_engine(load_site(path), None)


def test_our_openings_prevail_with_a_notice_and_nothing_is_written(tmp_path):
    path = site_with(tmp_path, append=f'{RULES}\n[FILES]\nSAVE HOTSTART "{tmp_path}/end.hsf"\n')
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with open_engine(load_site(path), None) as engine:
        engine.set_opening(1, 1.0)
        engine.advance(180)
        assert engine.flows()[1] > 0.1
    assert "SHUT, OURS_ALONE" in stormgate("simulate", path, "--law", "open").stderr
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "written", ["my rain.dat", r"C:\Models\Site 4\MY RAIN.DAT", r".\my rain.dat"]
)
def test_a_rain_file_is_found_beside_the_model(tmp_path, written):
    path = site_with(
        tmp_path, "INTENSITY 0:03 1.0 TIMESERIES RAIN", f'VOLUME 1:00 1 FILE "{written}" S1 IN'
    )
    with pytest.raises(InputError, match="beside the model"):
        model_rain(load_site(path))
    (tmp_path / "my rain.dat").write_text("S1 2024 4 1 3 0 0.5\n")
    assert model_rain(load_site(path)).total == pytest.approx(0.0127, rel=1e-3)


def test_flooding_before_the_report_starts_is_counted(tmp_path):
    late = "REPORT_START_DATE 04/03/2024\nREPORT_STEP"
    storm = "".join(f"RAIN 04/01/2024 01:{minute:02d} 6\n" for minute in range(0, 60, 3))
    with open_engine(load_site(site_with(tmp_path, "REPORT_STEP", late, storm)), None) as engine:
        engine.advance(engine.duration_s)
        assert sum(engine.overflows()) > 100
