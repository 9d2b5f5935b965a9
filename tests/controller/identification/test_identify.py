import json
from dataclasses import replace

import numpy as np
import pytest

from controller.cycle import run_cycle
from controller.design.design import certified_design, design_from_site
from controller.design.file import load_design, save_design
from controller.identification.identify import identify
from controller.laws.controller import Controller
from controller.service.storage.codec import decode, encode
from controller.service.storage.setup import setup_of
from controller.site.load import load_site
from controller.state import State
from hal.errors import InputError
from hal.port import Reading
from sim.identification.experiment import run_experiment
from sim.rain.source import synthetic_rain
from sim.study.closed_loop import Experiment, simulate
from tests.support.cycles import snapshot
from tests.support.sites import FOOT, PLAIN, edited, site_of

pytestmark = pytest.mark.long

SITE_FILE = load_site(PLAIN)
SITE = SITE_FILE.site


@pytest.fixture(scope="module")
def record():
    (only,) = run_experiment(SITE_FILE, noise=0.01)
    return only


@pytest.fixture(scope="module")
def found(record):
    return identify(SITE, [record], order=6)


def test_the_experiment_keeps_the_basins_near_their_targets(record):
    for i in SITE.tracked:
        assert np.percentile(abs(record.depths[:, i] - SITE.basins[i].aim), 99) < 0.2


def test_each_gates_effect_is_near_the_physical_one(found):
    assert [e.identified / e.physical for e in found.effects] == pytest.approx([1, 1], abs=0.1)


def test_held_back_data_is_predicted_about_as_well_as_by_the_balance(found, record):
    validation = found.validation
    assert np.array_equal(validation.measured, record.depths[-(len(record) // 4 - 1) :])
    assert validation.identified.one_step_error == pytest.approx([0.01] * 3, rel=0.15)
    assert (
        validation.identified.multi_step_error < 1.2 * validation.balance.multi_step_error
    ).all()


def test_closed_basins_poles_are_pulled_in_with_a_note(found):
    sizes = np.sort(abs(np.linalg.eigvals(found.design.plant.A)))
    assert sizes[-2:] == pytest.approx(1 - 1.04e-5, abs=1e-7)
    assert "EAST, WEST" in found.notes[0]


def test_pgc_beats_the_static_gain_by_the_papers_margin(found):
    experiment = Experiment(SITE_FILE, found.design, synthetic_rain(SITE, 15, 102))
    static, pgc = (simulate(experiment, law).metrics for law in ("static", "pgc"))
    assert pgc.mean_error < (1 - 0.836) * static.mean_error
    assert pgc.fallback_cycles == 0


def test_stretches_without_rain_and_with_a_spill_are_identified(record):
    depths = record.depths.copy()
    depths[1000:1020, 1] = SITE.basins[1].full_depth
    dry = replace(record, depths=depths, rain=None)
    result = identify(SITE, [dry[k : k + 4000] for k in range(0, len(dry), 4010)])
    assert [e.identified / e.physical for e in result.effects] == pytest.approx([1, 1], abs=0.15)
    assert result.notes[0].startswith("1.0 hours were left out")
    assert "Rain was not recorded" in result.notes[1]


def runaway(record):
    growth = 1e-3 * np.exp(0.02 * np.arange(300))[:, None] * [1, 0, 0]
    parts = [record[k : k + 300] for k in range(0, 15_000, 300)]
    return [replace(p, depths=p.depths + (-1) ** k * growth) for k, p in enumerate(parts)]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: [], "too little data"),
        (lambda r: [r[:1000]], "too little data"),
        (lambda r: [r[k : k + 40] for k in range(0, len(r), 41)], "too little data"),
        (lambda r: [replace(r, openings=r.openings * [1, 0])], "gate V2 never moved"),
        (lambda r: [replace(r, flows=r.flows * [-1, 1])], "gate V1 the wrong sign"),
        (lambda r: [replace(r, flows=r.flows * [3, 1])], "gate V1 is 0.3"),
        (lambda r: [replace(r, depths=r.depths * [0, 1, 1])], "INFILTRATION never changed"),
        (runaway, "unstable"),
    ],
)
def test_untrustworthy_data_is_refused_with_the_reason(record, spoil, message):
    with pytest.raises(InputError, match=message):
        identify(SITE, spoil(record))


def test_an_order_below_the_number_of_basins_is_refused(record):
    with pytest.raises(InputError, match="from 3"):
        identify(SITE, [record], order=2)


def drive(design, snapshots, state=None):
    controller = Controller(SITE, design, "pgc")
    for each in snapshots:
        state, _ = run_cycle(controller, state, each)
    return state


RISING = [snapshot(180 * k, [0.1, 4 + 0.01 * k, 3]) for k in range(20)]


def test_a_restart_and_a_replay_continue_to_the_bit(found, tmp_path):
    save_design(found.design, SITE, tmp_path / "design.json")
    loaded = load_design(tmp_path / "design.json", SITE)
    assert loaded.passivity == found.design.passivity
    saved = encode(drive(found.design, RISING[:10]))
    for design in (loaded, setup_of(SITE_FILE, found.design).design()):
        resumed = drive(design, RISING[10:], decode(State, saved))
        assert resumed.plant_state == drive(found.design, RISING).plant_state


def test_the_filter_starts_again_under_another_design(found):
    state = drive(found.design, RISING[:10])
    other = replace(found.design, plant=replace(found.design.plant, A=0.999 * found.design.plant.A))
    assert any(state.plant_state.x[3:])
    assert drive(other, RISING[10:11], state).plant_state.x[3:] == (0, 0, 0)
    assert drive(design_from_site(SITE), RISING[10:11], state).plant_state is None


@pytest.mark.parametrize("rain", [None, Reading(0.0)])
def test_the_filter_follows_through_uneven_steps_and_missing_readings(found, rain):
    times = np.cumsum(np.tile([180, 45, 700, 0, 1800], 8))
    snapshots = [
        snapshot(float(t), [0, 3.5 if k % 3 != 1 else None, 2.5], rain=rain)
        for k, t in enumerate(times)
    ]
    x = drive(found.design, snapshots).plant_state.x
    assert x[:3] == pytest.approx([0, -0.5 * FOOT, -0.5 * FOOT], abs=0.01)


def test_the_file_is_refused_for_a_changed_site_or_a_damaged_filter(found, tmp_path):
    path = tmp_path / "design.json"
    save_design(found.design, SITE, path)
    with pytest.raises(InputError, match=r"width of V2 was 0.9 ft and is 1 ft"):
        load_design(path, site_of(edited(tmp_path, ("width = 0.9", "width = 1.0"))))
    document = json.loads(path.read_text())
    for gains in (None, [[[1.0]]], (-found.design.filter_gains).tolist()):
        path.write_text(json.dumps(document | {"filter_gains": gains}))
        with pytest.raises(InputError, match=r"damaged.*filter"):
            load_design(path, SITE)


def test_certifying_the_balance_design_barely_changes_it():
    certified = certified_design(SITE)
    assert certified.passivity.least_kyp_eigenvalue >= 0
    assert certified.z_bar == pytest.approx(design_from_site(SITE).z_bar, rel=0.05)
