"""What the importer makes of the network around a basin, judged by SWMM where it can be."""

import pytest
from pytest import approx

from hal.swmm.engine import Engine
from hal.swmm.inp import Inp
from readers.swmm.site_file import import_model
from tests.support.models import flow_pair, imported
from tests.support.town import CHAMBER, LOW_STREET, POND, SMALL_PIPE, SWALE, draining_to


def basin(folder, model, **changes):
    return imported(folder, **model | changes)[0].table.basins[0]


@pytest.mark.parametrize(
    ("changes", "depth"),
    [
        ({}, 5),
        ({"junctions": "STREET 101 0"}, 5),
        ({"junctions": "STREET 101 4 0 1.5"}, 6.5),
        ({"junctions": "STREET 101 4 0 1.5 500", "options": "ALLOW_PONDING YES"}, 5),
        ({"junctions": "STREET 101 7.5"}, None),
        ({"losses": "SEWER 0 0 0 YES"}, 5),
        ({"conduits": "SEWER POND STREET 150 0.013 0 0"}, 5),
        (
            {
                "junctions": "STREET 101 9|SIDE 100.8 4.2",
                "conduits": LOW_STREET["conduits"] + "|SPUR STREET SIDE 90 0.013 0 0",
            },
            5,
        ),
        (
            {
                "junctions": "",
                "storage": LOW_STREET["storage"] + "|STREET 101 4 0 FUNCTIONAL 0 0 9 20",
            },
            None,
        ),
        (
            {
                "junctions": "STREET 101 9|RISER 100 3",
                "conduits": LOW_STREET["conduits"] + "|STUB POND RISER 20 0.013 0 0",
                "orifices": "VALVE RISER CREEK BOTTOM 0 0.65",
                "xsections": "VALVE CIRCULAR 5 0 0 0|SEWER CIRCULAR 4 0 0 0",
            },
            3,
        ),
        ({"options": "FLOW_ROUTING KINWAVE"}, None),
        (
            {
                "junctions": "STREET 101 6|DIP 101.5 2",
                "conduits": LOW_STREET["conduits"] + "|LANE DIP STREET 90 0.013 0 0",
            },
            3.5,
        ),
    ],
)
def test_the_lowest_lid_that_the_pond_reaches_is_its_flood_depth(tmp_path, changes, depth):
    assert basin(tmp_path, LOW_STREET, **changes).flood_depth == depth


def test_a_tight_sewer_starts_the_guard_sooner(tmp_path):
    assert basin(tmp_path, LOW_STREET).high_depth is None
    tight = basin(tmp_path, LOW_STREET, xsections="SEWER CIRCULAR 2 0 0 0")
    assert (tight.high_depth, tight.flood_depth) == (approx(2.25, abs=0.25), 5)


def test_a_target_stays_under_the_lid_or_the_user_is_told(tmp_path):
    assert (
        basin(tmp_path, LOW_STREET, storage="POND 100 8 6 FUNCTIONAL 0 0 1e4").target_depth == 2.5
    )
    site_file, notes = import_model(tmp_path / "model.inp", tmp_path / "b.toml", targets={None: 6})
    assert site_file.table.basins[0].target_depth == 6
    assert "already floods" in str(notes)


def test_the_pipes_behind_a_chamber_are_its_storage(tmp_path):
    site_file, _ = imported(tmp_path, **CHAMBER)
    held = site_file.site.basins[0].full_volume / site_file.site.units.volume.size
    assert held == approx(60 * 8 + 600 * 3.1416 * 4, rel=0.02)


def test_those_behind_a_pond_are_too_small_to_count(tmp_path):
    assert len(basin(tmp_path, LOW_STREET).area) == 2


def flooded_at(folder, model, flow):
    """With that steady flow put straight into the manhole."""
    folder.mkdir()
    steady = model | {"inflows": f'MANHOLE FLOW "" FLOW 1 1 {flow}', "timeseries": "STORM 0 0"}
    site_file, _ = imported(folder, **steady)
    with Engine(Inp(site_file.swmm_model()), [], []) as engine:
        engine.advance(1800)
        settled = engine.accounts().flooding_total
        engine.advance(1800)
        return engine.accounts().flooding_total > settled


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"units": "CMS"},
        {"options": "FLOW_ROUTING KINWAVE"},
        {"outfalls": "CREEK 94 FIXED 97 NO"},
        {"losses": "PIPE 5 5 0"},
        {"conduits": "PIPE CREEK MANHOLE 400 0.013 0 0"},
        {"xsections": "VALVE CIRCULAR 1.5 0 0 0|PIPE EGG 1.2 0 0 0"},
        {"conduits": "PIPE MANHOLE CREEK 400 0.013 0 0 0 2"},
        {"xsections": "VALVE CIRCULAR 3 0 0 0|PIPE RECT_OPEN 1 2 0 0", "junctions": "MANHOLE 96 0"},
        {
            "junctions": "MANHOLE 96 3|DEEP 95 9",
            "conduits": "WIDE MANHOLE DEEP 100 0.013 0 0|PIPE DEEP CREEK 400 0.013 0 0",
            "xsections": SMALL_PIPE["xsections"] + "|WIDE CIRCULAR 2 0 0 0",
        },
    ],
)
def test_a_pipes_limit_is_the_flow_at_which_swmm_floods_it(tmp_path, changes):
    model = SMALL_PIPE | changes
    site_file, _ = imported(tmp_path, **model)
    (limit,) = site_file.table.limits
    assert (limit.gates, limit.strict) == (["VALVE"], False)
    assert "# Over this flow, junction 'MANHOLE' floods" in site_file.path.read_text()
    assert not flooded_at(tmp_path / "under", model, 0.95 * limit.max_flow)
    assert flooded_at(tmp_path / "over", model, 1.15 * limit.max_flow)


