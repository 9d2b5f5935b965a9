"""`replay` and `export`."""

import csv
import io
import json

import pytest

from controller.design.design import design_from_site
from controller.design.file import save_design
from controller.supervision.orders import Order
from stormgate.cli import main
from tests.support.service import Rig, keeping
from tests.support.sites import PLAIN, edited, site_of


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Restarts, a stop, a lost sensor, an override and one failed cycle."""
    rig = Rig(tmp_path_factory.mktemp("state"))
    with pytest.MonkeyPatch.context() as patch:
        rig.plan_trouble(patch)
        rig.run(10)
        rig.run(10, stop=True)
        rig.run(60)
    return rig


@pytest.fixture
def command(capsys):
    def run(*arguments, expect=0):
        capsys.readouterr()
        assert main(list(map(str, arguments))) == expect
        output = capsys.readouterr()
        return output.err if expect == 2 else output.out

    return run


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("site", [(), (PLAIN,)])
def test_a_replay_matches_and_changes_nothing(recorded, command, site):
    before = recorded.database.read_bytes()
    result = json.loads(command("replay", *site, "--state", recorded.folder, "--json"))
    assert result == {"differences": [], "replayed": 79, "different": 0, "skipped": 1}
    assert recorded.database.read_bytes() == before


def test_a_changed_site_shows_differences(recorded, command, tmp_path):
    site = edited(tmp_path, ("target_depth = 4.0", "target_depth = 5.0"))
    arguments = ("replay", site, "--state", recorded.folder)
    assert "setpoint V1: was" in command(*arguments, expect=1)
    result = json.loads(command(*arguments, "--json", expect=1))
    assert len(result["differences"]) == result["different"] > 10


def test_a_replay_takes_a_design_file(recorded, command, tmp_path):
    save_design(design_from_site(site_of()), site_of(), tmp_path / "d.json")
    result = command("replay", "--state", recorded.folder, "--design", tmp_path / "d.json")
    assert "79 cycles replayed, 0 different" in result


def test_a_replay_works_after_retention(command, tmp_path):
    rig = Rig(tmp_path / "state", edited(tmp_path, append=keeping(20)))
    rig.run(52)
    assert "18 cycles replayed, 0 different, 2 skipped" in command("replay", "--state", rig.folder)


def test_an_export_is_in_the_sites_units_with_bad_readings_empty(recorded, command, tmp_path):
    command("export", "--state", recorded.folder, "--out", tmp_path / "out.csv")
    rows = table((tmp_path / "out.csv").read_text(encoding="utf-8"))
    assert [row["cycle"] for row in rows] == [str(n) for n in range(1, 81)]
    assert (rows[0]["time"], rows[0]["depth EAST (ft)"]) == ("2024-01-01T00:00:00Z", "4.4")
    assert {row["rain (in)"] for row in rows} == {"0.005"}
    assert (rows[9]["depth EAST (ft)"], rows[9]["quality EAST"]) == ("", "missing")
    assert (rows[5]["setpoint V2"], rows[5]["mode V2"]) == ("0.3", "manual")
    assert float(rows[5]["flow V2 (ft³/s)"]) > 1
    assert rows[30]["conditions"] == "cycle_failed"


def test_a_renamed_gate_gets_its_own_columns_and_stays_text(command, tmp_path):
    rig = Rig(tmp_path / "state")
    rig.run(1)
    rig.site = edited(tmp_path, ('"V1"', '"=1+1"'))
    rig.orders[1] = [Order("override", 0, 0.3, 1800)]
    rig.run(1)
    rows = table(command("export", "--state", rig.folder))
    assert [row["setpoint =1+1"] for row in rows] == ["", "0.3"]
    (alarm,) = table(command("export", "--state", rig.folder, "--alarms"))
    assert (alarm["code"], alarm["subject"], alarm["end"]) == ("override", "'=1+1", "")
    assert "1 cycles replayed, 0 different, 1 skipped" in command(
        "replay", PLAIN, "--state", rig.folder
    )


@pytest.mark.parametrize("name", ["replay", "export"])
def test_a_folder_without_sound_history_gets_one_message(command, tmp_path, name):
    assert "no history here" in command(name, "--state", tmp_path, expect=2)
    assert not list(tmp_path.iterdir())
    (tmp_path / "stormgate.db").write_text("garbage " * 100)
    assert "not a database" in command(name, "--state", tmp_path, expect=2)


def test_an_export_will_not_overwrite_the_database(recorded, command):
    arguments = ("export", "--state", recorded.folder, "--out", recorded.database)
    assert "would overwrite" in command(*arguments, expect=2)
