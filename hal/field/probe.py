"""Read every point once, for commissioning. Nothing is written."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from itertools import product
from typing import NamedTuple

from hal.clock import Clock
from hal.field.air import METRES_PER_HPA, Air
from hal.field.bus import Bus, Sample
from hal.field.buses import Address, open_buses, read_devices
from hal.field.config import DeviceTable, RainGaugeTable, WaterSensorTable
from hal.field.findings import Finding, examine, finding_of
from hal.field.points import Flag, Point
from hal.field.rain import judged_intensity
from hal.field.wiring import Wiring
from hal.port import Quality

Span = tuple[float, float]

# Misordered bytes of a float make a number this small, or else a huge one.
_TINY = 1e-9
_USUAL_HPA = 1013.25


class Guess(NamedTuple):
    """What a point would give, were these of its keys changed."""

    keys: dict[str, str | int]
    raw: float
    value: float | None
    """None if that too makes no sense."""


class Probed(NamedTuple):
    heading: str
    key: str
    place: str
    finding: Finding
    guesses: tuple[Guess, ...] = ()


def probe(
    wiring: Wiring, clock: Clock, wait_s: float, sensible: Mapping[str, Span]
) -> list[Probed]:
    """`sensible` holds the values that a device could give, by its heading, where that is known."""
    buses = open_buses(wiring, clock, wait_s)
    samples: dict[Address, Sample] = {}
    rows: list[Probed] = []
    with ExitStack() as stack:
        for bus in buses.values():
            stack.callback(bus.close)
        for device_samples in read_devices(wiring, buses):
            samples |= device_samples
        found = {heading: examine(heading, table, samples) for heading, table in wiring.devices()}
        Air(wiring).compensate(found, clock.monotonic())
        for heading, device in wiring.devices():
            for key, point in device.read_points():
                judge = _Judge(wiring, device, sensible.get(heading) if key == "value" else None)
                finding, guesses = judge(point, found[heading][key]), tuple[Guess, ...]()
                if _may_be_misread(point, finding):
                    guesses = tuple(_guesses(buses[device.bus], device, point, judge))
                rows.append(Probed(heading, key, _place(device, point), finding, guesses))
    return rows


class _Judge(NamedTuple):
    wiring: Wiring
    device: DeviceTable
    span: Span | None

    def __call__(self, point: Point, found: Finding) -> Finding:
        if found.value is None or isinstance(point, Flag):
            return found
        if isinstance(self.device, RainGaugeTable) and self.device.kind == "intensity":
            judged = judged_intensity(found, self.wiring.rain_unit)
            return judged if judged.trouble else found
        if point.type == "float32" and found.raw and abs(found.raw) < _TINY:
            return found.rejected(Quality.OUT_OF_RANGE, "too near zero to be a measurement")
        if self.span and not self.span[0] <= found.value <= self.span[1]:
            reason = f"{found.value:.6g} is outside {self.span[0]:.4g} to {self.span[1]:.4g}"
            return found.rejected(Quality.OUT_OF_RANGE, reason)
        return found


def _may_be_misread(point: Point, finding: Finding) -> bool:
    is_a_number = point.address is not None and not isinstance(point, Flag) and not point.is_bit
    return is_a_number and finding.quality in (Quality.INVALID, Quality.OUT_OF_RANGE)


def _guesses(bus: Bus, device: DeviceTable, point: Point, judge: _Judge) -> Iterator[Guess]:
    """Manuals often count addresses from 1, and seldom say the order of the bytes."""
    assert point.address is not None
    words = ("big", "little") if point.width > 1 else (point.word_order,)
    addresses = [point.address, point.address - 1, point.address + 1]
    for address, word, byte in product(addresses, words, ("big", "little")):
        tried: dict[str, str | int] = {"address": address, "word_order": word, "byte_order": byte}
        keys = {key: value for key, value in tried.items() if value != getattr(point, key)}
        if keys and 0 <= address <= 65_536 - point.width:
            other = point.model_copy(update=keys)
            found = finding_of(other, *bus.read(device.device, [other]))
            if isinstance(device, WaterSensorTable) and device.absolute and found.value is not None:
                air = _USUAL_HPA * METRES_PER_HPA / judge.wiring.length_unit
                found = found._replace(value=found.value - air)
            found = judge(other, found)
            # Two wrong keys at once are worth a line only if they make sense.
            is_near = address == point.address or len(keys) == 1
            if found.raw is not None and (is_near or found.value is not None):
                yield Guess(keys, found.raw, found.value)


def _place(device: DeviceTable, point: Point) -> str:
    if point.topic is None:
        return f"{device.bus} #{device.device} {point.table} {point.address}"
    return " ".join(filter(None, (device.bus, point.topic, point.field)))
