"""What `check --probe` and `check --stroke` ask and tell."""

import sys
from contextlib import closing
from typing import Any

import numpy as np

from controller.sensing.tailwater import river_gauge
from controller.service.feeds.rain import FIRST_CHANCE_S
from controller.service.feeds.tailwaters import StageWatch
from controller.site.load import SiteFile
from hal.clock import SystemClock
from hal.errors import InputError, suggest
from hal.field.findings import Finding
from hal.field.health import printable
from hal.field.probe import Probed, Span, probe
from hal.field.trial import STEP, Trial, try_gate
from hal.forecast.config import StageForecastTable
from hal.forecast.probe import probe_forecast
from hal.port import Quality

_COLUMNS = ("point", "place", "raw", "value", "quality", "reason")
_TRAVEL_TOLERANCE = 0.2


def probed_points(site_file: SiteFile, wait_s: float) -> list[dict[str, Any]]:
    clock, wiring = SystemClock(), site_file.wiring()
    rows = probe(wiring, clock, wait_s, _sensible(site_file))
    if table := site_file.table.forecast:
        rows.append(probe_forecast(table, site_file.path.parent, clock, wait_s, wiring.rain_unit))
    rows += [_probe_stages(site_file, each, clock) for each in site_file.table.tailwater_forecasts]
    return [
        {
            "point": f"{row.heading} {row.key}",
            "place": row.place,
            "raw": row.finding.raw,
            "value": row.finding.value,
            "unit": _unit(site_file, row),
            "quality": row.finding.quality.value,
            "reason": row.finding.reason,
            "ok": not row.finding.trouble,
            "guesses": [guess._asdict() for guess in row.guesses],
        }
        for row in rows
    ]


def _probe_stages(site_file: SiteFile, table: StageForecastTable, clock: SystemClock) -> Probed:
    """Its value is the elevation that is predicted for now, to hold against a staff gauge."""
    watch = StageWatch(site_file, table, clock)
    with closing(watch.feed):
        watch.feed.tried.wait(FIRST_CHANCE_S)
        finding = Finding(None, None, Quality.MISSING, 0.0, watch.feed.silence)
        if stages := watch.review():
            elevation = float(np.interp(0.0, stages.times_s, stages.elevations))
            finding = Finding(None, elevation / site_file.site.units.length.size, Quality.GOOD, 0.0)
        elif watch.problem:
            finding = finding.rejected(Quality.INVALID, watch.problem)
    return Probed("tailwater_forecasts", "value", table.station or table.path or "", finding)


def points_table(points: list[dict[str, Any]]) -> str:
    rows, hints = [list(_COLUMNS)], []
    for point in points:
        shown = {"raw": _shown(point["raw"]), "value": _shown(point["value"], point["unit"])}
        rows.append([printable((point | shown)[column]) for column in _COLUMNS])
        if point["guesses"]:
            hints += ["", f"With other keys, {printable(point['point'])} would give:"]
        for guess in point["guesses"]:
            keys = ", ".join(f"{key} = {value!r}" for key, value in guess["keys"].items())
            sense = "no sense" if guess["value"] is None else _shown(guess["value"], point["unit"])
            hints.append(f"  {keys}: raw {_shown(guess['raw'])}, {sense}".replace("'", '"'))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), *hints])


def stroke(site_file: SiteFile, name: str) -> tuple[dict[str, Any], str]:
    """The result, as a document and in words."""
    gates = {gate.name: gate for gate in site_file.site.gates}
    if name not in gates:
        raise InputError(f"--stroke: there is no gate {name!r}. {suggest(name, gates)}")
    if gates[name].structure.runs_at(1.0):
        raise InputError(
            f"--stroke: {name} is a pump, which may be dry. Try it from its own panel."
        )

    def agrees(start: float, goal: float) -> bool:
        print(
            f"This moves {name} from {start:.0%} to {goal:.0%} open and back, and water may pass.\n"
            "Stop the service, and see that nobody is near the gate or below it.\n"
            "Type yes to go on: ",
            end="",
            file=sys.stderr,
            flush=True,
        )
        return bool(sys.stdin) and sys.stdin.readline().strip().lower() in ("yes", "y")

    step = max(STEP, gates[name].least_setting)
    trial = try_gate(site_file.wiring(), name, step, SystemClock(), agrees)
    if trial is None:
        raise InputError("--stroke: nothing was moved. Answer yes to move the gate.")
    direction, sentence = _verdict(trial, name, gates[name].actuator.travel_s)
    if not trial.back.arrived:
        sentence += f" It is NOT BACK: it stands at {trial.back.end:.0%}. Set it by hand."
    document = {"gate": name, "direction": direction, "travel_s": trial.out.travel_s}
    document |= {"start": trial.out.start, "reached": trial.out.end, "end": trial.back.end}
    return document | {"ok": direction == "right" and trial.back.arrived}, sentence


def _verdict(trial: Trial, name: str, travel_s: float) -> tuple[str, str]:
    out = trial.out
    if out.is_reversed or trial.mirrored:
        return "reversed", (
            f"{name} runs the wrong way. Swap closed and full_open in its setpoint or in its "
            "position, whichever disagrees with your eyes, or swap its relays."
        )
    if not out.moved:
        return "none", f"{name} did not move. Check its power, its setpoint and its command."
    if not out.arrived:
        went = f"{name} was sent to {out.goal:.0%} and went to {out.end:.0%}."
        return "off_scale", f"{went} Check each full_open, travel_s and its deadband."
    verb = "opened" if out.end > out.start else "closed"
    sentence = f"{name} {verb} as told, by its own position. See that it truly did."
    if out.travel_s is not None:
        sentence += f" A full stroke would take {out.travel_s:.0f} s."
        if abs(out.travel_s - travel_s) > _TRAVEL_TOLERANCE * travel_s:
            sentence += f" The site file says {travel_s:g}: set travel_s."
    return "right", sentence


def _sensible(site_file: SiteFile) -> dict[str, Span]:
    site, spans = site_file.site, {}
    unit = site.units.length.size
    for basin in site.basins:
        gauge = basin.gauge
        for key in ("", ".second"):
            spans[f"sensors.{basin.name}{key}"] = gauge.lowest / unit, gauge.highest / unit
    for gate in site.gates:
        gauge = river_gauge(site, gate)
        spans[f"tailwaters.{gate.name}"] = gauge.lowest / unit, gauge.highest / unit
    return spans


def _unit(site_file: SiteFile, row: Probed) -> str:
    units, gauge = site_file.site.units, site_file.table.rain_gauge
    if row.heading == "forecast":
        return units.rain.label
    if row.key != "value":
        return "open" if row.key == "position" else ""
    if gauge and row.heading == "rain_gauge":
        return "tips" if gauge.kind == "tips" else f"{units.rain.label}/h"
    flow_gauge = site_file.wiring().gauges.get(row.heading.removeprefix("gauges."))
    if flow_gauge and row.heading.startswith("gauges.") and not flow_gauge.rating:
        return units.flow.label
    return {"barometer": "hPa", "battery": "V"}.get(row.heading, units.length.label)


def _shown(value: float | None, unit: str = "") -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:{'.10g' if value == int(value) else '.7g'}} {unit}".rstrip()
