"""Design storms, pollutant loads and the client's report, on the bundled dry pond."""

import re

import numpy as np
import pytest

from benchmarks.dry_pond import controlled, rule, score
from controller.design.design import design_from_site
from controller.site.load import load_site
from hal.errors import InputError
from sim.example.demo import DRY_POND
from sim.rain.design_storms import design_storms
from sim.study.closed_loop import Experiment
from sim.study.harm import findings
from tests.support.command import stormgate_json
from tests.support.dry_pond import INCH, Outcome, pond, showers

pytestmark = pytest.mark.long

SITE = load_site(DRY_POND).site


@pytest.fixture(scope="module")
def storms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("storms")
    options = "--storm", "II:3.5, 1", "--law", "hold", "--out", folder
    return stormgate_json("simulate", DRY_POND, *options), folder


def test_each_storm_is_run_as_built_and_controlled(storms):
    result, folder = storms
    assert list(result["storms"]) == ["II:3.5", "II:1"]
    assert result["laws"] == result["storms"]["II:3.5"]["laws"]
    small = result["storms"]["II:1"]
    assert small["rain_total"] == pytest.approx(1, rel=1e-3)
    built, held = small["laws"]["as-built"], small["laws"]["hold"]
    assert held["peak_inflow"] == pytest.approx(built["peak_inflow"])
    assert held["peak_outflow"]["POND"] < 2.1 < built["peak_outflow"]["POND"]
    assert held["freeboard"]["POND"] == pytest.approx(7 - held["peak_depth"]["POND"])
    assert built["detention_h"]["POND"] < 5 < 35 < held["detention_h"]["POND"]
    assert (folder / "storm-II-1" / "trace-as-built.csv").exists()


def test_the_report_leads_with_what_changes_and_hides_no_harm(storms):
    page = (storms[1] / "report.html").read_text(encoding="utf-8")
    headline = re.findall('class="headline">(.*)</p>', page)[0]
    assert re.search(r"removes \d+% of the solids .* But it raises spill from", headline)
    order = [
        "What control",
        "Warnings",
        "Design storms",
        "Flow duration",
        "Assumptions",
        "Appendix",
    ]
    places = [re.search(f"<h[12][^>]*>{title}", page).start() for title in order]
    assert places == sorted(places)
    assert not re.search("φ|J̄|ledger", page[: places[-1]])


@pytest.mark.parametrize("kind", ["I", "IA", "II", "III"])
def test_the_storms_have_the_published_shapes(public_data, kind):
    table = np.genfromtxt(public_data / "rain" / "nrcs_24h.csv", delimiter=",", names=True)
    (storm,) = design_storms(f"{kind.lower()}:2", SITE).values()
    fallen = np.interp(3600 * table["hour"], storm.record.times_s, storm.record.cumulative)
    assert fallen == pytest.approx(2 * INCH * table[kind])


@pytest.mark.parametrize(
    "text", ["", "4.5", "IV:2", "II", "II:", "II:0", "II:-1", "II:nan", "II:inf", "II:4in", "II:2,"]
)
def test_a_storm_that_makes_no_sense_is_refused(text):
    with pytest.raises(InputError, match=r"--storm: .*(Write|Give)"):
        design_storms(text, SITE)


def test_loads_are_the_water_times_its_concentration_in_any_unit(tmp_path):
    more = "".join(f"P{k} UG/L {1000 * k} 0 0 0\n" for k in range(1, 6)) + "BUGS #/L 500 0 0 0\n"
    site_file = pond(tmp_path, model=[("[TREATMENT]", more + "[TREATMENT]")])
    metrics = Outcome(site_file, showers(12, (2, 4, 1.0))).metrics
    loads, cubic_metres = metrics.pollutants, metrics.accounts.inflow
    assert loads["TSS"].came_in == pytest.approx(0.1 * cubic_metres, rel=0.03)
    assert loads["P5"].came_in == pytest.approx(loads["TSS"].came_in / 20, rel=0.01)
    assert loads["BUGS"].came_in == pytest.approx(500_000 * cubic_metres, rel=0.03)
    assert loads["P5"].stored > 0.9 * loads["P5"].came_in
    experiment = Experiment(site_file, None)
    assert any("counts as removed" in f.text for f in findings(experiment, {"x": metrics}, metrics))


def test_the_metrics_match_a_playback_and_beat_the_rule():
    site_file, rain = load_site(DRY_POND), showers(170, (2, 4, 1.0), (40, 3, 0.4), (90, 5, 1.8))
    ours = score(
        site_file, rain, controlled(Experiment(site_file, design_from_site(SITE), rain), "hold")
    )
    run, theirs = Outcome(site_file, rain), score(site_file, rain, rule(site_file, rain))
    assert 100 * run.metrics.pollutants["TSS"].removed == pytest.approx(ours.removed_pct, abs=0.2)
    assert run.drawdown_h == pytest.approx(ours.drawdown_h, abs=0.1)
    assert ours.removed_pct > theirs.removed_pct
    assert ours.spill_ft3 <= theirs.spill_ft3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("hold_h = 24", "hold_h = 72", "leaves no time to drain"),
        ("hold_h = 24", "hold_h = -1", "hold_h"),
        ("drain_within_h = 72", "drain_within_h = 0", "drain_within_h"),
    ],
)
def test_times_that_make_no_sense_are_refused(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        pond(tmp_path, site=[(old, new)])


@pytest.mark.parametrize(("flow", "words"), [(0.5, "be held for less"), (0.3, "miss its deadline")])
def test_a_limit_too_tight_for_the_deadline_is_warned_of(tmp_path, flow, words):
    assert load_site(DRY_POND).warnings == ()
    (warning,) = pond(tmp_path, site=[("max_flow = 2.0", f"max_flow = {flow}")]).warnings
    assert words in warning
