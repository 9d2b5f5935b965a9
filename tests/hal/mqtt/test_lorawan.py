"""The manual's LoRaWAN examples, against messages with the fields that each server documents."""

import json
import re
import tomllib
from datetime import timedelta
from pathlib import Path

import pytest

from controller.site.load import load_site
from hal.clock import SimulatedClock
from hal.field.port import FieldPort
from hal.port import Quality
from tests.support.broker import eventually
from tests.support.devices import EAST, wired
from tests.support.modbus_server import ModbusServer
from tests.support.sites import FOOT

MANUAL = "".join(
    page.read_text("utf-8") for page in (Path(__file__).parents[3] / "docs").rglob("*.md")
)


def things_stack(time, decoded):
    uplink = {"f_port": 2, "f_cnt": 41, "frm_payload": "DQUEsA==", "received_at": time}
    uplink |= {"rx_metadata": [{"gateway_ids": {"gateway_id": "mast"}, "rssi": -97}]}
    ids = {"device_id": "north", "application_ids": {"application_id": "ponds"}}
    decoded = {"decoded_payload": decoded} if decoded else {}
    return {"end_device_ids": ids, "received_at": time, "uplink_message": uplink | decoded}


def chirpstack(time, decoded):
    event = {"deduplicationId": "0b5c", "time": time.replace("Z", "+00:00"), "fPort": 2}
    event |= {"deviceInfo": {"deviceName": "south"}, "data": "DQUEsA==", "rxInfo": [{"rssi": -97}]}
    return event | ({"object": decoded} if decoded else {})


@pytest.mark.parametrize(("bus", "message"), [("things", things_stack), ("chirp", chirpstack)])
def test_an_uplink_is_read_with_its_age(broker, cleanup, tmp_path, bus, message):
    (example,) = [
        each for each in re.findall(r"```toml\n(.*?)```", MANUAL, re.S) if f'"{bus}"' in each
    ]
    topic = next(iter(tomllib.loads(example)["sensors"].values()))["value"]["topic"]
    sensor = example.partition("[sensors.")[2].partition("\n")[2]
    local = f'[buses.{bus}]\nkind = "mqtt"\nhost = "127.0.0.1"\nport = {broker.port}'
    clock = SimulatedClock()

    def uplink(minutes_ago, decoded):
        time = f"{clock.utc() - timedelta(minutes=minutes_ago):%Y-%m-%dT%H:%M:%S}.000000123Z"
        broker.publish(topic, json.dumps(message(time, decoded)))

    with ModbusServer() as server:
        site = load_site(wired(tmp_path, server, (EAST, sensor + local)))
        port = cleanup(FieldPort(site.wiring(), clock))
        eventually(lambda: uplink(4, {"distance": 1524}) or port.read().depths[1].value)
        uplink(19, {"distance": 500})  # Out of order.
        uplink(0, None)  # A status frame, with nothing decoded.
        clock.sleep(1500)
        assert port.read().depths[1] == (pytest.approx(4.5 * FOOT), Quality.GOOD, 1740)
        clock.sleep(3 * 3600)
        assert port.read().depths[1].quality is Quality.STALE
