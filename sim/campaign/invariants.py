"""What must hold in every run, whatever goes wrong. One checker for each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from controller.cycle import Decision
from controller.site.model import Limit, Site
from controller.supervision.events import Event, Mode
from sim.faults.fault import OUTAGES, Fault, Kind

_HOUR_S = 3600
_RECOVERY_S = 2 * _HOUR_S
_LIMIT_TOLERANCE = 1.05
_ARRIVED_WITHIN = 0.001
# Of the full depth.
_LIE = 0.02
_LIE_LINGERS_S = 900
# A spike or a dropout can be told from the truth, so neither is an excuse.
_PLAUSIBLE_LIES = (Kind.NOISE, Kind.DRIFT, Kind.STUCK_SENSOR)
_HOLDING = (Kind.STUCK_GATE, Kind.LOCAL, Kind.SLOW_GATE)


class Truth(NamedTuple):
    depths: Sequence[float]
    positions: Sequence[float]
    flows: Sequence[float]


class History(NamedTuple):
    """One run. Each mapping is keyed by the seconds since it began."""

    site: Site
    faults: Sequence[Fault]
    truths: Mapping[int, Truth]
    setpoints: Mapping[int, Sequence[float | None]]
    """What was written to the port while there was power."""
    decisions: Mapping[int, Decision]
    errors: Mapping[int, str]
    overflow: float


def setpoints_in_range(history: History) -> Iterator[str]:
    for time_s, openings in history.setpoints.items():
        if not all(opening is None or 0 <= opening <= 1 for opening in openings):
            yield f"{_at(time_s)}: the setpoints are {openings}"


def starts_within_budget(history: History) -> Iterator[str]:
    for j, gate in enumerate(history.site.gates):
        held, starts_s = None, list[int]()
        for time_s, openings in history.setpoints.items():
            if openings[j] is not None and openings[j] != held:
                held = openings[j]
                starts_s = [t for t in starts_s if t > time_s - _HOUR_S] + [time_s]
                if len(starts_s) > gate.actuator.starts_per_hour:
                    yield f"{_at(time_s)}: start {len(starts_s)} of {gate.name} within an hour"


def strict_limits_kept(history: History) -> Iterator[str]:
    for time_s, share, excuse in limit_excesses(history):
        if not excuse:
            yield f"{_at(time_s)}: the flow is {share:.0%} of a strict limit"


def nothing_raised(history: History) -> Iterator[str]:
    for time_s, error in history.errors.items():
        yield f"{_at(time_s)}: {error}"
    for time_s, decision in history.decisions.items():
        if any(condition.event is Event.SOLVER_FAILED for condition in decision.conditions):
            yield f"{_at(time_s)}: the solver failed: {decision.proposal.failure}"


def back_on_the_optimal_law(history: History) -> Iterator[str]:
    due_s = max((fault.end_s for fault in history.faults), default=0) + _RECOVERY_S
    distrust = (Event.GATE_JAMMED, Event.OUTLET_BLOCKED, Event.GATE_UNREACHABLE, Event.GATE_LOCAL)
    late = {time_s: each for time_s, each in history.decisions.items() if time_s >= due_s}
    if not late:
        yield "no cycle ran after the faults"
    for time_s, decision in late.items():
        events = [condition.event for condition in decision.conditions]
        if set(decision.modes) != {Mode.OPTIMAL} or any(event in distrust for event in events):
            yield f"{_at(time_s)}: still {', '.join([*decision.modes, *events])}"


CHECKERS: Sequence[Callable[[History], Iterator[str]]] = (
    setpoints_in_range,
    starts_within_budget,
    strict_limits_kept,
    nothing_raised,
    back_on_the_optimal_law,
)


def broken_invariants(history: History) -> dict[str, str]:
    """The first breach of each."""
    firsts = {checker.__name__: next(checker(history), None) for checker in CHECKERS}
    return {name: breach for name, breach in firsts.items() if breach}


def limit_excesses(history: History) -> Iterator[tuple[int, float, str | None]]:
    """Each period that ends over a strict limit: its start, the flow's share, and any excuse."""
    for limit in history.site.limits:
        for end_s, truth in history.truths.items():
            share = sum(truth.flows[j] for j in limit.gates) / limit.max_flow
            if end_s and limit.strict and share > _LIMIT_TOLERANCE:
                time_s = end_s - history.site.period_s
                yield time_s, share, _excuse(history, limit, time_s, truth)


def _excuse(history: History, limit: Limit, time_s: int, after: Truth) -> str | None:
    if any(f.kind in OUTAGES and f.start_s <= time_s < f.end_s for f in history.faults):
        return "outage"
    for j in limit.gates:
        setpoint = history.setpoints[time_s][j]
        wider = setpoint is not None and after.positions[j] > setpoint + _ARRIVED_WITHIN
        if wider and _was_upset(history, j, time_s):
            return "gate stuck, or closing after a fault"
    gates = [history.site.gates[j] for j in limit.gates]
    basins = {gate.source for gate in gates} | {gate.sink for gate in gates}
    for fault in history.faults:
        if fault.kind in _PLAUSIBLE_LIES and fault.subject in basins:
            recent = range(time_s, time_s - _LIE_LINGERS_S, -history.site.period_s)
            if any(_believed_a_lie(history, fault, then_s) for then_s in recent):
                return "false level believed"
    return None


def _was_upset(history: History, j: int, time_s: int) -> bool:
    """Whether a fault has held the gate, or cut it off, within the time of a stroke."""
    since_s = time_s - history.site.gates[j].actuator.travel_s
    return any(
        fault.kind in OUTAGES or (fault.kind in _HOLDING and fault.subject == j)
        for fault in history.faults
        if fault.start_s <= time_s and since_s <= fault.end_s
    )


def _believed_a_lie(history: History, fault: Fault, time_s: int) -> bool:
    if not fault.start_s <= time_s < fault.end_s or time_s not in history.decisions:
        return False
    i = fault.subject
    shown, true = history.decisions[time_s].readings[i].value, history.truths[time_s].depths[i]
    return shown is not None and abs(shown - true) > _LIE * history.site.basins[i].full_depth


def _at(time_s: int) -> str:
    return f"hour {time_s / _HOUR_S:.2f}"
