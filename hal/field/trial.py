"""Move one gate a little and back, to see which way it goes and how fast."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from hal.clock import Clock
from hal.errors import InputError
from hal.field.port import FieldPort
from hal.field.wiring import Wiring
from hal.port import value_of

STEP = 0.1
_ARRIVED_WITHIN = 0.015
_MOVED = 0.01
_ASTRAY = 0.05
_POLL_S = 0.1
_SETTLED_S = 1.0
_LEAST_PATIENCE_S = 15.0
_PATIENCE_STROKES = 3.0


class Leg(NamedTuple):
    start: float
    goal: float
    end: float
    travel_s: float | None
    """For a full stroke, at the speed that was seen."""

    @property
    def arrived(self) -> bool:
        return abs(self.end - self.goal) <= _ARRIVED_WITHIN

    @property
    def moved(self) -> bool:
        return abs(self.end - self.start) >= _MOVED

    @property
    def is_reversed(self) -> bool:
        return self.moved and (self.end - self.start) * (self.goal - self.start) < 0

    @property
    def gain(self) -> float:
        """How much nearer its goal it came."""
        return abs(self.start - self.goal) - abs(self.end - self.goal)

    @property
    def strayed(self) -> bool:
        low, high = sorted((self.start, self.goal))
        return not low - _ASTRAY <= self.end <= high + _ASTRAY

    @property
    def went_away(self) -> bool:
        return self.strayed or self.gain <= -_MOVED


class Trial(NamedTuple):
    out: Leg
    back: Leg
    mirrored: bool
    """Whether it came back only when driven the opposite way."""


def try_gate(
    wiring: Wiring, name: str, step: float, clock: Clock, agrees: Callable[[float, float], bool]
) -> Trial | None:
    """None if it was not agreed to. `agrees` is told where the gate stands, and would go."""
    wiring = replace(wiring.gates_alone(name), period_s=3600)
    with closing(FieldPort(wiring, clock)) as port:
        start = _starting_point(port, name)
        goal = min(max(start + (step if start <= 0.5 else -step), 0.0), 1.0)
        if not agrees(start, goal):
            return None
        if abs(_starting_point(port, name) - start) > _MOVED:
            raise InputError(f"{name} has moved meanwhile. Stop the service, and try again.")
        patience_s = max(_LEAST_PATIENCE_S, _PATIENCE_STROKES * step * wiring.travel_s[name])
        out, held = Leg(start, goal, start, None), port.held(name)
        try:
            out = _go(port, clock, start, goal, goal, patience_s)
        finally:
            # Also when interrupted.
            if wiring.actuators[name].setpoint:
                trial = _back_by_setpoint(port, clock, out, held, patience_s)
            else:
                trial = _back_by_relays(wiring, port, clock, out, patience_s)
        return trial


def _back_by_setpoint(
    port: FieldPort, clock: Clock, out: Leg, held: float | None, patience_s: float
) -> Trial:
    """`held` is the setpoint that it had before. Only a gate that runs away is sent another."""
    start = out.start
    back = _go(port, clock, _position(port, out.end), start, start, patience_s)
    if back.arrived or not (out.is_reversed or back.went_away):
        return Trial(out, back, False)
    for sent in (1 - start, *([] if held is None else [held])):
        back = _go(port, clock, back.end, start, sent, 3 * patience_s)
        if back.arrived or (back.gain >= _MOVED and not back.strayed):
            return Trial(out, back, sent == 1 - start)
    return Trial(out, _go(port, clock, back.end, start, start, 3 * patience_s), False)


def _back_by_relays(
    wiring: Wiring, port: FieldPort, clock: Clock, out: Leg, patience_s: float
) -> Trial:
    start = out.start
    if not out.is_reversed:
        # At an end, swapped relays show only now: the first leg ran against the limit switch.
        back = _go(port, clock, _position(port, out.end), start, start, patience_s)
        if back.arrived or not back.went_away:
            return Trial(out, back, False)
    # A serial line has one master, and the motor needs its rest.
    port.close()
    clock.sleep(_SETTLED_S)
    swapped = {
        name: table.model_copy(
            update={"open_relay": table.close_relay, "close_relay": table.open_relay}
        )
        for name, table in wiring.actuators.items()
    }
    with closing(FieldPort(replace(wiring, actuators=swapped), clock)) as other:
        back = _go(other, clock, _position(other, out.end), start, start, patience_s)
    return Trial(out, back, back.arrived or back.gain >= _MOVED)


def _position(port: FieldPort, last: float) -> float:
    seen = value_of(port.read().gates[0].position)
    return last if seen is None else seen


def _starting_point(port: FieldPort, name: str) -> float:
    (report,) = port.read().gates
    if report.remote is False or report.fault:
        raise InputError(f"{name} is in local or at fault. Put that right, and try again.")
    if (position := value_of(report.position)) is None:
        raise InputError(
            f"the position of {name} cannot be read, so it could not be put back. "
            f"Give [actuators.{name}] a position, and see that --probe reads it."
        )
    return position


def _go(
    port: FieldPort, clock: Clock, start: float, goal: float, sent: float, patience_s: float
) -> Leg:
    try:
        port.write([sent])
        return _follow(port, clock, start, goal, patience_s)
    finally:
        port.halt()


def _follow(port: FieldPort, clock: Clock, start: float, goal: float, patience_s: float) -> Leg:
    """Until it has settled at its goal, has gone astray, or has had its time."""
    began_s = changed_s = clock.monotonic()
    position, moving = start, list[tuple[float, float]]()
    while (now_s := clock.monotonic()) - began_s < patience_s:
        within_s = port.refresh()
        clock.sleep(_POLL_S if within_s is None else min(within_s, _POLL_S))
        seen = value_of(port.read().gates[0].position)
        if seen is not None and seen != position:
            if abs(seen - start) >= _MOVED and abs(position - goal) > _ARRIVED_WITHIN:
                moving.append((clock.monotonic(), seen))
            if abs(seen - position) >= _MOVED / 10:
                changed_s = now_s
            position = seen
        settled = abs(position - goal) <= _ARRIVED_WITHIN and now_s - changed_s >= _SETTLED_S
        if settled or Leg(start, goal, position, None).strayed:
            break
    if not moving:
        return Leg(start, goal, position, None)
    # From the first movement, where several were seen: a motor takes time to start.
    (first_s, first), (last_s, last) = moving[0], moving[-1]
    if abs(last - first) < _MOVED:
        first_s, first = began_s, start
    return Leg(start, goal, position, (last_s - first_s) / abs(last - first))
