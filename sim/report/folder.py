"""The folder that a simulation leaves: a trace for each law, and the report."""

import csv
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO
from urllib.parse import quote

import numpy as np

from controller.site.model import Site
from controller.site.units import Unit
from hal.files import replacing
from sim.forecast.skill import LARGE_STORM, STORM
from sim.report.changes import changes, fault_headline, headline, subject, unavoidable, under_faults
from sim.report.hydrographs import flow_duration, storm_sections
from sim.report.page import render
from sim.report.panels import law_colours, sections
from sim.report.storms import Storms, largest, storm_rows, storm_warnings
from sim.report.summary import (
    as_json,
    describe_rain,
    format_flow,
    format_volume,
    limit_rows,
    metric_columns,
    said_once,
    worst_nodes,
)
from sim.study.closed_loop import AS_BUILT
from sim.study.harm import POOR_CONTINUITY_PCT
from sim.study.results import Comparison, Run

REPORT = "report.html"
_MOST_STORMS = 3
_LAW_NOTES = {
    "as-built": "the model's own rules and settings",
    "open": "every gate left open",
    "level": "a PLC's level control",
    "hold": "a PLC's level control",
    "static": "optimal static gain",
    "pgc": "performance-guaranteed control",
    "mpc": "model-predictive control",
    "n4sid-static": "the paper's pipeline: static gain",
    "n4sid-pgc": "the paper's pipeline: PGC",
}


_ROWS_AT_ONCE = 4096
_PERCENT = Unit("%", 0.01)


def write_folder(comparison: Comparison, folder: Path) -> Path:
    """Write each `trace-LAW.csv` and `report.html`, and return the report's path."""
    _write_traces(comparison, folder)
    storms = list(storm_sections(comparison.site, _pair(comparison), _MOST_STORMS))
    return _write_report(comparison, folder / REPORT, storms=storms, storm_tables={})


def write_storms(storms: Storms, folder: Path, page: str = REPORT) -> Path:
    """The same for the largest design storm, with every storm's peaks, charts and traces."""
    comparison, charts = storms[largest(storms)], []
    _write_traces(comparison, folder)
    for name, each in storms.items():
        if len(storms) > 1:
            _write_traces(each, folder / storm_stem(name))
        for section in storm_sections(each.site, _pair(each), 1):
            charts.append(replace(section, title=each.rain_source, unit=""))
    comparison = replace(comparison, warnings=tuple(storm_warnings(storms)))
    return _write_report(comparison, folder / page, storms=charts, storm_tables=storm_rows(storms))


def storm_stem(name: str) -> str:
    return f"storm-{name.replace(':', '-')}"


def _write_traces(comparison: Comparison, folder: Path) -> None:
    for law, run in comparison.runs.items():
        with replacing(folder / f"trace-{quote(law, safe='')}.csv") as file:
            write_trace(comparison.site, run, file)


def _pair(comparison: Comparison) -> dict[str, Run]:
    """The runs that the client is shown. The others are in the appendix."""
    law = subject(comparison)
    if law is None or comparison.built is None:
        return comparison.runs
    return {AS_BUILT: comparison.built, law: comparison.runs[law]}


def _write_report(comparison: Comparison, report: Path, **storms: Any) -> Path:
    site, pair, law = comparison.site, _pair(comparison), subject(comparison)
    found, faults = changes(site, *pair.values()) if law else [], comparison.faults
    errors = [abs(run.metrics.accounts.continuity_error_pct) for run in pair.values()]
    laws, first = as_json(comparison)["laws"], next(iter(comparison.runs.values()))
    page = render(
        "comparison.html",
        site=site,
        start=first.start,
        rain=describe_rain(comparison),
        subject=law,
        changes=under_faults(found) if faults else found,
        faults=faults,
        limits=limit_rows(site, as_json(comparison)),
        unavoidable=list(unavoidable(comparison)),
        headline=fault_headline(found, faults) if faults else headline(found),
        is_doubtful=max(errors) > POOR_CONTINUITY_PCT,
        pair=law_colours(pair),
        flow_duration=flow_duration(site, pair),
        assumptions=comparison.assumptions,
        skill=comparison.skill,
        storm_depths=[site.units.rain.show(depth) for depth in (STORM, LARGE_STORM)],
        j_bar=comparison.j_bar,
        laws=laws,
        warnings=said_once(comparison.warnings, laws),
        nodes=worst_nodes(laws.values()),
        cycles=len(first.trace.time_s),
        notes=_LAW_NOTES,
        colours=law_colours(comparison.runs),
        columns=metric_columns(comparison),
        sections=sections(comparison),
        counts={name for name, load in first.metrics.pollutants.items() if load.is_count},
        format_flow=format_flow,
        format_volume=format_volume,
        **storms,
    )
    with replacing(report) as file:
        file.write(page)
    return report


def write_trace(site: Site, run: Run, file: TextIO) -> None:
    """In the site's units. One row for each control period, stamped with the period's end."""
    trace, units = run.trace, site.units
    # Each heading opens with its quantity, so a spreadsheet never reads a name as a formula.
    groups = [
        (["rain"], units.rain, trace.rain),
        ([f"depth {basin.name}" for basin in site.basins], units.length, trace.depths),
        ([f"opening {gate.name}" for gate in site.gates], _PERCENT, trace.openings),
        ([f"flow {gate.name}" for gate in site.gates], units.flow, trace.flows),
        (["error"], units.length, trace.error),
    ]
    if site.places:
        groups.append(
            ([f"limit {place.name}" for place in site.places], units.flow, trace.downstream)
        )
    headings = [f"{name} ({_plain(unit)})" for names, unit, _ in groups for name in names]
    csv.writer(file, lineterminator="\n").writerow(["time", *headings])

    start = np.datetime64(run.start.replace(tzinfo=None), "s")
    row_format = "%s" + ",%.6g" * len(headings) + "\n"
    for first in range(0, len(trace.time_s), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        times = np.datetime_as_string(start + trace.time_s[rows].round().astype("timedelta64[s]"))
        table = np.column_stack([values[rows] / unit.size for _, unit, values in groups])
        file.writelines(
            row_format % (time, *row)
            for time, row in zip(times.tolist(), table.tolist(), strict=True)
        )


def _plain(unit: Unit) -> str:
    """Spreadsheets misread a superscript in a UTF-8 file."""
    return unicodedata.normalize("NFKC", unit.label)
