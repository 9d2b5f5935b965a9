"""RTU framing, on a serial line or over TCP.

An RTU reply does not say which request it answers, and no pause is long enough to rule out a late
one. But a unit answers in the order it was asked, and at most once. So after a request goes
unanswered, the unit is sent only a probe: a read whose reply cannot look like the missing one. Once
a probe is answered, the missing reply has either gone by or will never come.

A unit may ignore every probe, having no other read to serve. It would never be asked again, so for
a unit that has yet to answer any probe, a long run of unanswered ones also ends the wait.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pymodbus.framer import FramerRTU

from hal.modbus.line import Line
from hal.modbus.messages import (
    EXCEPTION_FLAG,
    READ_FUNCTIONS,
    WRITE_COIL,
    WRITE_REGISTER,
    WRITE_REGISTERS,
    BadReply,
    NoReply,
    Request,
    Shape,
    shape_of,
)

_SHORTEST_FRAME, _LONGEST_FRAME = 5, 260
_MOST_IGNORED_PROBES = 20
_TABLE_WRITTEN = {WRITE_COIL: "coil", WRITE_REGISTER: "holding", WRITE_REGISTERS: "holding"}


@dataclass
class _Backlog:
    """The replies that one unit may still send, oldest first."""

    strays: set[Shape] = field(default_factory=set)
    """To earlier probes. Each may come any number of times."""
    unanswered: Request | None = None
    probes: list[Request] = field(default_factory=list)
    """To the probes for `unanswered`, which take turns."""
    ignored_probes: int = 0

    def may_be_stray(self, reply: bytes) -> bool:
        if reply[0] & EXCEPTION_FLAG:
            return any(function | EXCEPTION_FLAG == reply[0] for function, _ in self.strays)
        return shape_of(reply) in self.strays


class RtuLink:
    def __init__(self, line: Line, echoes: bool = False) -> None:
        self._line, self._echoes = line, echoes
        self._backlogs: defaultdict[int, _Backlog] = defaultdict(_Backlog)
        self._served: defaultdict[int, dict[Shape, Request]] = defaultdict(dict)
        self._answers_probes: set[int] = set()

    def ask(self, unit: int, request: Request) -> bytes:
        """The reply to this very request, unchecked and not empty. Raises Failure."""
        if unit == 0:
            raise BadReply("unit 0 addresses every device on an RTU line")
        backlog = self._backlogs[unit]
        if backlog.ignored_probes >= _MOST_IGNORED_PROBES and unit not in self._answers_probes:
            backlog = self._backlogs[unit] = _Backlog()
        while backlog.unanswered or request.shape in backlog.strays:
            self._probe(unit, backlog, request)
        self._line.prepare()
        backlog.unanswered = request
        refusal = None
        for reply in self._exchange(unit, request):
            if not backlog.may_be_stray(reply):
                if shape_of(reply) == request.shape or request.is_refused_by(reply):
                    del self._backlogs[unit]
                if shape_of(reply) == request.shape and not request.words:
                    self._served[unit][request.shape] = request
                return reply
            if request.is_refused_by(reply):
                refusal = reply
        if refusal:
            return refusal
        raise NoReply("no reply")

    def _probe(self, unit: int, backlog: _Backlog, upcoming: Request) -> None:
        self._line.prepare()
        missing = backlog.unanswered = backlog.unanswered or upcoming
        served = self._served[unit].values()
        backlog.probes = backlog.probes[::-1] or _probes(missing, upcoming, backlog.strays, served)
        probe = backlog.probes[0]
        for reply in self._exchange(unit, probe):
            answers = shape_of(reply) == probe.shape or probe.is_refused_by(reply)
            if answers and not backlog.may_be_stray(reply):
                backlog.strays = {each.shape for each in backlog.probes}
                backlog.unanswered, backlog.probes = None, []
                self._answers_probes.add(unit)
                return
        backlog.ignored_probes += 1
        raise NoReply("still no reply")

    def _exchange(self, unit: int, request: Request) -> Iterator[bytes]:
        """Send a request, and yield each whole reply from that unit until the timeout."""
        body = bytes([unit]) + request.pdu
        sent, received = body + _crc(body), b""
        # The good reply to a write of one value is the request itself, so only others show an echo.
        awaits_echo = self._echoes or request.function not in (WRITE_COIL, WRITE_REGISTER)
        for chunk in self._line.exchange(sent, request.shape[1]):
            received += chunk
            if awaits_echo and sent in received:
                received, awaits_echo, self._echoes = received.partition(sent)[2], False, True
            elif awaits_echo and self._echoes and sent.startswith(received):
                continue
            while span := _first_frame(received):
                frame, received = received[span], received[span.stop :]
                if frame[0] == unit:
                    yield frame[1:-2]
            received = received[-_LONGEST_FRAME:]


def _probes(
    missing: Request, upcoming: Request, strays: set[Shape], served: Iterable[Request]
) -> list[Request]:
    """Two reads with replies unlike any of these. A refusal serves as well as data.

    Some devices ignore what they do not serve, so the first is a read that the unit has served, or
    else one at the same address. The second has a function whose refusal is like no earlier one.
    """
    taken = strays | {missing.shape, upcoming.shape}

    def unlike_the_rest(function: int) -> Request:
        step = 8 if Request(function, 0, 1).reads_bits else 1
        reads = (Request(function, missing.address, 1 + step * i) for i in range(len(taken) + 1))
        return next(read for read in reads if read.shape not in taken)

    same = READ_FUNCTIONS[_TABLE_WRITTEN[missing.function]] if missing.words else missing.function
    busy = {same} | {function for function, _ in strays}
    other = next(function for function in READ_FUNCTIONS.values() if function not in busy)
    first = next((read for read in served if read.shape not in taken), unlike_the_rest(same))
    return [first, unlike_the_rest(other)]


def _first_frame(received: bytes) -> slice | None:
    """Where the first reply with a good checksum lies, past any noise."""
    for start in range(len(received) - _SHORTEST_FRAME + 1):
        function = received[start + 1]
        if function & EXCEPTION_FLAG:
            end = start + _SHORTEST_FRAME
        elif function in READ_FUNCTIONS.values():
            end = start + _SHORTEST_FRAME + received[start + 2]
        elif function in _TABLE_WRITTEN:
            end = start + 8
        else:
            continue
        if end <= len(received) and _crc(received[start : end - 2]) == received[end - 2 : end]:
            return slice(start, end)
    return None


def _crc(body: bytes) -> bytes:
    return FramerRTU.compute_CRC(body).to_bytes(2, "big")
