"""One gate's mode machine.

A gate drops at once to the worst mode that its events demand. It climbs back only after a run of
calm cycles, which doubles each time it relapses, so a flickering sensor cannot make it hunt.
Waiting and manual are no faults: they end the moment their event does.
"""

from collections.abc import Iterable
from typing import NamedTuple

from controller.supervision.events import EFFECTS, Event, Mode

_SEVERITY = {mode: rank for rank, mode in enumerate(Mode)}
_LEAST_PATIENCE = 2
_MOST_PATIENCE = 16
_FORGIVEN_AFTER_CYCLES = 20


class ModeState(NamedTuple):
    mode: Mode = Mode.OPTIMAL
    calm_cycles: int = 0
    patience: int = 0
    """The calm cycles needed to climb. Zero for a gate with no recent fault."""


HEALTHY = ModeState()


def next_mode(last: ModeState, events: Iterable[Event]) -> ModeState:
    mode, calm_cycles, patience = last
    demanded = Mode.OPTIMAL
    for event in events:
        demanded = max(demanded, EFFECTS[event].mode, key=_SEVERITY.__getitem__)

    if demanded is Mode.OPTIMAL and mode is Mode.OPTIMAL:
        forgiven = not patience or calm_cycles >= _FORGIVEN_AFTER_CYCLES
        return HEALTHY if forgiven else ModeState(mode, calm_cycles + 1, patience)
    if demanded in (Mode.STATIC, Mode.FAILSAFE) and mode not in (Mode.STATIC, Mode.FAILSAFE):
        return ModeState(demanded, 0, min(max(2 * patience, _LEAST_PATIENCE), _MOST_PATIENCE))
    if _SEVERITY[demanded] >= _SEVERITY[mode] or mode in (Mode.WAITING, Mode.MANUAL):
        return ModeState(demanded, 0, patience)
    if calm_cycles + 1 >= patience:
        return ModeState(demanded, 0, patience)
    return ModeState(mode, calm_cycles + 1, patience)
