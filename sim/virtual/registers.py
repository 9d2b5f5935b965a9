"""The registers and bits of the virtual devices on one Modbus line."""

import threading
from collections import Counter
from collections.abc import Iterable, Sequence

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException

from hal.field.config import DeviceTable
from hal.field.points import Point
from hal.modbus.codec import decode, encode

_TABLE_OF_FUNCTION = {
    2: "discrete",
    4: "input",
    **dict.fromkeys((1, 5, 15), "coil"),
    **dict.fromkeys((3, 6, 16, 22, 23), "holding"),
}
_Cell = tuple[int, str | None, int]


class Registers:
    """A unit has the addresses from the lowest to the highest that the site file names.

    The two `async_` methods are the datastore that a pymodbus server calls, from its own thread.
    pymodbus's own datastore cannot tell a word that was never written from a zero.
    """

    def __init__(self, devices: Iterable[DeviceTable]) -> None:
        self._words: dict[_Cell, int] = {}
        self._writes = Counter[_Cell]()
        self._spans: dict[int, dict[str | None, range]] = {}
        self._lock = threading.Lock()
        for device in devices:
            spans = self._spans.setdefault(device.device, {})
            for _, point in (*device.read_points(), *device.written_points()):
                first = point.address or 0
                span = spans.get(point.table, range(first, first))
                spans[point.table] = range(
                    min(span.start, first), max(span.stop, first + point.width)
                )

    def get(self, unit: int, point: Point) -> float | None:
        with self._lock:
            words = [self._words.get(cell) for cell in _cells_of(unit, point)]
        known = [word for word in words if word is not None]
        return decode(point, known) if known == words else None

    def put(self, unit: int, point: Point, raw: float) -> None:
        with self._lock:
            self._words.update(zip(_cells_of(unit, point), encode(point, raw), strict=True))

    def writes(self, unit: int, point: Point) -> int:
        with self._lock:
            return self._writes[_cells_of(unit, point)[0]]

    async def async_getValues(
        self, unit: int, function: int, address: int, count: int = 1
    ) -> list[int] | list[bool] | ExcCodes:
        if not (cells := self._requested(unit, function, address, count)):
            return ExcCodes.ILLEGAL_ADDRESS
        with self._lock:
            words = [self._words.get(cell, 0) for cell in cells]
        is_bit = _TABLE_OF_FUNCTION[function] in ("coil", "discrete")
        return [bool(word) for word in words] if is_bit else words

    async def async_setValues(
        self, unit: int, function: int, address: int, values: Sequence[int]
    ) -> ExcCodes | None:
        if not (cells := self._requested(unit, function, address, len(values))):
            return ExcCodes.ILLEGAL_ADDRESS
        with self._lock:
            self._words.update(zip(cells, map(int, values), strict=True))
            self._writes.update(cells)
        return None

    def _requested(self, unit: int, function: int, address: int, count: int) -> list[_Cell]:
        if unit not in self._spans:
            raise NoSuchIdException(f"there is no unit {unit}")
        table = _TABLE_OF_FUNCTION[function]
        span = self._spans[unit].get(table, range(0))
        if address not in span or address + count - 1 not in span:
            return []
        return [(unit, table, address + i) for i in range(count)]


def _cells_of(unit: int, point: Point) -> list[_Cell]:
    return [(unit, point.table, (point.address or 0) + i) for i in range(point.width)]