@pytest.mark.parametrize(
    "changes",
    [
        {"xsections": "VALVE CIRCULAR 1.5 0 0 0|PIPE CIRCULAR 3 0 0 0"},
        {"junctions": "MANHOLE 96 13"},
        {"xsections": "VALVE CIRCULAR 1.5 0 0 0|PIPE DUMMY 0 0 0 0", "junctions": "MANHOLE 96 3"},
    ],
)
def test_a_pipe_that_the_gate_cannot_flood_sets_no_limit(tmp_path, changes):
    assert imported(tmp_path, **SMALL_PIPE | changes)[0].table.limits == []


def test_gates_that_share_a_pipe_share_its_limit(tmp_path):
    two = (SMALL_PIPE | draining_to("POND", "OTHER")) | {
        "storage": POND["storage"] + "|OTHER 100 8 0 FUNCTIONAL 0 0 9000",
        "orifices": SMALL_PIPE["orifices"] + "|SECOND OTHER MANHOLE SIDE 0 0.65 NO 0",
    }
    (limit,) = imported(tmp_path, **two)[0].table.limits
    assert limit.gates == ["VALVE", "SECOND"]


@pytest.mark.parametrize(("crest", "start", "marked"), [(6, 0, True), (1, 0, False), (4, 4, False)])
def test_a_weir_is_a_spillway_unless_every_storm_is_meant_to_use_it(tmp_path, crest, start, marked):
    site_file, _ = imported(
        tmp_path,
        **POND
        | {
            "outfalls": SWALE["outfalls"],
            "storage": f"POND 100 8 {start} FUNCTIONAL 0 0 9000",
            "weirs": f"SILL POND DITCH TRANSVERSE {crest} 3.3",
            "xsections": "SILL RECT_OPEN 2 10 0 0",
        },
    )
    assert site_file.table.outlets[0].spillway is marked
    pond = site_file.site.basins[0]
    assert pond.high_depth < pond.overflow_depth == approx(0.3048 * (crest if marked else 8))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"transects": "NC 0.1 0.1 0.03|X1 CUT 4 10 20 0 0 0 0 0 0|GR 3 0 0 10|GR 0 20 3 30"},
        {"transects": "NC 0.03 0.03 0.03|X1 CUT 4 0 30 0 0 0 0 2 0|GR 53 0 50 10 50 20 53 30"},
        {"curves": "CUT SHAPE 0 3 1 10", "xsections": "SWALE CUSTOM 3 CUT 0 0"},
        {"streets": "CUT 20 3 4 0.016 0 0 2", "xsections": "SWALE STREET CUT"},
    ],
)
def test_a_surveyed_channel_passes_what_swmm_says(tmp_path, changes):
    lake = {"storage": "POND 100 7 6.5 FUNCTIONAL 0 0 1e7"}
    ours, theirs = flow_pair(imported(tmp_path, **SWALE | lake | changes)[0], "SWALE", 600)
    assert ours == approx(theirs, rel=0.3)


@pytest.mark.parametrize(
    ("storage", "flaw"),
    [
        ("ODD 90 3 0 FUNCTIONAL 10 20000 20", "no finite area"),
        ("ODD 90 20000 0 FUNCTIONAL 0 0 20", "cannot hold its full_depth"),
        ('ODD "" 3 0 FUNCTIONAL 0 0 20', "no gate or outlet drains it"),
    ],
)
def test_a_flaw_that_no_gate_depends_on_is_only_noted(tmp_path, storage, flaw):
    site_file, notes = imported(tmp_path, **POND | {"storage": f"{POND['storage']}|{storage}"})
    assert [gate.name for gate in site_file.table.gates] == ["VALVE"]
    assert flaw in notes
