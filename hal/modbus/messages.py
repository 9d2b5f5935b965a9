"""Modbus requests, and the checks that a reply must pass. pymodbus makes few of them itself."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

READ_FUNCTIONS = {"holding": 3, "input": 4, "coil": 1, "discrete": 2}
WRITE_COIL, WRITE_REGISTER, WRITE_REGISTERS = 5, 6, 16
EXCEPTION_FLAG = 0x80

_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "device busy",
}
_GATEWAY_EXCEPTIONS = (10, 11)


class Failure(Exception):
    """A request came to nothing. The message says why, for a person."""


class NoReply(Failure):
    """The device said nothing."""


class Dropped(NoReply):
    """The connection broke."""


class Unreachable(NoReply):
    """The host or the serial port cannot be opened."""


class BadReply(Failure):
    """The device answered, but not with what was asked for."""


class BadAddress(BadReply):
    """The device does not serve these addresses, or not all in one request."""


class BadFunction(BadReply):
    """The device does not serve this function."""


Shape = tuple[int, int]
"""A reply's function and length: all that ties an RTU reply to a read."""


def shape_of(reply: bytes) -> Shape:
    return reply[0], len(reply)


class Request(NamedTuple):
    function: int
    address: int
    size: int
    """In registers, or in bits."""
    words: tuple[int, ...] = ()
    """What a write carries."""

    @property
    def reads_bits(self) -> bool:
        return self.function in (READ_FUNCTIONS["coil"], READ_FUNCTIONS["discrete"])

    @property
    def pdu(self) -> bytes:
        if self.function in (WRITE_COIL, WRITE_REGISTER):
            return struct.pack(">BHH", self.function, self.address, *self.words)
        head = struct.pack(">BHH", self.function, self.address, self.size)
        if self.words:
            return head + struct.pack(f">B{self.size}H", 2 * self.size, *self.words)
        return head

    @property
    def shape(self) -> Shape:
        """That of a good reply."""
        if self.words:
            return self.function, 5
        return self.function, 2 + ((self.size + 7) // 8 if self.reads_bits else 2 * self.size)

    def is_refused_by(self, reply: bytes) -> bool:
        return shape_of(reply) == (self.function | EXCEPTION_FLAG, 2)

    def unpack(self, reply: bytes) -> Sequence[int]:
        """The registers or bits in a reply, or nothing for a write. Raises Failure."""
        if self.is_refused_by(reply):
            raise _refusal(reply[1])
        if reply[0] != self.function:
            raise BadReply(f"reply has function {reply[0]}, not {self.function}")
        if self.words:
            if reply != self.pdu[:5]:
                raise BadReply("reply does not echo the write")
            return ()
        if shape_of(reply) != self.shape or reply[1] != len(reply) - 2:
            raise BadReply("reply has the wrong length")
        if self.reads_bits:
            return [reply[2 + i // 8] >> i % 8 & 1 for i in range(self.size)]
        return struct.unpack(f">{self.size}H", reply[2:])


def _refusal(code: int) -> Failure:
    if code in _GATEWAY_EXCEPTIONS:
        return NoReply(f"the gateway cannot reach the device (exception {code})")
    kind = {1: BadFunction, 2: BadAddress, 3: BadAddress}.get(code, BadReply)
    return kind(f"{_EXCEPTIONS.get(code, 'request refused')} (exception {code})")
