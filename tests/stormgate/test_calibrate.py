"""`calibrate` and `design --data` on SWMM's dry pond, whose valve has a coefficient of 0.65."""

import json
from random import Random

import numpy as np
import pytest
from pytest import approx

from controller.design.design import design_from_site
from controller.site.load import load_site
from hal.port import Reading
from hal.swmm.port import SwmmPort
from sim.study.closed_loop import Experiment, simulate
from stormgate.cli import main
from tests.support.dry_pond import FOOT, pond, showers
from tests.support.loggers import NOISE_FT, logged, write_log, write_rain
from tests.support.operation import operate

pytestmark = pytest.mark.long

TRUE = 0.65
FALLS = (48, 6, 1.0), (260, 8, 1.6)
STORMS = showers(480, *FALLS)
PASSES_MORE, PASSES_LESS, AS_IT_IS = (0.52, 585_000), (1.0, 1_254_000), (TRUE, 836_352)


def described(folder, coefficient, catchment, *edits):
    folder.mkdir(exist_ok=True)
    rating = ("height = 1.0", f"height = 1.0\ndischarge_coefficient = {coefficient}  # a guess")
    return pond(folder, site=[rating, ("836352.0", f"{catchment}.0"), *edits])


def run_of(site_file, rain, law="mpc"):
    design = design_from_site(site_file.site)
    run = simulate(Experiment(site_file, design, rain, noise=NOISE_FT * FOOT), law)
    return site_file.site, run.trace


@pytest.fixture(scope="module")
def operated(tmp_path_factory):
    return run_of(described(tmp_path_factory.mktemp("pond"), *PASSES_MORE), STORMS)


@pytest.fixture
def record(operated):
    return logged(*operated)


@pytest.fixture
def log(record, tmp_path):
    return write_log(tmp_path / "log.csv", *record)


@pytest.fixture
def wrong(tmp_path):
    return described(tmp_path, *PASSES_MORE).path


@pytest.fixture
def run(capsys):
    def command(*arguments, expect=0):
        capsys.readouterr()
        status = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert status == expect, printed.err
        return printed.err if expect else printed.out

    return command


@pytest.fixture
def calibrate(run, tmp_path):
    def figures(site, *flags):
        out = tmp_path / "new" / "site.toml"
        return json.loads(run("calibrate", site, *flags, "--out", out, "--force", "--json"))

    return figures


def assert_finds_the_valve(figures):
    found = figures["gates"]["VALVE"]["discharge_coefficient"]
    assert found["value"] == approx(TRUE, rel=0.05)
    assert found["interval"][0] < TRUE < found["interval"][1]
    return found["value"]


@pytest.mark.parametrize("description", [PASSES_MORE, PASSES_LESS])
def test_the_valve_is_found_with_no_rain_gauge(calibrate, log, tmp_path, description):
    figures = calibrate(described(tmp_path, *description).path, "--data", log)
    new = load_site(tmp_path / "new" / "site.toml")
    assert new.table.gates[0].discharge_coefficient == assert_finds_the_valve(figures)
    assert new.table.basins[0].catchment == description[1]
    assert "--rain" in figures["basins"]["POND"]["catchment"]["reason"]
    errors = figures["errors"]["POND"]["dry"]
    assert errors["calibrated"] < 2 * NOISE_FT < errors["given"] / 3
    assert new.swmm_model().exists()
    assert new.path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_gauge_gives_the_catchment(calibrate, wrong, log, tmp_path):
    rain = write_rain(tmp_path / "gauge.csv", STORMS.record)
    basin = calibrate(wrong, "--data", log, "--rain", rain)["basins"]["POND"]
    # The lawns soak up storms like these, so what runs off is the paved 55% of 30 acres.
    assert basin["catchment"]["value"] == approx(0.55 * 30 * 43_560, rel=0.1)
    written = load_site(tmp_path / "new" / "site.toml").table.basins[0].catchment
    assert written == basin["catchment"]["value"]
    low, high = basin["seepage"]["interval"]
    assert low <= 0.1 < high < 1  # The model's evaporation, in inches a day.


def test_a_slow_logger_with_gaps_and_spikes_will_do(calibrate, wrong, record, tmp_path):
    (times_s, columns), random = record, np.random.default_rng(1)
    spikes = random.uniform(-2, 2, times_s.size) * (random.random(times_s.size) < 0.02)
    columns = columns | {"depth POND (ft)": columns["depth POND (ft)"] + spikes}
    kept = (np.arange(times_s.size) % 5 == 0) & (random.random(times_s.size) > 0.05)
    kept[1900:2000] = False
    rough = {name: values[kept] for name, values in columns.items()}
    log = write_log(tmp_path / "log.csv", times_s[kept], rough)
    assert_finds_the_valve(calibrate(wrong, "--data", log))


