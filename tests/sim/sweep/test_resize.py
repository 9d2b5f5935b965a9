"""A varied size gives what SWMM says of a model that was edited directly."""

import pytest

from controller.site.load import load_site
from hal.errors import InputError
from hal.swmm.inp import Inp
from sim.report.summary import as_json
from sim.sweep.job import unpacked
from tests.support.dry_pond import pond, showers
from tests.support.sweeps import figures, planned, swept
from tests.support.town import POND, PUMPED, compared, town_site

RAIN = showers(8, (0, 3, 4.0))
LAWS = ("as-built", "hold")
AREA = "[[0.0, 14000.0], [7.0, 31500.0]]"
WEIR = POND | {
    "orifices": "",
    "weirs": "VALVE POND CREEK TRANSVERSE 1 3.33",
    "xsections": "VALVE RECT_OPEN 3 2 0 0",
}


def assert_same(base, vary, direct):
    (varied,) = figures(swept(base, *vary.split(), laws=LAWS, rain=RAIN))
    assert varied == figures(as_json(compared(direct, *LAWS, rain=RAIN)))
    assert varied["as-built"] != figures(as_json(compared(base, "as-built", rain=RAIN)))["as-built"]


@pytest.mark.parametrize(
    ("vary", "model", "site"),
    [
        ("gates.VALVE.height=0.5", [("CIRCULAR  1.0", "CIRCULAR 0.5")], [("t = 1.0", "t = 0.5")]),
        (
            "gates.VALVE.shape=rectangular gates.VALVE.width=2",
            [("CIRCULAR  1.0 0", "RECT_CLOSED 1 2")],
            [('"circular"', '"rectangular"\nwidth = 2')],
        ),
        (
            "gates.*.discharge_coefficient=0.5 gates.VALVE.mount=bottom gates.VALVE.flap=true",
            [("SIDE 0 0.65 NO", "BOTTOM 0 0.5 YES")],
            [("t = 1.0", 't = 1.0\ndischarge_coefficient = 0.5\nmount = "bottom"\nflap = true')],
        ),
        (
            "outlets.SPILLWAY.offset=4",
            [("TRANSVERSE 5", "TRANSVERSE 4")],
            [("offset = 5.0", "offset = 4.0")],
        ),
        (
            "basins.POND.area=[[0,9000],[6,20000]] basins.POND.full_depth=6",
            [
                ("7   0       FUNCTIONAL 2500 1  14000", "6 0 TABULAR SHAPE"),
                ("[POLLUTANTS]", "[CURVES]\nSHAPE STORAGE 0 9000 6 20000\n[POLLUTANTS]"),
            ],
            [(AREA, "[[0, 9000], [6, 20000]]"), ("full_depth = 7.0", "full_depth = 6")],
        ),
    ],
)
def test_the_dry_pond(tmp_path, vary, model, site):
    (tmp_path / "direct").mkdir()
    assert_same(pond(tmp_path), vary, pond(tmp_path / "direct", model, site))


@pytest.mark.parametrize(
    ("model", "vary", "changes"),
    [
        (PUMPED, "gates.PUMP.curve=[[2,9],[14,2]]", {"curves": "LIFT PUMP3 2 9 14 2"}),
        (
            WEIR,
            "gates.VALVE.width=4 gates.VALVE.end_contractions=2 gates.VALVE.surcharges=false",
            {
                "weirs": "VALVE POND CREEK TRANSVERSE 1 3.33 NO 2 0 NO",
                "xsections": "VALVE RECT_OPEN 3 4 0 0",
            },
        ),
        (
            POND
            | {"options": POND["options"] + "|LINK_OFFSETS ELEVATION"}
            | {"orifices": "VALVE POND CREEK SIDE 100 0.65"},
            "gates.VALVE.offset=1.5",
            {"orifices": "VALVE POND CREEK SIDE 101.5 0.65"},
        ),
    ],
)
def test_imported_models(tmp_path, model, vary, changes):
    (tmp_path / "direct").mkdir()
    base, direct = (
        town_site(folder, each, gates=[vary.split(".")[1]])
        for folder, each in ((tmp_path, model), (tmp_path / "direct", model | changes))
    )
    assert_same(base, vary, direct)


def test_a_site_in_metres_resizes_a_model_in_feet(tmp_path):
    path = town_site(tmp_path, WEIR, gates=["VALVE"]).path
    path.write_text(path.read_text().replace('units = "us"', 'units = "si"'))
    vary = "gates.VALVE.width=0.6096", "gates.VALVE.discharge_coefficient=1.84"
    (job,) = planned(load_site(path), *vary).jobs.values()
    with unpacked(job.parcel, job.edits) as model:
        (section,), (weir,) = Inp(model).rows("XSECTIONS"), Inp(model).rows("WEIRS")
    assert float(section[3]) == pytest.approx(2)
    assert float(weir[5]) == pytest.approx(3.33, abs=0.01)


@pytest.mark.parametrize(
    ("vary", "model", "words"),
    [
        ("outlets.SPILLWAY.width=9", [], "only stands for the model's weir.*Edit a copy"),
        ("basins.POND.catchment=9", [], "cannot follow a change of catchment. Edit a copy"),
        ("gates.VALVE.height=2", [("CIRCULAR  1.0 0", "RECT_CLOSED 1 1")], "Make them agree"),
        ("gates.VALVE.offset=2", [("SIDE 0", "SIDE 1")], "0 in the site file and 1 in the model"),
        ("basins.POND.area=[[0,9000]]", [("1  14000", "1 9000")], "Make them agree"),
    ],
)
def test_what_the_model_cannot_follow_is_refused(tmp_path, vary, model, words):
    with pytest.raises(InputError, match=words):
        planned(pond(tmp_path, model), vary)


def test_a_crest_that_swmm_would_lift_is_refused(tmp_path):
    site_file = pond(tmp_path, [("RISER  97 ", "RISER 101 ")], [("t = 1.0", "t = 1.0\noffset = 1")])
    with pytest.raises(InputError, match="Give an offset of 1 or more"):
        planned(site_file, "gates.VALVE.offset=2,0.5")
