"""Modbus TCP, as far as reading input registers. No code here could carry out a write."""

import struct
from collections.abc import Callable

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE = 1, 2, 3, 4

_HEADER = struct.Struct(">HHHB")  # Transaction, protocol, length from the unit on, unit.
_READ = struct.Struct(">BHH")  # Function, address, count.
_READ_INPUT_REGISTERS = 4
_EXCEPTION = 0x80
_MOST_REGISTERS = 125
_LONGEST = 254

Reader = Callable[[int, int], bytes]


class Refusal(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class NotModbus(Exception):
    """A stream has no mark at which to find the next frame, so the connection is lost."""


def bytes_missing(begun: bytes) -> int:
    """From the header, and then from the whole frame. Raises NotModbus."""
    if len(begun) < _HEADER.size:
        return _HEADER.size - len(begun)
    _, protocol, length, _ = _HEADER.unpack_from(begun)
    if protocol != 0 or not 2 <= length <= _LONGEST:
        raise NotModbus
    return int(_HEADER.size - 1 + length - len(begun))


def answer(request: bytes, read: Reader) -> bytes:
    """To a whole frame, for any unit: pollers differ on 0, 1 and 255."""
    transaction, _, _, unit = _HEADER.unpack_from(request)
    body = request[_HEADER.size :]
    try:
        data = read(*_span(body))
        reply = bytes([_READ_INPUT_REGISTERS, len(data)]) + data
    except Refusal as refusal:
        reply = bytes([body[0] | _EXCEPTION, refusal.code])
    return _framed(transaction, unit, reply)


def is_refusal(reply: bytes) -> bool:
    return bool(reply[_HEADER.size] & _EXCEPTION)


def read_request(address: int, count: int) -> bytes:
    return _framed(1, 1, _READ.pack(_READ_INPUT_REGISTERS, address, count))


def _span(body: bytes) -> tuple[int, int]:
    if body[0] != _READ_INPUT_REGISTERS:
        raise Refusal(ILLEGAL_FUNCTION)
    if len(body) != _READ.size:
        raise Refusal(ILLEGAL_VALUE)
    _, address, count = _READ.unpack(body)
    if not 1 <= count <= _MOST_REGISTERS:
        raise Refusal(ILLEGAL_VALUE)
    return address, count


def _framed(transaction: int, unit: int, body: bytes) -> bytes:
    return _HEADER.pack(transaction, 0, len(body) + 1, unit) + body