@pytest.mark.parametrize("rain", [showers(480), STORMS], ids=["dry days", "never shut"])
def test_a_record_with_no_drawdown_changes_nothing(run, wrong, tmp_path, rain):
    log = write_log(tmp_path / "log.csv", *logged(*run_of(load_site(wrong), rain, "open")))
    text = run("calibrate", wrong, "--data", log, "--out", tmp_path / "new.toml")
    assert "cannot calibrate" in text and "never drew POND down" in text
    assert (tmp_path / "new.toml").read_text() == wrong.read_text()


@pytest.fixture
def noisy_sensor(monkeypatch):
    read, random = SwmmPort.read, Random(0)

    def noisy(port):
        snapshot = read(port)
        depths = (Reading(random.gauss(d.value, NOISE_FT * FOOT)) for d in snapshot.depths)
        return snapshot._replace(depths=tuple(depths))

    monkeypatch.setattr(SwmmPort, "read", noisy)


@pytest.mark.parametrize(
    ("hours", "period_s", "falls"),
    [(72, 900, [(3, 6, 1.0)]), pytest.param(480, 180, FALLS, marks=pytest.mark.long)],
)
def test_a_state_directory_and_its_export_agree(
    run, calibrate, noisy_sensor, tmp_path, hours, period_s, falls
):
    period = ('units = "us"', f'units = "us"\nperiod_s = {period_s}')
    site_file, state = described(tmp_path, *PASSES_MORE, period), tmp_path / "state"
    operate(state, site_file, showers(hours, *falls).record, hours, gauged=True)
    figures = calibrate(site_file.path, "--state", state)
    run("export", "--state", state, "--out", tmp_path / "export.csv")
    exported = calibrate(site_file.path, "--data", tmp_path / "export.csv")
    assert assert_finds_the_valve(figures) == approx(assert_finds_the_valve(exported), abs=0.002)
    assert figures["has_rain"] and exported["has_rain"]

    flags = ("--state", state, "--out", tmp_path / "other.toml")
    rain = write_rain(tmp_path / "gauge.csv", STORMS.record)
    assert "--timezone" in run("calibrate", site_file.path, *flags, "--rain", rain, expect=2)
    other = described(tmp_path / "other", *PASSES_MORE, ('"SPILLWAY"', '"WEIR"'))
    assert "other basins, gates or outlets" in run("calibrate", other.path, *flags, expect=2)


def test_design_names_a_wrong_valve_and_bears_out_a_true_one(run, operated, tmp_path):
    # With more noise, N4SID's own model of this valve is poor whatever the site file says.
    times_s, columns = logged(*operated, noise_ft=0.002)
    rain = 1000 * STORMS.record.depths(180)[1:]
    log = write_log(tmp_path / "log.csv", times_s, columns | {"rain (mm)": rain})

    def figures(description):
        site = described(tmp_path, *description).path
        return json.loads(run("design", site, "--data", log, "--out", tmp_path / "d", "--json"))

    wrong, true = figures(PASSES_MORE), figures(AS_IT_IS)
    assert wrong["ratings"]["VALVE"]["ratio"] == approx(1.25, abs=0.03)
    assert not wrong["verdict"]["trusted"]
    assert "% more than the site file says" in wrong["verdict"]["concerns"][0]
    assert "stormgate calibrate" in wrong["verdict"]["concerns"][0]
    assert true["ratings"]["VALVE"]["ratio"] == approx(1, abs=0.03)
    # N4SID's model of this valve may still be doubted, but the site file is not.
    assert all("bear out the site file" in each for each in true["verdict"]["concerns"])
    assert "if the site file" not in true["verdict"]["headline"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--data log.csv --out dry_pond.toml --force", "this is an input"),
        ("--data log.csv --out old.toml", "old.toml: it already exists"),
        ("--data log.csv --out photo.toml", "photo.png: it already exists"),
        ("--data log.csv --out new.png", "ends in .toml"),
        ("--data none.csv --out new.toml", "none.csv: cannot read"),
        ("--data short.csv --out new.toml", "cover only"),
        ("--data depths.csv --out new.toml", "no readings of the opening of VALVE"),
        ("--data depths.csv VALVE.csv --out new.toml", "cover the same period"),
        ("--data log.csv --rain late.csv --out new.toml", "Give the rain of those days"),
        ("--state . --out new.toml", "there is no history here"),
        ("--state . --unit mm --out new.toml", "--unit says how to read a file"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(
    run, wrong, record, tmp_path, monkeypatch, flags, message
):
    monkeypatch.chdir(tmp_path)
    times_s, columns = record
    for name, rows, kept in (("log", 500, 2), ("short", 40, 2), ("depths", 500, 1)):
        some = {heading: values[:rows] for heading, values in list(columns.items())[:kept]}
        write_log(tmp_path / f"{name}.csv", times_s[:rows], some)
    write_log(tmp_path / "late.csv", 3600.0 * np.arange(900, 903), {"rain (mm)": [0, 2, 0]})
    write_log(tmp_path / "VALVE.csv", 3600.0 * np.arange(900, 903), {"opening (%)": [0, 20, 0]})
    for name in ("old.toml", "photo.png"):
        (tmp_path / name).write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in run("calibrate", wrong, *flags.split(), expect=2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
