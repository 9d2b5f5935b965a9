import pytest

from controller.service.watershed.folder import write_split
from controller.site.load import load_site
from hal.errors import InputError
from sim.example.demo import CREEK
from sim.example.watershed import write_files
from tests.support.command import stormgate, stormgate_json
from tests.support.sites import CFS, MODBUS, edited

pytestmark = pytest.mark.long

PORTS = [1883, *range(15020, 15026)]


def creek(folder, *replacements, append=""):
    write_files(folder / "made", PORTS, "127.0.0.1", 8080)
    path = folder / "made/whole/creek.toml"
    text = path.read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    path.write_text(f"{text}\n{append}")
    return load_site(path)


def test_the_creek_becomes_six_gateways_and_a_coordinator(tmp_path):
    told = stormgate_json("split", CREEK, "--out", tmp_path)
    assert [each["basins"] for each in told["gateways"]] == [
        [b.name] for b in load_site(CREEK).site.basins
    ]
    held = 5_854_464 / (5_854_464 + 2_090_880)
    assert sum(each["shares"]["bridge"] for each in told["gateways"]) == pytest.approx(40 * held)
    assert "gateway creek-OAK: OAK" in stormgate("check", told["coordinator"]).stdout
    assert "standing share" in stormgate("check", told["gateways"][0]["file"]).stdout
    assert "moves no gate" in stormgate("failsafe", told["coordinator"], "--state", tmp_path).stdout
    secrets = [path.read_text() for path in (tmp_path / "secrets").iterdir()]
    assert len(set(secrets)) == len(secrets)


def test_each_gateway_has_its_own_devices_and_nothing_is_changed_in_them(tmp_path):
    whole = creek(
        tmp_path,
        (
            'value = { table = "input", address = 0, scale = 0.001 }',
            'profile = "vegapuls-c21"\nvalue = { scale = -1.0, offset = 7.0 }',
        ),
    )
    written = write_split(whole, tmp_path / "out")
    for n, own in enumerate(written.gateways):
        name = whole.site.basins[n].name
        assert own.table.basins == [whole.table.basins[n]]
        assert own.table.sensors == {name: whole.table.sensors[name]}
        assert own.table.buses == {name: whole.table.buses[name]}
        assert own.swmm_model().samefile(whole.swmm_model())
    assert not written.coordinator.table.buses


def test_ponds_that_share_a_bus_or_drain_into_each_other_stay_together(tmp_path):
    joined = (
        ("port = 15021", "port = 15020"),
        ('name = "ELM_VALVE"', 'name = "ELM_VALVE"\nto = "OAK"'),
    )
    written = write_split(creek(tmp_path, *joined), tmp_path / "out")
    basins = [[each.name for each in own.site.basins] for own in written.gateways]
    assert basins == [["ASH", "BIRCH"], ["CEDAR"], ["ELM", "OAK"], ["MAPLE"]]
    assert [each.gates for each in written.gateways[2].table.limits] == [["OAK_VALVE"]]
    alone = write_split(load_site(edited(tmp_path, base=MODBUS)), tmp_path / "one")
    assert "stay on one gateway" in alone.notices[0]


def test_a_strict_limit_is_divided_for_good(tmp_path):
    limit = '[[limits]]\ngates = ["ASH_VALVE", "OAK_VALVE"]\nmax_flow = 7.0\nstrict = true'
    written = write_split(creek(tmp_path, append=limit), tmp_path / "out")
    strict = [each for own in written.gateways for each in own.site.limits if each.strict]
    assert [each.max_flow / CFS for each in strict] == pytest.approx([4, 3])
    assert not any(each.is_a_share for each in strict)


def test_the_gauge_at_the_bridge_is_the_coordinator_s(tmp_path):
    gauge = '[gauges.bridge]\nbus = "OAK"\nvalue = { table = "input", address = 5 }'
    written = write_split(creek(tmp_path, append=gauge), tmp_path / "out")
    assert list(written.coordinator.wiring().buses) == ["OAK"]
    serial = creek(tmp_path, ('"modbus-tcp"', '"modbus-rtu-over-tcp"'), append=gauge)
    with pytest.raises(InputError, match="a bus of its own"):
        write_split(serial, tmp_path / "refused")
    assert not (tmp_path / "refused").exists()


def test_splitting_again_keeps_the_secrets_and_any_edit(tmp_path):
    ash = write_split(load_site(CREEK), tmp_path).gateways[0]
    secret = ash.table.coordinator.secret(tmp_path)
    ash.path.write_text(f"{ash.text}# edited")
    with pytest.raises(InputError, match="--force"):
        write_split(load_site(CREEK), tmp_path)
    write_split(load_site(CREEK), tmp_path, force=True)
    assert (ash.path.read_text(), ash.table.coordinator.secret(tmp_path)) == (ash.text, secret)
    with pytest.raises(InputError, match="split already"):
        write_split(ash, tmp_path / "again")


def test_names_stay_text_in_files_and_topics(tmp_path):
    written = write_split(creek(tmp_path, ('name = "creek"', 'name = "../a+b/#"')), tmp_path / "o")
    assert {own.path.parent for own in written.gateways} == {tmp_path / "o"}
    assert "topic read stormgate/..%2Fa%2Bb%2F%23-ASH/allowance\n" in written.acl.read_text()


def test_a_link_fault_needs_a_split_site():
    done = stormgate("simulate", CREEK, "--fault", "link:ASH:0:1", expect=2)
    assert "Add --split" in done.stderr
