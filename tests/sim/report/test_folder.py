import csv
import html
import re
from dataclasses import replace

import pytest

from controller.site.model import Limit
from hal.errors import InputError
from sim.report.folder import write_folder
from sim.report.panels import law_colours

LAWS = {"open": 3.0, "hold": 0.2, "static": 1.0, "pgc": 0.1, "mpc": 0.05}


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def captions(report):
    page = report.read_text(encoding="utf-8")
    appendix = page[page.index("Appendix") :]
    return [html.unescape(text) for text in re.findall("<figcaption>(.*?)</figcaption>", appendix)]


def test_the_trace_holds_every_period_in_the_sites_units(site, compare, tmp_path):
    comparison = compare(site, {"static": 1.0, "pgc": 0.1}, rows=5000)
    assert write_folder(comparison, tmp_path / "out") == tmp_path / "out" / "report.html"
    for law, run in comparison.runs.items():
        rows = read_rows(tmp_path / "out" / f"trace-{law}.csv")
        assert (rows[0]["time"], rows[-1]["time"]) == ("2021-01-01T00:03:00", "2021-01-11T10:00:00")
        for heading, values in {
            "rain (in)": run.trace.rain / 0.0254,
            "depth WEST (ft)": run.trace.depths[:, 2] / 0.3048,
            "opening V1 (%)": run.trace.openings[:, 0] * 100,
            "flow V2 (ft3/s)": run.trace.flows[:, 1] / 0.3048**3,
            "error (ft)": run.trace.error / 0.3048,
        }.items():
            assert [float(row[heading]) for row in rows] == pytest.approx(values, rel=1e-5)


def test_a_years_report_is_small_and_fetches_nothing(site, compare, tmp_path):
    report = write_folder(compare(site, {"static": 1.0, "pgc": 0.1}, rows=175_200), tmp_path)
    page = report.read_text(encoding="utf-8")
    assert len(page) < 400_000
    assert re.findall(r'(?:src|href)="(\w*)', page) == ["data"] * 16
    assert captions(report) == ["EAST", "WEST", "V1", "V2"]
    assert "90.0%" in page
    assert "1,000 ft³ overflow" in page


def test_every_gate_and_shared_limit_has_a_chart(site, compare, tmp_path):
    gates = tuple(replace(site.gates[0], name=f"G{i}") for i in range(11))
    large = replace(site, gates=gates, limits=(Limit((0, 3), 0.1, True), Limit((2,), 0.1, False)))
    report = write_folder(compare(large, LAWS, rows=50), tmp_path)
    assert captions(report)[2:] == [*(gate.name for gate in gates), "G0 + G3"]


@pytest.mark.filterwarnings("error")
def test_names_stay_text(site, compare, tmp_path):
    names = ["=1+1", '<b>"a", $\\frac{$', "@調整池"]
    basins = tuple(replace(b, name=name) for b, name in zip(site.basins, names, strict=True))
    odd = replace(site, name="<b>{{ 1 }}", basins=basins)
    report = write_folder(compare(odd, {"my/<b>": 1.0}), tmp_path)
    assert "<b>" not in report.read_text(encoding="utf-8")
    assert captions(report)[:2] == names[1:]
    (trace,) = tmp_path.glob("trace-*.csv")
    assert list(read_rows(trace)[0])[2:5] == [f"depth {name} (ft)" for name in names]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [1, 2, 30])
def test_a_short_dry_run_with_no_targets_shows_every_basin(site, compare, tmp_path, rows):
    basins = tuple(replace(basin, target_depth=None) for basin in site.basins)
    report = write_folder(compare(replace(site, basins=basins), {"open": 0.0}, rows), tmp_path)
    assert captions(report)[:3] == [basin.name for basin in basins]


def test_each_law_has_its_own_colour_whatever_else_was_run():
    colours = law_colours([*LAWS, "mine", "yours"])
    assert len(set(colours.values())) == 7
    assert law_colours(["pgc"])["pgc"] == colours["pgc"]


def test_a_folder_that_cannot_be_made_is_the_users_to_fix(site, compare, tmp_path):
    (tmp_path / "taken").write_text("a file")
    with pytest.raises(InputError, match="cannot write"):
        write_folder(compare(site, {"pgc": 0.1}), tmp_path / "taken")
