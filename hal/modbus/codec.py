"""Between a point's number and the 16-bit words, or the one bit, that hold it."""

import math
import struct
from collections.abc import Sequence

from hal.field.points import INTEGER_RANGES, Point

_FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}


def decode(point: Point, words: Sequence[int]) -> float:
    """The raw value in `point.width` words. A float32 may come out as NaN or infinite."""
    packed = struct.pack(f">{point.width}H", *_in_order(point, words))
    return float(struct.unpack(_FORMATS[point.type], packed)[0])


def encode(point: Point, raw: float) -> list[int]:
    """The words for a raw value, rounded for integer types. ValueError if it does not fit."""
    if not math.isfinite(raw) or (point.is_bit and raw not in (0, 1)):
        raise ValueError(f"{raw:g} cannot be written to this point")
    try:
        number = round(raw) if point.type in INTEGER_RANGES else raw
        packed = struct.pack(_FORMATS[point.type], number)
    except (struct.error, OverflowError):
        raise ValueError(f"{raw:g} does not fit a {point.type}") from None
    return _in_order(point, struct.unpack(f">{point.width}H", packed))


def _in_order(point: Point, words: Sequence[int]) -> list[int]:
    if point.byte_order == "little":
        words = [(word & 0xFF) << 8 | word >> 8 for word in words]
    return list(words if point.word_order == "big" else reversed(words))
