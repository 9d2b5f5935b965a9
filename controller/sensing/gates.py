"""Where each gate really stands, and whether it obeys."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.sensing.levels import is_lost
from controller.site.failsafe import failsafe_opening
from controller.site.model import Actuator, Site
from hal.port import SETPOINT_LIFE_PERIODS, GateReport, value_of

ARRIVED_WITHIN = 0.05
_LEAST_PROGRESS = 0.01
_STALLED_CYCLES = 2
# However short the period: a motor needs time to start, and a slow one to show its progress.
_LEAST_PATIENCE_S = 60.0
_PATIENCE_STROKES = 0.05
_LEAST_NEWS_S = 5.0
_MOST_SETPOINTS_KEPT = 40


class GateWatch(NamedTuple):
    opening: float = 0.0
    """As measured, or else the last setpoint that the gate could have obeyed."""
    stalled_cycles: int = 0
    stalled_at: float = 0.0
    """Where it stood when it last made progress."""
    jammed: bool = False
    stalled_s: float = 0.0
    hindered: bool = False
    """Last seen in local or at fault, where neither a setpoint nor its watchdog moves it."""
    given_up: bool = False
    """Its watchdog has taken it to fail-safe."""
    report: tuple[float, float] | None = None
    """Of a position that comes late: the last, and its age."""
    sent: tuple[tuple[float, float | None], ...] = ()
    """The setpoints in force since then, each with how long ago it was written. Oldest first."""


def watch_gate(
    actuator: Actuator, watch: GateWatch, report: GateReport, setpoint: float | None, dt: float
) -> GateWatch:
    """`setpoint` is the one written in the last cycle, if any."""
    position = report.position.value if report.position else None
    obeying = _is_obeying(report)
    if position is None:
        if setpoint is None or not obeying or watch.jammed or is_hindered_unseen(watch, report):
            return watch
        return watch if setpoint == watch.opening else GateWatch(setpoint)
    if setpoint is None or not obeying:
        return GateWatch(position)
    if abs(position - setpoint) <= ARRIVED_WITHIN:
        # A setpoint that has come to a jammed gate proves nothing. Shut, it can do no harm.
        unproven = watch.jammed and setpoint and abs(position - watch.opening) < _LEAST_PROGRESS
        return watch if unproven else GateWatch(position)
    # A slow gate is not a jammed one.
    since = watch.stalled_at if watch.stalled_cycles else watch.opening
    progress = abs(since - setpoint) - abs(position - setpoint)
    if progress >= _LEAST_PROGRESS:
        return GateWatch(position)
    if progress < -ARRIVED_WITHIN:
        # Something else has moved it away, so its way back is measured from here.
        since = position
    cycles = watch.stalled_cycles + (not watch.jammed)
    patience_s = max(_LEAST_PATIENCE_S, _PATIENCE_STROKES * actuator.travel_s)
    stalled_s = min(watch.stalled_s + dt, patience_s)
    jammed = watch.jammed or (cycles >= _STALLED_CYCLES and stalled_s >= patience_s)
    return GateWatch(position, cycles, since, jammed, stalled_s)


def present_position(report: GateReport, dt: float) -> float | None:
    """None if it was measured too long ago to show where the last setpoint has taken the gate."""
    return report.position.value if report.position and report.position.age_s <= dt / 2 else None


def _watch_late_gate(
    actuator: Actuator, last: GateWatch, report: GateReport, setpoint: float | None, dt: float
) -> GateWatch:
    """A position is held against the setpoint of its own time. Later ones are taken as obeyed."""
    assert report.position and report.position.value is not None
    position, age_s = report.position.value, report.position.age_s
    sent = [(ago_s + dt, each) for ago_s, each in last.sent]
    if not sent or sent[-1][1] != setpoint:
        sent.append((dt, setpoint))
    answered = [k for k, (ago_s, _) in enumerate(sent) if ago_s >= age_s + dt / 2]
    before, its_age_s = last.report or (last.opening, age_s)
    watch, since_s = last._replace(opening=before), its_age_s + dt - age_s
    if answered and since_s > _LEAST_NEWS_S:
        watch = watch_gate(actuator, watch, report, sent[answered[-1]][1], since_s)
    sent = sent[answered[-1] if answered else 0 :][-_MOST_SETPOINTS_KEPT:]
    opening = position
    if setpoint is not None and (len(sent) > 1 or not answered) and not watch.jammed:
        opening = setpoint if _is_obeying(report) else last.opening if last.report else position
    return watch._replace(opening=opening, report=(position, age_s), sent=tuple(sent))


def _is_obeying(report: GateReport) -> bool:
    return report.reachable and report.remote is not False and not report.fault


def watch_gates(
    site: Site,
    watches: Sequence[GateWatch],
    reports: Sequence[GateReport],
    setpoints: Sequence[float | None],
    dt: float,
) -> tuple[GateWatch, ...]:
    watched = []
    for j, gate in enumerate(site.gates):
        last, report, shown = watches[j], reports[j], reports[j].position
        is_late = shown and shown.value != present_position(report, site.period_s)
        if last.report and not is_late:
            last = last._replace(report=None, sent=())
        watch = (_watch_late_gate if is_late else watch_gate)(
            gate.actuator, last, report, setpoints[j], dt
        )
        if (hindered := is_hindered(last, report)) != watch.hindered:
            watch = watch._replace(hindered=hindered)
        watched.append(
            _with_watchdog(site, j, watch, report) if gate.actuator.watchdog_s else watch
        )
    return tuple(watched)


def _with_watchdog(site: Site, j: int, watch: GateWatch, report: GateReport) -> GateWatch:
    actuator, position = site.gates[j].actuator, present_position(report, site.period_s)
    stays, given_up = report.reachable or watch.hindered or watch.jammed, False
    if not stays and actuator.gives_up_after(report.unheard_s):
        failsafe = failsafe_opening(site, j)
        watch = GateWatch(failsafe if position is None else position)
        given_up = abs(watch.opening - failsafe) <= ARRIVED_WITHIN
    return watch._replace(given_up=given_up)


def is_hindered(last: GateWatch, report: GateReport) -> bool:
    """Whether the actuator is in local or at fault. Unread, it is as last seen until it moves."""
    if report.remote is None and report.fault is None:
        position, before = (
            value_of(report.position),
            last.report[0] if last.report else last.opening,
        )
        return last.hindered and (position is None or abs(position - before) < _LEAST_PROGRESS)
    return report.remote is False or bool(report.fault)


def is_hindered_unseen(watch: GateWatch, report: GateReport) -> bool:
    """Last seen in local or at fault, with its flags unread since and its position not lost.

    One missed reading must not hand such a gate's share of a limit to the others.
    """
    if not watch.hindered or report.remote is not None or report.fault is not None:
        return False
    return report.position is not None and not is_lost(report.position)


def mean_openings(
    site: Site, last: Sequence[GateWatch], now: Sequence[GateWatch], dt: float
) -> list[float]:
    """Over the last dt. In a break, a gate stands where it was until its watchdog runs out."""
    openings = [watch.opening for watch in now]
    if dt > SETPOINT_LIFE_PERIODS * site.period_s:
        for j, gate in enumerate(site.gates):
            before = min((gate.actuator.watchdog_s or 0.0) / dt, 1.0)
            openings[j] += before * (last[j].opening - openings[j])
    return openings
