"""`report`, and the daily summaries behind it."""

import json
import shutil
import subprocess
import sys

import pytest
from pytest import approx

from controller.design.design import design_from_site
from controller.laws.controller import Controller
from controller.service.loop import serve
from controller.service.storage.journal import open_journal
from controller.site.load import load_site
from hal.clock import SimulatedClock
from sim.faults.fault import parse_fault
from sim.faults.site import Equipment, SimulatedSite
from sim.model.scenario import open_engine
from stormgate.cli import main
from tests.support.dry_pond import pond, showers
from tests.support.operation import assert_agrees, contents, operate
from tests.support.service import Rig, keeping
from tests.support.sites import FIXTURES, PLAIN, edited

pytestmark = pytest.mark.long

RELEASED = FIXTURES / "released" / "9f0e3a1"


@pytest.fixture
def command(capsys):
    def run(*arguments, expect=0):
        capsys.readouterr()
        assert main(list(map(str, arguments))) == expect
        output = capsys.readouterr()
        return output.err if expect else output.out

    return run


@pytest.fixture
def report(command):
    return lambda state, *more: json.loads(command("report", "--state", state, "--json", *more))


def exports(command, state):
    return command("export", "--state", state), command("export", "--state", state, "--alarms")


def eventful(folder, site=PLAIN):
    """An override, a lost sensor, a failed cycle, and two hours down across midnight."""
    rig = Rig(folder, site)
    rig.clock.step_wall(21)
    with pytest.MonkeyPatch.context() as patch:
        rig.plan_trouble(patch)
        rig.run(40)
        rig.clock.sleep(7200)
        rig.run(30)
    return rig


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return eventful(tmp_path_factory.mktemp("state")).folder


@pytest.fixture
def copied(recorded, tmp_path):
    return Rig(shutil.copytree(recorded, tmp_path / "state"))


def test_the_totals_agree_with_the_export(recorded, command, report):
    found = report(recorded)
    assert_agrees(found, *exports(command, recorded))
    assert found["released"] == approx(found["gates"]["V2"]["volume"])
    assert found["gates"]["V2"]["mode_h"]["manual"] == approx(0.5)
    assert (found["failed_cycles"], found["basins"]["EAST"]["bad_readings"]) == (1, 8)


def test_a_simulated_month_agrees_with_the_export(command, report, tmp_path):
    falls = (30, 4, 1.0), (200, 12, 2.0), (400, 3, 7.0), (600, 6, 0.6)
    state = tmp_path / "state"
    operate(state, load_site(PLAIN), showers(730, *falls).record, 720, gauged=True)
    found = report(state, "--out", tmp_path / "month.html")
    cycles, alarms = exports(command, state)
    assert_agrees(found, cycles, alarms)
    assert (found["cycles"], len(found["days"])) == (14_400, 30)
    assert [storm["rain"] for storm in found["storms"]] == approx([fall[2] for fall in falls])
    assert found["released"] == approx(found["gates"]["V2"]["volume"])
    assert found["spills"]
    assert found["alarms"]
    halves = report(state, "--to", "2024-01-15"), report(state, "--from", "2024-01-16")
    for total in ("cycles", "recorded_h", "rain", "released"):
        assert sum(half[total] for half in halves) == approx(found[total])


def test_a_period_takes_its_own_days_and_its_share_of_a_gap(recorded, report):
    first, second = report(recorded, "--to", "2024-01-01"), report(recorded, "--from", "2024-01-02")
    assert (first["cycles"], second["cycles"]) == (40, 30)
    assert first["gaps"] == [
        {"start": "2024-01-01T23:00:00Z", "end": "2024-01-02T00:00:00Z", "hours": 1.0}
    ]
    assert second["gap_h"] == 1.0
    assert (len(first["storms"]), len(second["storms"])) == (1, 0)
    assert "override" in first["alarm_counts"].keys() - second["alarm_counts"].keys()


def test_the_report_outlives_the_cycles(recorded, report, tmp_path):
    rig = eventful(tmp_path / "state", edited(tmp_path, append=keeping(3)))
    assert rig.rows("SELECT count(*) FROM cycles") == [(3,)]
    assert rig.rows("SELECT * FROM alarms WHERE code = 'override'") == []
    assert report(rig.folder) == report(recorded)


def test_the_released_state_reports_and_is_not_changed(command, report, tmp_path):
    state = shutil.copytree(RELEASED / "state", tmp_path / "state")
    found = report(state, "--out", tmp_path / "r.html")
    assert_agrees(
        found, *((RELEASED / f).read_text("utf-8") for f in ("history.csv", "alarms.csv"))
    )
    assert [spill["basin"] for spill in found["spills"]] == ["WEST", "EAST"]
    assert [storm["rain"] for storm in found["storms"]] == [None]
    assert "not metered" in (tmp_path / "r.html").read_text("utf-8")
    assert contents(state) == contents(RELEASED / "state")
    assert [event["kind"] for event in found["events"]] == ["command"] * 2


def test_an_upgrade_counts_its_backlog_before_pruning_it(report, tmp_path):
    state = shutil.copytree(RELEASED / "state", tmp_path / "state", copy_function=shutil.copyfile)
    before, rig = report(state), Rig(state, edited(tmp_path, append=keeping(2)))
    rig.run(1)
    assert rig.rows("SELECT count(*) FROM cycles") == [(101,)]
    assert report(state)["cycles"] == 151
    rig.run(4)
    assert rig.rows("SELECT count(*) FROM cycles") == [(2,)]
    after = report(state, "--from", before["from"])
    assert (after["cycles"], after["basins"]) == (150, before["basins"])
    assert after["gates"]["V1"]["moves"] == before["gates"]["V1"]["moves"]


