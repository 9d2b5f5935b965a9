"""What a gateway tells its coordinator. It travels in the state document, in the site's units."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from controller.cycle import Decision
from controller.estimation.storms import Timer
from controller.service.alarms import Alarm
from controller.site.gateways import Gateway
from controller.site.model import Site
from controller.state import State
from controller.supervision.events import Mode
from hal.port import BasinNews, GateNews, Held, Quality, Reading, Report, Snapshot, value_of

_Size = Annotated[float, Field(ge=-1e12, le=1e12)]
_Opening = Annotated[float, Field(ge=-1, le=2)]
_Text = Annotated[str, Field(max_length=500)]
_MOST_ALARMS = 1000


class Stamp(NamedTuple):
    """A gateway's own clock. Nothing rests on a date, since the machines' dates may disagree."""

    epoch: str
    """Drawn afresh at each start."""
    clock_s: float
    taken_s: float | None = None
    """The time on the last allowance that it took."""


def report_of(
    site: Site, state: State, snapshot: Snapshot, decision: Decision, alarms: Iterable[Alarm]
) -> Report:
    """`site` has the targets in force."""
    assert state.perception
    now_s, inflows = snapshot.time_s, state.perception.estimate.situation.inflows
    basins = []
    for i, basin in enumerate(site.basins):
        timer, storm = state.timers[i] if state.timers else Timer(), None
        if timer.stay and basin.hold:
            due_s = timer.stay.deadline_s(basin.hold)
            storm = Held(timer.stay.inflow_end_s - now_s, due_s - now_s, timer.stay.arrived)
        reading, inflow = (
            Reading(*decision.readings[i][:2]),
            timer.credible(inflows[i], sum(decision.flows[j] for j in site.gates_of[i])),
        )
        basins.append(BasinNews(reading, decision.depths[i], inflow, basin.target_depth, storm))
    gates = [
        GateNews(
            decision.openings[j],
            value_of(snapshot.gates[j].position),
            decision.flows[j],
            decision.modes[j].value,
            decision.rivers[j] if decision.rivers else None,
            override.until_s - now_s if override else 0.0,
        )
        for j, override in enumerate(state.orders.overrides)
    ]
    raised = [(each.code.value, each.subject) for each in alarms if not each.shelved_until]
    allowed_s = state.allowance.edges_s[-1] - now_s if state.allowance else None
    return Report(0.0, basins, gates, raised, allowed_s)


def report_field(site: Site, stamp: Stamp, report: Report) -> dict[str, Any]:
    """What the rest of the state document does not say. It goes every cycle, so it is terse."""
    units, basins = site.units, {}
    for basin, news in zip(site.basins, report.basins, strict=True):
        basins[basin.name] = [_short(news.inflow / units.flow.size)]
        if storm := news.storm:
            arrived = _short(storm.arrived / units.length.size**3)
            basins[basin.name] += [round(storm.ended_s), round(storm.due_s), arrived]
    return {"stamp": [stamp.epoch, round(stamp.clock_s), stamp.taken_s], "basins": basins}


def _short(number: float) -> float:
    return float(f"{number:.4g}") if abs(number) > 1e-6 else 0


class _Model(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Basin(_Model):
    depth: _Size | None
    quality: Quality
    estimate: Annotated[float, Field(ge=0, le=1e5)]
    target: Annotated[float, Field(ge=0, le=1e5)] | None


class _Gate(_Model):
    setpoint: Annotated[float, Field(ge=0, le=1)] | None
    position: _Opening | None
    flow: Annotated[float, Field(ge=0, le=1e9)]
    tailwater: _Size | None
    mode: Mode
    override_until: AwareDatetime | None
    reason: _Text


class _Alarm(_Model):
    code: _Text
    subject: _Text
    shelved_until: _Text | None


class _Field(_Model):
    stamp: tuple[_Text, _Size, _Size | None]
    basins: dict[str, tuple[_Size] | tuple[_Size, _Size, _Size, _Size]]


class _State(_Model):
    version: Literal[1]
    time: AwareDatetime
    period_s: _Size
    interval_s: Annotated[float, Field(ge=0, le=86_400)]
    units: dict[str, str]
    basins: dict[str, _Basin]
    gates: dict[str, _Gate]
    alarms: Annotated[list[_Alarm], Field(max_length=_MOST_ALARMS)]
    allowed_until: AwareDatetime | None
    report: _Field


def read_report(site: Site, gateway: Gateway, payload: bytes) -> tuple[Stamp, Report]:
    """Raises ValueError, with the reason."""
    try:
        state = _State.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}"[:200]) from None
    basins = [site.basins[i].name for i in gateway.basins]
    gates = [site.gates[j].name for j in gateway.gates]
    named = set(state.basins), set(state.report.basins), set(state.gates)
    if named != (set(basins), set(basins), set(gates)):
        raise ValueError("its basins and gates are not those in the coordinator's file")
    if state.units.get("length") != site.units.length.label:
        raise ValueError("its units are not the coordinator's")
    allowed_s = _seconds(state.time, state.allowed_until) if state.allowed_until else None
    return Stamp(*state.report.stamp), Report(
        0.0,
        [_basin(site, state.basins[name], state.report.basins[name]) for name in basins],
        [_gate(site, state.gates[name], state.time) for name in gates],
        [(each.code, each.subject) for each in state.alarms if not each.shelved_until],
        allowed_s,
        max(state.interval_s - state.period_s, 0.0),
    )


def _basin(site: Site, basin: _Basin, figures: Sequence[float]) -> BasinNews:
    length, (inflow, *storm) = site.units.length.size, figures
    return BasinNews(
        Reading(_times(basin.depth, length), basin.quality),
        basin.estimate * length,
        inflow * site.units.flow.size,
        _times(basin.target, length),
        Held(storm[0], storm[1], storm[2] * length**3) if storm else None,
    )


def _gate(site: Site, gate: _Gate, now: datetime) -> GateNews:
    return GateNews(
        gate.setpoint,
        gate.position and min(max(gate.position, 0.0), 1.0),
        gate.flow * site.units.flow.size,
        gate.mode.value,
        _times(gate.tailwater, site.units.length.size),
        _seconds(now, gate.override_until) if gate.override_until else 0.0,
        gate.reason,
    )


def _times(value: float | None, unit: float) -> float | None:
    return None if value is None else value * unit


def _seconds(start: datetime, end: datetime) -> float:
    return (end - start).total_seconds()
