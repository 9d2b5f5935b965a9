import pytest

from controller.site.load import load_site
from hal.errors import InputError
from tests.support.devices import EAST, EAST_VALUE, V1, V1_SETPOINT
from tests.support.sites import MODBUS, edited

SPARE = 'table = "input", address = 30'
MQTT_SETPOINT = 'setpoint = { topic = "t", full_open = 1 }'
SERIAL = 'kind = "modbus-rtu"\nport = "line"'
TCP = 'kind = "modbus-tcp"\nhost = "127.0.0.1"\nport = 15020'


def east(keys):
    return EAST_VALUE, f"value = {{ {keys} }}"


def v1(line):
    return V1, f"{V1}\n{line}"


def table(heading, keys=""):
    return "[buses.plc]", f'[{heading}]\nbus = "plc"\nvalue = {{ {SPARE} }}\n{keys}\n[buses.plc]'


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (('"modbus-tcp"', '"modbus"'), "kind should be 'modbus-tcp'"),
        (("port = 15020", "port = 70000"), "port: it should be less"),
        ((TCP, f"{SERIAL}\n[buses.twin]\n{SERIAL}"), "use the same serial port"),
        (('bus = "plc"', 'bus = "pcl"'), "no bus 'pcl'. Did you mean 'plc'?"),
        (("[sensors.EAST]", "[sensors.EASTT]"), "no basin 'EASTT'. Did you mean 'EAST'?"),
        ((f"[sensors.EAST]\n{EAST}", ""), "Add [sensors.EAST]"),
        ((f'[actuators.V1]\nbus = "plc"\ndevice = 1\n{V1}', ""), "Add [actuators.V1]"),
        (table("tailwaters.V1"), "no gate that leaves the site named 'V1'"),
        (east('table = "input"'), "EAST: value: give table and address"),
        (east('table = "input", adress = 1'), "Did you mean 'address'?"),
        (east('topic = "a"'), "so give a table and an address"),
        (east('topic = "a/#"'), "Remove wildcards"),
        (east(f'{SPARE}, field = "x"'), "field is for MQTT"),
        (east(f'{SPARE}, word_order = "swapped"'), "'big' or 'little'"),
        (east(f"{SPARE}, scale = 0"), "scale is 0"),
        (east(f"{SPARE}, scale = nan"), "scale: it should be"),
        (east(f"{SPARE}, invalid = [65.535]"), "a uint16 is never 65.535"),
        (east(f"{SPARE}, current = {{ at_4ma = 1, at_20ma = 1 }}"), "are equal"),
        (east('table = "coil", address = 0'), "one bit cannot hold a measurement"),
        (east('table = "input", address = 65535, type = "int32"'), "past address 65535"),
        (east('table = "input", address = 1, type = "float32"'), "are at the same place"),
        ((V1_SETPOINT, V1_SETPOINT.replace("= 0", "= 1")), "are at the same place"),
        ((V1_SETPOINT, V1_SETPOINT.replace("holding", "input")), "cannot be written"),
        ((V1_SETPOINT, V1_SETPOINT.replace("1000", "70000")), "does not fit a uint16"),
        ((V1_SETPOINT, V1_SETPOINT.replace("1000", "0")), "closed and full_open are equal"),
        (v1(f"remote = {{ {SPARE}, bits = [16] }}"), "no bit 16"),
        (v1(f"remote = {{ {SPARE}, bits = [1], equals = [2] }}"), "Keep one"),
        (v1(f"faults = [{{ {SPARE}, equals = [70000] }}]"), "is never 70000"),
        (v1('command = { table = "coil", address = 0, value = 2 }'), "Use value 0 or 1"),
        (
            (V1, f'{MQTT_SETPOINT}\ncommand = {{ topic = "t", field = "go", value = 1 }}'),
            "own field",
        ),
        (v1('profile = "rotork"'), "Did you mean 'rotork-mk2'?"),
        (v1('profile = "../config"'), "there is no profile"),
        (v1("profile = 3"), "profile: it should be a valid string"),
        (v1('profile = "maxbotix"'), "is for sensors, not actuators"),
        ((EAST, f'{EAST}\nprofile = "maxbotix"'), "Add value.offset (the sensor's height"),
        (table("rain_gauge", 'kind = "tips"'), "the depth of one tip"),
        (table("rain_gauge", 'kind = "intensity"\nrollover = 9'), "rollover goes with"),
    ],
)
def test_a_mistake_is_named(tmp_path, edit, message):
    path = edited(tmp_path, edit, base=MODBUS)
    with pytest.raises(InputError) as error:
        load_site(path)
    assert str(error.value).startswith(f"{path}: ")
    assert message in str(error.value)


def test_the_rtu_broadcast_address_is_refused(tmp_path):
    with pytest.raises(InputError, match="from 1 to 247"):
        load_site(edited(tmp_path, (TCP, SERIAL), ("device = 1", "device = 0"), base=MODBUS))


def test_a_position_may_be_read_back_from_its_setpoint(tmp_path):
    path = edited(tmp_path, ('"input", address = 10', '"holding", address = 0'), base=MODBUS)
    assert load_site(path).wiring().actuators["V1"].position.address == 0


def test_a_watchdog_must_outlast_the_refresh(tmp_path):
    def loaded(seconds):
        edit = ('name = "V1"', f'name = "V1"\nwatchdog_s = {seconds}')
        return load_site(edited(tmp_path, edit, base=MODBUS))

    assert loaded(120).site.gates[0].actuator.watchdog_s == 120
    with pytest.raises(InputError, match=r"every 60 s.*refresh_s in \[actuators.V1\]"):
        loaded(60)


def test_a_shared_strict_limit_wants_a_watchdog_on_every_gate_or_none(tmp_path):
    limit = '[[limits]]\ngates = ["V1", "V2"]\nmax_flow = 4\nstrict = true'
    edits = [(f'name = "{name}"', f'name = "{name}"\nwatchdog_s = 120') for name in ("V1", "V2")]
    sites = [load_site(edited(tmp_path, *edits[:count], append=limit)) for count in range(3)]
    assert [sum("watchdog" in each for each in site.warnings) for site in sites] == [0, 1, 0]
