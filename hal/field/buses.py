"""Open a site's buses, and read its devices over them."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack

from hal.clock import Clock
from hal.field.bus import Bus, Sample
from hal.field.config import MqttBusTable
from hal.field.points import Point
from hal.field.wiring import Wiring

Address = tuple[str, str]
"""A device's heading in the site file, and a point's key under it."""


def open_buses(wiring: Wiring, clock: Clock, wait_s: float) -> dict[str, Bus]:
    """Open the buses in use, and give MQTT sensors `wait_s` real seconds in all to speak."""
    used = {device.bus for _, device in wiring.devices()}
    buses: dict[str, Bus] = {}
    waits: list[Callable[[float], object]] = []
    with ExitStack() as on_failure:
        for name, table in wiring.buses.items():
            if name not in used:
                continue
            # Imported here so that a site loads only the library it needs.
            if isinstance(table, MqttBusTable):
                from hal.mqtt.bus import MqttBus

                points = [point for _, (bus, _), point in _read_points(wiring) if bus == name]
                writes = any(each.bus == name for each in wiring.actuators.values())
                buses[name] = broker = MqttBus(table, points, clock, wiring.folder, writes=writes)
                waits.append(broker.wait_for_first_readings)
            else:
                from hal.modbus.bus import ModbusBus

                buses[name] = ModbusBus(table, clock, wiring.period_s)
            on_failure.callback(buses[name].close)
        deadline = time.monotonic() + wait_s
        for wait in waits:
            wait(max(deadline - time.monotonic(), 0.0))
        on_failure.pop_all()
    return buses


def read_devices(wiring: Wiring, buses: Mapping[str, Bus]) -> Iterator[dict[Address, Sample]]:
    """One physical device at a time, however many tables name it."""
    devices: dict[tuple[str, int], dict[Address, Point]] = defaultdict(dict)
    for address, device, point in _read_points(wiring):
        devices[device][address] = point
    for (bus, unit), points in devices.items():
        yield dict(zip(points, buses[bus].read(unit, list(points.values())), strict=True))


def _read_points(wiring: Wiring) -> Iterator[tuple[Address, tuple[str, int], Point]]:
    for heading, device in wiring.devices():
        for key, point in device.read_points():
            yield (heading, key), (device.bus, device.device), point
