"""Validate a site file, and with --probe read its devices."""

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from hal.errors import InputError
from stormgate.arguments import add_json, add_site, between, report

if TYPE_CHECKING:
    from controller.site.load import SiteFile
    from hal.field.probe import Probed

_WAIT_S = 5.0
_COLUMNS = ("point", "place", "raw", "value", "quality", "reason")


def add_arguments(parser: ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument(
        "--probe", action="store_true", help="read every device once; nothing is written"
    )
    parser.add_argument(
        "--wait",
        type=between(float, 0, 86_400),
        metavar="SECONDS",
        help=f"how long the probe waits at most for MQTT sensors (default: {_WAIT_S:g})",
    )
    add_json(parser)


def execute(arguments: Namespace) -> int:
    from controller.site.describe import describe, flood_risks
    from controller.site.load import load_site
    from readers.swmm.model_check import model_warnings

    if arguments.wait is not None and not arguments.probe:
        raise InputError("--wait is for the probe. Add --probe, or remove it.")
    site_file = load_site(arguments.site)
    warnings = [*site_file.warnings, *model_warnings(site_file)]
    for warning in warnings:
        print(f"warning: {site_file.path}: {warning}", file=sys.stderr)
    document = {"name": site_file.site.name, "warnings": warnings}
    if not arguments.probe:
        risks = flood_risks(site_file.site, has_forecast=site_file.table.forecast is not None)
        lines = [describe(site_file.site), *(f"  risk: {risk}" for risk in risks)]
        report(arguments, document, "\n".join([*lines, f"{site_file.path} is valid."]))
        return 0
    points = _probe(site_file, _WAIT_S if arguments.wait is None else arguments.wait)
    bad = sum(not point["ok"] for point in points)
    verdict = f"{len(points) - bad} of {len(points)} points are good. Nothing was written."
    report(arguments, document | {"points": points}, f"{_table(points)}\n\n{verdict}")
    return 1 if bad else 0


def _probe(site_file: "SiteFile", wait_s: float) -> list[dict[str, Any]]:
    from controller.service.logs import configure_logs
    from hal.clock import SystemClock
    from hal.field.probe import probe
    from hal.forecast.probe import probe_forecast

    configure_logs()  # So that what the buses log stays out of standard output.
    clock = SystemClock()
    rows = probe(site_file.wiring(), clock, wait_s)
    if table := site_file.table.forecast:
        rain_unit = site_file.wiring().rain_unit
        rows.append(probe_forecast(table, site_file.path.parent, clock, wait_s, rain_unit))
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
        }
        for row in rows
    ]


def _unit(site_file: "SiteFile", row: "Probed") -> str:
    units, gauge = site_file.site.units, site_file.table.rain_gauge
    if row.heading == "forecast":
        return units.rain.label
    if row.key != "value":
        return "open" if row.key == "position" else ""
    if gauge and row.heading == "rain_gauge":
        return "tips" if gauge.kind == "tips" else f"{units.rain.label}/h"
    return units.length.label


def _table(points: list[dict[str, Any]]) -> str:
    from hal.field.health import printable

    rows = [list(_COLUMNS)]
    for point in points:
        cells = point | {
            "raw": _shown(point["raw"]),
            "value": _shown(point["value"], point["unit"]),
        }
        rows.append([printable(cells[column]) for column in _COLUMNS])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _shown(value: float | None, unit: str = "") -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:{'.10g' if value == int(value) else '.7g'}} {unit}".rstrip()
