import pytest

from tests.support.command import stormgate
from tests.support.devices import wired
from tests.support.modbus_server import ModbusServer
from tests.support.weather import Weather, nws_reply

pytestmark = pytest.mark.long


def test_the_probe_has_a_row_for_the_forecast(tmp_path):
    with ModbusServer() as server, Weather(nws_reply([0, 25.4])) as weather:
        path = wired(tmp_path, server)
        path.write_text(f"{path.read_text()}\n{weather.toml()}\n")
        good = stormgate("check", path, "--probe").stdout
        weather.answer = 403
        bad = stormgate("check", path, "--probe", expect=1).stdout
    assert "forecast rain nws - 1 in good" in " ".join(good.split())
    assert "HTTP 403: check contact" in bad
