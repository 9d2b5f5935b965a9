import pickle
import shutil

import pytest

from hal.errors import InputError
from readers.forecast_archive import read_archive
from sim.report.summary import as_json, law_json
from tests.support.archives import write_archive
from tests.support.dry_pond import pond, showers
from tests.support.sweeps import figures, planned, swept
from tests.support.town import compared

RAIN = showers(6, (0, 2, 2.0))
HOLDS = "basins.POND.hold_h=1,2"
FROM_FILES = [
    ("TIMESERIES RAIN", 'FILE "data/my gauge.dat" G1 IN'),
    ("INTENSITY 0:03", "INTENSITY 1:00"),
    ("04/04/2024", "04/02/2024"),
    ("RAIN 04/01/2024 00:00 0", 'BASE FILE "C:\\old\\base.dat"\n[INFLOWS]\nPOND FLOW BASE'),
]


def pond_with_files(folder, inches=1.0):
    (folder / "data").mkdir(parents=True, exist_ok=True)
    (folder / "data" / "my gauge.dat").write_text(f"G1 2024 4 1 1 0 {inches}\n")
    (folder / "base.dat").write_text("04/01/2024 00:00 0.2\n04/03/2024 00:00 0.2\n")
    return pond(folder, FROM_FILES)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("gates.VALVE.height", "write KEY=A,B,C"),
        ("gates.VALVE.height=1,,2", "a value is missing"),
        ("gates.VALVE.height=1,1.0", "given twice"),
        ("gates.VALVE.height=1,6in", "height=6in: .*valid number"),
        ("gates.VALV.height=1", "Did you mean 'VALVE'"),
        ("gate.VALVE.height=1", "Did you mean 'gates'"),
        ("gates.VALVE.diameter=1", "Vary height"),
        ("gates.height=1", r"Write gates\.NAME\.height"),
        ("basins.POND.hold=1", "Did you mean 'hold_h'"),
        ("limits.2.max_flow=1", "no limit has"),
        ("control.law=pgc", "--law"),
        ("units=si", "not a key that a sweep can vary"),
        ("sensors.POND.interval_s=600", "has no sensors"),
        ("gates.*.height=1 gates.VALVE.height=2", "varies this already"),
        ("basins.POND.hold_h=1,50 basins.POND.drain_within_h=72,48", "hold_h=50, .*=48: .*Raise"),
        (f"period_s={','.join(map(str, range(1, 1002)))}", "1,001 combinations are too many"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_request_is_refused_with_its_fix(tmp_path, vary, words):
    with pytest.raises(InputError, match=words):
        planned(pond(tmp_path), *vary.split())


def test_each_point_is_the_site_with_its_values(tmp_path):
    vary = "basins.POND.hold_h=none,6", "limits.VALVE.max_flow=.5,3", "control.smoothing=9"
    tables = [p.experiment.site_file.table for p in planned(pond(tmp_path), *vary).points]
    found = [(t.basins[0].hold_h, t.limits[0].max_flow, t.control.smoothing) for t in tables]
    assert found == [(None, 0.5, 9), (None, 3, 9), (6, 0.5, 9), (6, 3, 9)]


def test_a_job_needs_none_of_the_users_files(tmp_path):
    site_file = pond_with_files(folder := tmp_path / "desk")
    archive = read_archive(write_archive(folder / "forecasts.csv", {0: [[25, 0, 0, 0]]}))
    expected = figures(as_json(compared(site_file, "hold", forecast=archive)))["hold"]
    plan = planned(site_file, "gates.VALVE.height=1", laws=["hold"], forecast=archive)
    sent = pickle.dumps(plan.jobs[plan.points[0].runs["hold"]])
    shutil.rmtree(folder)
    outcome = pickle.loads(sent)(lambda _: None)
    assert b"pathlib" not in sent
    assert outcome.rain_total == pytest.approx(0.0254)
    assert figures({"laws": {"": law_json(outcome.metrics, site_file.site)}})[""] == expected


def test_a_missing_file_matters_only_if_it_is_read(tmp_path):
    site_file = pond_with_files(tmp_path)
    shutil.rmtree(tmp_path / "data")
    planned(site_file, HOLDS, rain=RAIN)
    with pytest.raises(InputError, match=r"dry_pond\.inp.*Put 'my gauge\.dat' beside"):
        planned(site_file, HOLDS)


def test_an_alerts_address_does_not_travel(tmp_path):
    alert = '[[alerts]]\nurl = "json://localhost/SECRET"\n[[limits]]'
    plan = planned(pond(tmp_path, site=[("[[limits]]", alert)]), HOLDS)
    assert b"SECRET" not in pickle.dumps(plan.jobs)


def test_only_what_is_missing_or_damaged_is_run_again(tmp_path):
    site_file, options = pond(tmp_path), {"out": tmp_path, "laws": ["hold"], "rain": RAIN}
    first = swept(site_file, HOLDS, **options)
    again = swept(site_file, HOLDS, **options)
    assert (first["runs"], again["runs"]) == ({"ran": 4, "reused": 0}, {"ran": 0, "reused": 4})
    assert again["points"] == first["points"]
    next((tmp_path / "runs").iterdir()).write_text('[{"mean_error": ')
    wider = swept(site_file, f"{HOLDS},3", **options)
    assert wider["runs"] == {"ran": 3, "reused": 3}
    assert figures(wider)[:2] == figures(first)


def test_any_change_of_input_is_another_run(tmp_path, monkeypatch):
    def run(site_file, **options):
        return planned(site_file, HOLDS, laws=["hold"], **options).points[0].runs["hold"]

    def archive(mm):
        return read_archive(write_archive(tmp_path / "forecasts.csv", {0: [[mm, 0]]}))

    runs = [run(pond_with_files(tmp_path, inches)) for inches in (1, 2)]
    runs.append(run(pond(tmp_path, [("100 0.013", "100 0.015")]), rain=RAIN))
    runs.append(run(pond(tmp_path, site=[("max_flow = 2.0", "max_flow = 2.5")]), rain=RAIN))
    site_file = pond(tmp_path)
    runs += [run(site_file, rain=rain) for rain in (RAIN, showers(6, (1, 2, 2.0)))]
    runs += [run(site_file, rain=RAIN, noise=0.01, seed=seed) for seed in (0, 1)]
    runs += [run(site_file, rain=RAIN, forecast=f) for f in ("perfect", archive(5), archive(6))]
    assert run(pond(tmp_path / "data", site=[("# A dry", "# The dry")]), rain=RAIN) == runs[4]
    monkeypatch.setattr("sim.sweep.fingerprint.code_fingerprint", lambda: "newer")
    runs.append(run(site_file, rain=RAIN))
    assert len(set(runs)) == len(runs)