def test_a_site_may_change_and_its_names_stay_text(command, report, tmp_path):
    rig = Rig(tmp_path / "state")
    rig.clock.step_wall(23.75)
    rig.run(10)
    rig.site = edited(tmp_path, ('"V1"', '"<i>V9"'), ('"three-basins"', '"<script>$x^"'))
    rig.run(10)
    found = report(rig.folder, "--out", tmp_path / "r.html")
    assert_agrees(found, *exports(command, rig.folder))
    assert (list(found["gates"]), found["site_changes"]) == (["V1", "V2", "<i>V9"], 1)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;i&gt;V9" in page
    assert "<script" not in page
    assert "<i>" not in page
    assert page.count("<img") == 5


@pytest.mark.parametrize("gauged", [False, True])
def test_a_held_storm_is_found_with_or_without_a_gauge(command, report, tmp_path, gauged):
    edit = ('units = "us"', 'units = "us"\nperiod_s = 600\n[control]\nlaw = "static"')
    rain = showers(130, (2, 3, 1.0), (90, 2, 0.02), (110, 3, 4.0)).record
    operate(tmp_path / "state", pond(tmp_path, site=[edit]), rain, 120, gauged=gauged)
    found = report(tmp_path / "state", "--out", tmp_path / "r.html")
    assert_agrees(found, *exports(command, tmp_path / "state"), period_s=600)
    held, large = found["storms"]
    assert (held["start"][:13], large["start"][:13]) == ("2024-01-01T02", "2024-01-05T14")
    assert held["rain"] == (approx(1.0) if gauged else None)
    assert held["released"] == approx(held["inflow"], rel=0.1)
    assert 24 <= held["basins"]["POND"]["hold_h"] < held["basins"]["POND"]["drawdown_h"] < 76
    assert large["basins"]["POND"]["drawdown_h"] is None
    (spill,) = found["spills"]
    assert spill["volume"] == approx(found["outlets"]["SPILLWAY"]["volume"])
    assert found["released"] == approx(spill["volume"] + found["gates"]["VALVE"]["volume"])


def test_a_damaged_cycle_is_told_and_stops_nothing(copied, report):
    copied.rows("DELETE FROM days")
    copied.rows("UPDATE cycles SET decision = '{' WHERE id = 5")
    copied.run(2)
    found = report(copied.folder)
    assert (found["cycles"], found["unreadable_cycles"]) == (71, 1)
    assert "storage_failed" not in found["alarm_counts"]


def test_a_damaged_summary_is_told_and_nothing_counts_twice(copied, report, tmp_path):
    copied.rows("UPDATE days SET summary = 'x' WHERE day != '2024-01-02'")
    found = report(copied.folder, "--from", "2024-01-01", "--out", tmp_path / "r.html")
    assert (found["cycles"], found["damaged_days"]) == (30, ["2024-01-01"])
    assert "incomplete" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ((), "Add --out"),
        (("--out", "stormgate.db"), "ends in .html"),
        (("--json", "--from", "2024-01-02", "--to", "2024-01-01"), "Swap them"),
        (("--json", "--from", "2025-01-01"), "from 2024-01-01 to 2024-01-02"),
    ],
)
def test_a_mistake_gets_its_fix(recorded, command, arguments, advice):
    assert advice in command("report", "--state", recorded, *arguments, expect=2)


def test_a_date_in_another_form_is_refused(recorded, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["report", "--state", str(recorded), "--json", "--from", "1/2/2024"])
    assert "Write it as 2026-03-31" in capsys.readouterr().err


def test_the_service_loads_nothing_that_draws():
    code = "import sys, stormgate.cli, controller.service.assembly; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "controller.service.summary.days" in loaded
    assert not {"matplotlib", "jinja2"} & set(loaded)


def test_the_crew_is_told_of_strokes_the_battery_and_what_to_inspect(command, report, tmp_path):
    keys = [
        ("height = 1.0\n", "height = 1.0\nexercise_days = 1\n"),
        ("[[limits]]", "[battery]\nlow_v = 12.1\ncritical_v = 11.8\n[[limits]]"),
    ]
    site_file, clock, state = pond(tmp_path, site=keys), SimulatedClock(), tmp_path / "state"
    site = site_file.site
    faults = [
        *parse_fault("slow-gate:VALVE:2:40:200", site),
        *parse_fault("battery:all:27:3:0", site),
    ]
    controller = Controller(site, design_from_site(site))
    with (
        open_engine(site_file, showers(32).record) as engine,
        open_journal(state, site_file, controller.design, clock) as journal,
    ):
        port = SimulatedSite(site, engine, Equipment(faults, feedback=[True]))
        port.connect(clock)
        serve(controller, port, clock, lambda: False, 620, journal=journal)
    upkeep = report(state)["upkeep"]
    strokes = upkeep["strokes"]["VALVE"]
    assert (strokes["exercises"], strokes["rated_s"], strokes["slowest_s"]) == (1, 60, approx(200))
    assert upkeep["battery"]["lowest_v"] == approx(11.5, abs=0.03)
    assert list(upkeep["battery"]["low_days"]) == ["2024-01-02"]
    whys = [each["why"] for each in upkeep["inspect"]]
    assert whys[0] == "Battery nearly flat." and "Gate VALVE slow." in whys
    command("report", "--state", state, "--out", tmp_path / "month.html")
    assert "Gate VALVE slow." in (tmp_path / "month.html").read_text(encoding="utf-8")
