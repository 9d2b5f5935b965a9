"""The folder that a simulation leaves: a trace for each law, and the report."""

from pathlib import Path
from urllib.parse import quote

from hal.files import replacing
from sim.report.page import render
from sim.report.panels import law_colours, sections
from sim.report.summary import (
    as_json,
    describe_rain,
    format_flow,
    format_volume,
    metric_columns,
    worst_nodes,
)
from sim.report.traces import write_trace
from sim.study.results import Comparison

_LAW_NOTES = {
    "as-built": "the model's own rules and settings",
    "open": "every gate left open",
    "hold": "level-hold rule",
    "static": "optimal static gain",
    "pgc": "performance-guaranteed control",
    "mpc": "model-predictive control",
    "n4sid-static": "the paper's pipeline: static gain",
    "n4sid-pgc": "the paper's pipeline: PGC",
}


def write_folder(comparison: Comparison, folder: Path) -> Path:
    """Write each `trace-LAW.csv` and `report.html`, and return the report's path."""
    for law, run in comparison.runs.items():
        with replacing(folder / f"trace-{quote(law, safe='')}.csv") as file:
            write_trace(comparison.site, run, file)
    laws = as_json(comparison)["laws"]
    page = render(
        "comparison.html",
        site=comparison.site,
        start=next(iter(comparison.runs.values())).start,
        rain=describe_rain(comparison),
        laws=laws,
        warnings=comparison.warnings,
        nodes=worst_nodes(laws.values()),
        cycles=len(next(iter(comparison.runs.values())).trace.time_s),
        notes=_LAW_NOTES,
        colours=law_colours(comparison.runs),
        columns=metric_columns(comparison),
        sections=sections(comparison),
        format_flow=format_flow,
        format_volume=format_volume,
    )
    report = folder / "report.html"
    with replacing(report) as file:
        file.write(page)
    return report
