"""Brokers that fix the client id, refuse retained messages or QoS 1, or deny a topic."""

import json
import subprocess

import pytest

from hal.clock import SimulatedClock
from hal.field.bus import BusError
from hal.field.config import MqttBusTable
from hal.field.points import Point
from hal.mqtt.bus import MqttBus
from tests.support.broker import Broker, eventually
from tests.support.command import COMMAND, stormgate
from tests.support.sites import edited

pytestmark = pytest.mark.long


def test_a_setpoint_that_the_access_list_denies_is_not_delivered(cleanup, tmp_path):
    with Broker(acl="topic readwrite allowed\n") as broker:
        table = MqttBusTable(kind="mqtt", **broker.keys)
        bus = cleanup(MqttBus(table, [], SimulatedClock(), tmp_path))
        bus.wait_for_first_readings(15)
        bus.write(1, [(Point(topic="allowed"), 1.0)])
        with pytest.raises(BusError, match="access list"):
            for _ in range(2):  # The answer to the first may be slow.
                bus.write(1, [(Point(topic="denied"), 1.0)])


@pytest.mark.parametrize(
    ("settings", "keys"),
    [
        (["retain_available false"], ""),
        (["max_qos 0"], ""),
        (["retain_available false", "max_qos 0"], ""),
        (["retain_available false", "max_qos 0"], "retain = false\nqos = 0"),
        (["clientid_prefixes site-"], 'client_id = "site-7"'),
    ],
)
def test_telemetry_goes_on(connect, tmp_path, settings, keys):
    with Broker(settings=settings) as broker:
        heard = []
        connect(broker.keys | {"client_id": "site-spy"}, ["stormgate/+/state"], heard.append)
        table = f'[telemetry]\nhost = "127.0.0.1"\nport = {broker.port}\n{keys}'
        command = [*COMMAND, "run", edited(tmp_path, append=table), "--sim", "--speed", "3000"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as service:
            try:
                eventually(lambda: len({json.loads(m.payload)["seq"] for m in heard}) > 25, 60)
            finally:
                service.terminate()


def test_two_connections_cannot_share_a_client_id(tmp_path):
    keys = 'host = "127.0.0.1"\nclient_id = "one"\n'
    site = edited(tmp_path, append=f'[buses.air]\nkind = "mqtt"\n{keys}[telemetry]\n{keys}')
    assert "same client_id" in stormgate("check", site, expect=2).stderr
