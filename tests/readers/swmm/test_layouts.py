"""Which links become gates, where they lead, and what drains to each basin."""

import pytest

from hal.errors import InputError
from tests.support.models import imported

TWO = "Pond 100 4 1 FUNCTIONAL 0 0 1000|Low 94 4 0 FUNCTIONAL 0 0 1000"


def pipe(name, start, end, inlet=0):
    return f"{name} {start} {end} 50 0.013 {inlet} 0"


def ends(links):
    return {link.name: (link.source, link.to) for link in links}


def rain_on(*catchments):
    return {
        "raingages": "G INTENSITY 1:00 1 TIMESERIES R",
        "timeseries": "R 0:00 0|R 1:00 0",
        "subcatchments": "|".join(
            f"{name} G {outlet} {area} {paved} 100 1 0" for name, outlet, area, paved in catchments
        ),
    }


def test_a_gate_between_pipes_and_a_divider(tmp_path):
    site_file, notes = imported(
        tmp_path,
        storage=TWO,
        junctions="A 99.8 3|B 99 5",
        dividers="D 98 Spill OVERFLOW",
        conduits="|".join(
            [
                pipe("In", "Pond", "A"),
                pipe("On", "B", "D"),
                pipe("Spill", "D", "O2", inlet=1),
                pipe("Main", "D", "Low"),
            ]
        ),
        outfalls="Out 90 FREE|O2 90 FREE",
        orifices="Gate A B SIDE 0.5 0.65 NO 0.05|Last Low Out SIDE 0 0.65",
    )
    table = site_file.table
    assert ends(table.gates) == {"Gate": ("Pond", "Low"), "Last": ("Low", None)}
    assert (table.gates[0].offset, table.gates[0].travel_s, table.outlets) == (0.3, 180, [])
    assert "floods when storage 'Pond' is 2.8 deep" in notes
    assert table.basins[0].flood_depth == 2.8


def test_an_orifice_far_down_a_sewer_is_no_gate(tmp_path):
    with pytest.raises(InputError, match="no orifice drains a storage node"):
        imported(
            tmp_path,
            junctions="A 92 2",
            conduits=pipe("In", "Pond", "A"),
            orifices="Gate A Out SIDE 0 0.65",
        )


def test_pipes_drawn_against_the_flow(tmp_path):
    site_file, _ = imported(
        tmp_path,
        storage=TWO,
        junctions="A 99 5|B 98 5",
        conduits="|".join(
            [pipe("Back", "B", "A"), pipe("On", "B", "Low"), pipe("Up", "Out", "Low")]
        ),
        orifices="Gate Pond A SIDE 0 0.65",
    )
    assert ends(site_file.table.gates) == {"Gate": ("Pond", "Low")}
    assert ends(site_file.table.outlets) == {"Up": ("Low", None)}


@pytest.mark.parametrize(
    ("low", "extra", "reason"),
    [
        (99, "Odd Low Pond SIDE 0 0.65", "closes a loop"),
        (94, "Odd Low Pond SIDE 0 0.65", "closes a loop"),
        (94, "Odd Pond Low SIDE 4 0.65", "past the rim"),
        (94, "Odd Pond Low SIDE 0 7", "discharge_coefficient is outside"),
        (94, "Odd Pond Dead SIDE 0 0.65", "reaches no outfall"),
        (94, "Odd Low Sea SIDE 0 0.65", "stands above the rim"),
        (94, "Odd Low High SIDE 0 0.65", "runs uphill"),
    ],
)
def test_what_cannot_be_controlled_is_left_out(tmp_path, low, extra, reason):
    site_file, notes = imported(
        tmp_path,
        storage=TWO.replace("94", str(low)) + "|High 97 4 2 FUNCTIONAL 0 0 1000",
        junctions="Dead 95 2",
        outfalls="Out 90 FREE|Sea 90 FIXED 99",
        orifices=f"{extra}|Gate Pond Low SIDE 0 0.65|Last High Out SIDE 0 0.65",
    )
    assert set(ends(site_file.table.gates)) == {"Gate", "Last"}
    assert "Orifice 'Odd': " in notes
    assert reason in notes
    assert site_file.table.basins[1].target_depth is None


def test_a_pump_may_lift_to_a_higher_basin(tmp_path):
    site_file, _ = imported(
        tmp_path, storage=TWO, pumps="Lift Low Pond C ON 1 0.5", curves="C PUMP4 0 0 4 1"
    )
    (lift,) = site_file.site.outlets
    assert lift.structure.flow(1.0, *lift.heads([103.0, 97.0])) == pytest.approx(0.75, rel=0.15)
    assert lift.structure.flow(1.0, *lift.heads([103.0, 94.4])) == 0


@pytest.mark.parametrize(("units", "size"), [("CMS", 10_000), ("MGD", 43_560)])
def test_catchments(tmp_path, units, size):
    site_file, _ = imported(
        tmp_path,
        units=units,
        storage=TWO,
        junctions="Split 105 2",
        conduits=pipe("Left", "Split", "Pond") + "|" + pipe("Right", "Split", "Low"),
        orifices="Gate Pond Low SIDE 0 0.65|Last Low Out SIDE 0 0.65",
        **rain_on(
            ("Roof", "lawn", 1, 100),
            ("Lawn", "Pond", 5, 0),
            ("Road", "Split", 10, 50),
            ("Past", "Out", 99, 50),
        ),
    )
    assert [basin.catchment / size for basin in site_file.table.basins] == pytest.approx([5, 3])


def test_a_basin_that_starts_full_is_held_half_full(tmp_path):
    site_file, notes = imported(tmp_path, storage="Pond 100 4 4 FUNCTIONAL 0 0 1000")
    assert site_file.table.basins[0].target_depth == 2
    assert "starts full" in notes


@pytest.mark.parametrize("name", ["1", "1e3", "true", "a\\b#c'", "Étang"])
def test_a_node_and_a_link_may_share_any_name(tmp_path, name):
    site_file, _ = imported(
        tmp_path,
        storage=f"{name} 100 4 1 FUNCTIONAL 0 0 1000",
        orifices=f"{name} {name} Out SIDE 0 0.65",
    )
    assert ends(site_file.table.gates) == {name: (name, None)}


def test_too_much_storage_keeps_the_gated_basins(tmp_path):
    tanks = "|".join(f"T{i} 100 4 0 FUNCTIONAL 0 0 10" for i in range(200))
    site_file, notes = imported(tmp_path, storage=f"{TWO}|{tanks}")
    assert [basin.name for basin in site_file.site.basins] == ["Pond"]
    assert "at most 200 basins" in notes


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"orifices": "|".join(f"G{i} Pond Out SIDE 0 0.6" for i in range(101))}, "limit of 100"),
        ({"storage": "Pond 100 4,5 1 FUNCTIONAL 0 0 9"}, r"\[STORAGE\] 'Pond': item 3 .* '4,5'"),
        ({"storage": "Pond 100 4 1 TABULAR C"}, "curve 'C' is not in"),
        ({"junctions": "POND 90 1"}, "used twice"),
        ({"orifices": "Gate Pond Owt SIDE 0 0.65"}, "Did you mean 'Out'"),
        ({"outfalls": "Out 90 FIXED 105"}, "'Gate' cannot be used"),
        ({"units": "CUMECS"}, "not one of CFS"),
        ({"options": "INFILTRATION SPONGE"}, "SWMM cannot run this model"),
    ],
)
def test_refusals_write_nothing(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, **sections)
    assert not (tmp_path / "site.toml").exists()
