import pytest

from controller.site.load import load_site
from hal.errors import InputError
from tests.support.sites import CFS, FOOT, LIMITED, PLAIN, edited


def test_the_site_is_held_in_si():
    site = load_site(LIMITED).site
    east = site.basins[1]
    assert east.target_depth == pytest.approx(4 * FOOT)
    assert east.full_volume == pytest.approx(57_050 * CFS)
    assert [(gate.source, gate.sink) for gate in site.gates] == [(1, 2), (2, None)]
    assert site.gates[1].tailwater == pytest.approx(96 * FOOT)
    assert site.limits[0].gates == (1,)
    assert site.limits[0].max_flow == pytest.approx(3 * CFS)
    assert site.tracked == (1, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "target_depth = 4.0",
            "target_depth = 7.5",
            "'EAST': target_depth 7.5 is not below the rim",
        ),
        ("target_depth = 4.0", "target_depth = nan", "'EAST': target_depth: it should be a finite"),
        ("target_depth = 4.0", "target_depth = -1", "'EAST': target_depth"),
        ("target_depth = 4.0", "target_depth = true", "valid number"),
        ("target_depth = 4.0", 'target_depth = "4"', "Remove the quotes"),
        ("target_depth = 4.0", "target_depth = 4,0", "not valid TOML.*line 20"),
        ("target_depth = 4.0", "target_depth =\u00a04.0", "Line 20 has a no-break"),
        ("target_depth = 4.0", "target_dept = 4.0", "Did you mean 'target_depth'"),
        ("target_depth = 4.0", "target_depth = 4.0\nhigh_depth = 3.0", "high_depth is not above"),
        ("catchment = 283100.0", "catchment = 1e300", "'EAST': catchment"),
        ("floor = 102.0", "floor = inf", "finite"),
        ("floor = 102.0\n", "", "'EAST': floor: this key is required"),
        ("floor = 97.0", "floor = 197.0", "'V1'.*uphill"),
        ('to = "WEST"', 'to = "WSET"', "no basin 'WSET'. Did you mean 'WEST'"),
        ('to = "WEST"', 'to = "EAST"', "loop: EAST -> EAST"),
        ("tailwater = 96.0", 'to = "INFILTRATION"', "loop"),
        ("tailwater = 96.0", "tailwater = 104.0", "nothing could leave"),
        ('to = "WEST"', 'to = "WEST"\ntailwater = 1.0', "both `to` and `tailwater`"),
        ('name = "WEST"', 'name = "east"', "appears 2 times"),
        ('name = "V2"', 'name = "PIPE"', "appears 2 times"),
        ('name = "V2"', 'name = "V\\n2"', "printable"),
        ("width = 0.75\n", "", "'V1': a rectangular opening needs a width"),
        ("width = 0.75", "width = 0.75\noffset = 102.0", "not an elevation"),
        ("height = 0.75", "height = 0", "'V1': height"),
        ("[7.0, 11300.0]", "[6.0, 11300.0]", "below the rim"),
        ("[7.0, 11300.0]", "[0.0, 11300.0]", "must rise"),
        ("[7.0, 11300.0]", "[7.0, 0.0]", "area is zero"),
        ("[7.0, 11300.0]", "[7.0]", "'EAST': area number 2"),
        ("[7.0, 11300.0]", "[7.0, 11,300.0]", "'EAST': area number 2.*thousands separator"),
        ('units = "us"', 'units = "us"\nUnits = "si"', "unknown key 'Units'"),
        ('units = "us"', 'units = "metric"', "'us' or 'si'"),
        ("period_s = 180", "period_s = 0", "period_s"),
        ("[[outlets]]", "[outlets]", "double brackets"),
        ("[swmm]", "[swim]", "Did you mean 'swmm'"),
        ('gates = ["V2"]', 'gates = ["PIPE"]', "no gate 'PIPE'"),
        ('gates = ["V2"]', 'gates = ["V2", "V2"]', "appears 2 times"),
        ("max_flow = 3.0", "max_flow = 0.0", r"\[\[limits\]\] number 1: max_flow"),
    ],
)
def test_nonsense_is_named_with_its_place(tmp_path, old, new, message):
    path = edited(tmp_path, (old, new), base=LIMITED)
    with pytest.raises(InputError, match=message) as raised:
        load_site(path)
    assert str(raised.value).startswith(str(path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "site.toml"
    path.write_bytes(PLAIN.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_site(path).table == load_site(PLAIN).table


def test_keys_and_choices_may_be_in_any_case_but_names_keep_theirs(tmp_path):
    edits = [("[swmm]", "[SWMM]"), ("from =", "FROM ="), ('"rectangular"', '"Rectangular"')]
    assert load_site(edited(tmp_path, *edits)).table == load_site(edited(tmp_path)).table


def test_a_missing_or_binary_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        load_site(tmp_path / "none.toml")
    (tmp_path / "site.xlsx").write_bytes(b"PK\3\4\0\0\0\0\x08" + bytes(range(256)))
    with pytest.raises(InputError, match="not a text file"):
        load_site(tmp_path / "site.xlsx")


def test_a_wet_pond_without_a_min_depth_is_a_warning(tmp_path):
    assert ["no min_depth" in each for each in load_site(PLAIN).warnings] == [True, True]
    given = [(f"depth = {n}.0", f"depth = {n}.0\nmin_depth = {n - 3}") for n in (4, 3)]
    assert load_site(edited(tmp_path, *given)).warnings == ()


def test_a_gated_basin_without_a_target_is_a_warning(tmp_path):
    warning, _ = load_site(edited(tmp_path, ("target_depth = 4.0\n", ""))).warnings
    assert "'EAST'" in warning
    assert "steered to empty" in warning
