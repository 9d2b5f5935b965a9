"""An imported site holds and passes what SWMM says that its model does."""

import pytest
from swmm.toolkit import shared_enum, solver

from hal.swmm.engine import FLOW_UNITS, Engine
from hal.swmm.inp import Inp
from readers.swmm.site_file import import_model
from tests.support.models import flow_pair, imported

LAKE = "Pond 100 4 {} FUNCTIONAL 0 0 1e7"


@pytest.mark.parametrize("units", ["CFS", "CMS"])
@pytest.mark.parametrize("depth", [1.3, 3.9])
@pytest.mark.parametrize(
    ("shape", "curve"),
    [
        ("FUNCTIONAL 300 0 200", ""),
        ("FUNCTIONAL 300 0.4 0", ""),
        ("FUNCTIONAL 40 2.5 100", ""),
        ("CYLINDRICAL 30 20 0", ""),
        ("CONICAL 30 20 3", ""),
        ("PARABOLIC 30 20 2.5", ""),
        ("PYRAMIDAL 30 20 3", ""),
        ("TABULAR C", "c STORAGE 0 0 1 300|C 5 900"),
        ("TABULAR C", "C STORAGE 0 100|C 2 500"),
        ("TABULAR C", "C STORAGE 0 500|C 2 450"),
        ("TABULAR C", "C STORAGE 0 500|C 2 150"),
    ],
)
def test_volumes(tmp_path, units, depth, shape, curve):
    site_file, _ = imported(
        tmp_path, units=units, storage=f"Pond 100 4 {depth} {shape}", curves=curve
    )
    length = site_file.site.units.length.size
    with Engine(Inp(site_file.swmm_model()), ["Pond"], []):
        index = solver.project_get_index(shared_enum.ObjectType.NODE, "Pond")
        volume = solver.node_get_result(index, shared_enum.NodeResult.VOLUME) * length**3
    storage = site_file.site.basins[0].storage
    assert storage.volume(depth * length) == pytest.approx(volume, rel=0.01)


def test_a_curve_that_starts_above_zero_holds_what_flows_in(tmp_path):
    # The volume that SWMM reports omits the wedge below the first point, but its routing fills it.
    site_file, _ = imported(
        tmp_path,
        storage="Pond 100 4 0 TABULAR C",
        curves="C STORAGE 0.5 200|C 4 500",
        orifices="Gate Pond Out SIDE 3 0.65",
        inflows='Pond FLOW "" FLOW 1 1 0.1',
    )
    with Engine(Inp(site_file.swmm_model()), ["Pond"], []) as engine:
        engine.advance(3000)
        (depth,) = engine.depths()
    assert site_file.site.basins[0].storage.volume(depth) == pytest.approx(300, rel=0.01)


@pytest.mark.parametrize("units", FLOW_UNITS)
def test_flows_in_every_unit(tmp_path, units):
    site_file, _ = imported(
        tmp_path,
        units=units,
        storage=LAKE.format(3),
        outfalls="Out 90 FREE|O2 90 FREE|O3 90 FREE",
        weirs="Weir Pond O2 TRANSVERSE 2 1.8",
        outlets="Rated Pond O3 1 FUNCTIONAL/DEPTH 20 0.5",
        xsections="Weir RECT_OPEN 2 3 0 0",
    )
    for name, tolerance in (("Gate", 0.005), ("Weir", 0.005), ("Rated", 0.02)):
        ours, theirs = flow_pair(site_file, name)
        assert ours == pytest.approx(theirs, rel=tolerance)


@pytest.mark.parametrize(
    "sections",
    [
        {"outfalls": "Out 90 FIXED 102"},
        {"outfalls": "Out 90 TIDAL T", "curves": "T TIDAL 0 102 12 102 24 102"},
        {"outfalls": "Out 90 TIMESERIES T", "timeseries": "T 1/1/2020 0:00 102 48:00 102"},
        {"outfalls": "Out 90 FIXED 103.5"},
        {"outfalls": "Out 90 FIXED 103.5 YES"},
        {"outfalls": "Out 101 FREE"},
        {"outfalls": "Out 90 FIXED 102", "options": "FLOW_ROUTING KINWAVE"},
        {"outfalls": "Out 90 FIXED 102", "options": ""},
        {"orifices": "Gate Pond Out BOTTOM 101.5 0.6 YES", "options": "LINK_OFFSETS ELEVATION"},
        {"orifices": "Gate Pond Out SIDE * 0.6", "options": "LINK_OFFSETS ELEVATION"},
        {"orifices": "Gate pond OUT side 1.5 0.6"},
        *(
            {
                "storage": LAKE.format(3) + "|Next 99.5 4 3 FUNCTIONAL 0 0 1e7",
                "orifices": "Gate Pond Next SIDE 0 0.65|Last Next Out SIDE 0 0.65",
                "options": f"FLOW_ROUTING {routing}",
            }
            for routing in ("KINWAVE", "DYNWAVE")
        ),
    ],
)
def test_gate_flows(tmp_path, sections):
    site_file, _ = imported(tmp_path, **{"storage": LAKE.format(3)} | sections)
    ours, theirs = flow_pair(site_file, "Gate")
    assert ours == pytest.approx(theirs, rel=0.01)


PIPE = "X Pond O2 50 0.013 1 10"


@pytest.mark.parametrize("units", ["CFS", "LPS"])
@pytest.mark.parametrize(
    ("sections", "tolerance"),
    [
        ({"weirs": "X Pond O2 TRANSVERSE 1 1.8 NO 2", "xsections": "X RECT_OPEN 1 3 0 0"}, 0.03),
        ({"weirs": "X Pond O2 SIDEFLOW 1 1.8", "xsections": "X RECT_OPEN 3 3 0 0"}, 0.05),
        ({"weirs": "X Pond O2 V-NOTCH 1 1.4", "xsections": "X TRIANGULAR 3 3 0 0"}, 0.1),
        (
            {"weirs": "X Pond O2 TRAPEZOIDAL 1 1.8 NO 0 1", "xsections": "X TRAPEZOIDAL 3 3 1 1"},
            0.05,
        ),
        ({"outlets": "X Pond O2 1 TABULAR/HEAD C", "curves": "C RATING 0 0 1 20 3 35"}, 0.05),
        ({"pumps": "X Pond O2 C ON 0 0", "curves": "C PUMP4 0 0 2 20 4 30"}, 0.05),
        ({"pumps": "X Pond O2 C ON 1 0.5", "curves": "C PUMP2 2 10 4 20"}, 0.15),
        ({"conduits": PIPE}, 0.15),
        ({"conduits": PIPE, "xsections": "X TRAPEZOIDAL 3 2 1 1 2"}, 0.15),
        ({"conduits": PIPE, "options": "FLOW_ROUTING KINWAVE"}, 0.3),
    ],
)
def test_equivalent_openings(tmp_path, units, sections, tolerance):
    site_file, notes = imported(
        tmp_path,
        units=units,
        storage=LAKE.format(3.5),
        outfalls="Out 90 FREE|O2 90 FREE",
        **sections,
    )
    ours, theirs = flow_pair(site_file, "X", 300)
    assert ours == pytest.approx(theirs, rel=tolerance)
    assert "'X' is an equivalent opening" in notes


def test_every_public_model_imports(public_data, tmp_path):
    models = sorted((public_data / "swmm").glob("*.inp"))
    assert models
    for model in models:
        site_file, _ = import_model(model, tmp_path / f"{model.stem}.toml")
        assert site_file.swmm_model().samefile(model)
        assert len(site_file.site.gates) == len(Inp(model).rows("ORIFICES"))
