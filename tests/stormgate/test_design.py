import json
import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest

from controller.design.file import load_design
from controller.site.load import load_site
from sim.identification.experiment import run_experiment
from sim.rain.nsrp import Nsrp
from stormgate.cli import main
from tests.support.sites import FOOT, PLAIN, site_of

pytestmark = pytest.mark.long


@pytest.fixture
def design(capsys, tmp_path):
    def run(*flags, site=PLAIN, out=tmp_path / "d.json", expect=0):
        status = main(["design", *map(str, (site, "--out", out, *flags))])
        printed = capsys.readouterr()
        assert status == expect, printed.err
        return printed.err if expect else printed.out

    return run


@pytest.fixture(scope="module")
def record():
    return run_experiment(load_site(PLAIN))[0]


def write_series(path, step_s, columns):
    rows = (
        f"{datetime(2023, 1, 1) + timedelta(seconds=k * step_s)},{','.join(map(str, row))}"
        for k, row in enumerate(np.column_stack(list(columns.values())).round(6).tolist())
    )
    path.write_text("\n".join([f"time,{','.join(columns)}", *rows]))
    return path


def write_record(path, record, **changed):
    site = site_of()
    depths = {f"depth {b.name} (m)": record.depths[:, i] for i, b in enumerate(site.basins)}
    openings = {
        f"opening {gate.name} (%)": 100 * changed.get(gate.name, record.openings[:, j])
        for j, gate in enumerate(site.gates)
    }
    return write_series(path, site.period_s, depths | openings)


def test_the_terminal_the_json_and_the_report_agree(design, tmp_path):
    figures, text = json.loads(design("--json")), design()
    page = (tmp_path / "d.html").read_text(encoding="utf-8")
    saved = load_design(tmp_path / "d.json", site_of())
    assert figures["j_bar"] == pytest.approx(saved.guarantee.J_bar / FOOT**2)
    assert figures["j_bar_long_run"] > 10 * figures["j_bar"]
    shown = (figures["j_bar"], figures["j_bar_long_run"], *figures["static_gain"].values())
    for phrase in (*(f"{figure:.3g}" for figure in shown), figures["verdict"]["headline"]):
        assert phrase in text and phrase in page


def test_fitted_rain_sets_the_plant_and_the_design_still_loads(design, tmp_path):
    rain = Nsrp(storm_interval_s=30 * 3600).generate(365, 1)
    path = write_series(tmp_path / "rain.csv", 3600, {"rain (mm)": 1000 * rain.depths(3600)})
    figures = json.loads(design("--rain", path, "--json"))
    plant = load_design(tmp_path / "d.json", site_of()).plant
    assert plant.mu_w[0] == pytest.approx(rain.total / rain.duration_s, rel=0.01)
    assert plant.mu_w[0] > 1.5 * site_of().climate.mean
    hourly_mean = figures["rain"]["moments"][0]["observed"]
    assert hourly_mean == pytest.approx(plant.mu_w[0] * 3600 / 0.0254)


def test_field_data_without_rain_gives_a_design_and_says_so(design, record, tmp_path):
    text = design("--data", write_record(tmp_path / "field.csv", record))
    assert "from field.csv" in text and "Rain was not recorded" in text
    assert load_design(tmp_path / "d.json", site_of()).model == "n4sid"


def test_a_refused_model_leaves_the_old_files_alone(design, record, tmp_path):
    old = [tmp_path / "d.json", tmp_path / "d.html"]
    for path in old:
        path.write_text("old")
    data = write_record(tmp_path / "field.csv", record[:8000], V2=np.zeros(8000))
    message = design("--data", data, expect=2)
    assert "field.csv" in message and "V2" in message
    assert [path.read_text() for path in old] == ["old", "old"]


@pytest.mark.parametrize(
    ("name", "out", "message"),
    [
        ("site.toml", "site.toml", "would be overwritten"),
        ("site.html", "site.json", "would be overwritten"),
        ("site.toml", "d.HTML", "the report takes that name"),
        ("site.toml", ".", "this is a folder"),
        ("site.toml", "site.toml/d.json", "cannot write"),
    ],
)
def test_no_input_is_overwritten(design, tmp_path, name, out, message):
    shutil.copy(load_site(PLAIN).swmm_model(), tmp_path)
    site = shutil.copy(PLAIN, tmp_path / name)
    assert message in design(site=site, out=tmp_path / out, expect=2)
    assert site.read_bytes() == PLAIN.read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--order", 6), "--order needs --model n4sid"),
        (("--model", "balance", "--data", "a.csv"), "--data needs --model n4sid"),
        (("--data", "a.csv", "--seed", 0), "which --data replaces"),
        (("--date-order", "dmy"), "--date-order says how to read a file"),
        (("--rain", "none.csv"), "none.csv: cannot read"),
        (("--model", "n4sid", "--days", 1), "too little data"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(design, tmp_path, flags, message):
    assert message in design(*flags, expect=2)
    assert not list(tmp_path.iterdir())
