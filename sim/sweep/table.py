"""A sweep's figures in the site's units: as JSON, for a terminal, and as CSV."""

import csv
import json
import unicodedata
from pathlib import Path
from typing import Any, TextIO

from controller.site.model import Site
from hal.field.health import printable
from hal.files import replacing
from sim.report.summary import (
    Column,
    aligned,
    describe_span,
    law_columns,
    law_json,
    remarks,
    totals,
)
from sim.sweep.grid import show
from sim.sweep.run import Result, Sweep

_DAY_S = 86_400


def sweep_json(sweep: Sweep) -> dict[str, Any]:
    """Each point has the keys of a plain `simulate --json`."""
    return {
        "varied": list(sweep.results[0].point.values),
        "points": [_point_json(result) for result in sweep.results],
        "runs": {"ran": sweep.ran, "reused": sweep.reused},
        "warnings": list(sweep.warnings),
    }


def sweep_table(sweep: Sweep) -> str:
    sites = [result.point.experiment.site_file.site for result in sweep.results]
    points = [_point_json(result) for result in sweep.results]
    rows = [
        (result.point.values | result.point.weather | {"Law": law}, figures)
        for result, point in zip(sweep.results, points, strict=True)
        for law, figures in point["laws"].items()
    ]
    columns = [
        # The key goes where a figure has its unit, which keeps the column narrow.
        Column(*printable(label).rpartition(".")[::2], [show(row[label]) for row, _ in rows])
        for label in rows[0][0]
    ]
    columns += _figures(sites, {str(i): figures for i, (_, figures) in enumerate(rows)})
    lines = zip(*([column.title, column.unit, *column.cells] for column in columns), strict=True)
    spans = {describe_span(sites[0], point) for point in points}
    sources = {result.point.experiment.rain.label for result in sweep.results}
    title = f"{sites[0].name}: {len(points)} point{'s' * (len(points) > 1)}"
    title += f", {spans.pop()}" if len(spans) == 1 else ""
    title += f" ({sources.pop()})" if len(sources) == 1 else ""
    warnings = remarks(sites[0], {"laws": {}, "warnings": sweep.warnings})
    return "\n".join([title, "", *aligned(list(lines), heading_rows=2), *warnings])


def write_sweep(sweep: Sweep, folder: Path) -> Path:
    """Returns the path of the CSV."""
    with replacing(folder / "sweep.json") as file:
        file.write(json.dumps(sweep_json(sweep), indent=2) + "\n")
    with replacing(path := folder / "sweep.csv") as file:
        _write_csv(sweep, file)
    return path


def _point_json(result: Result) -> dict[str, Any]:
    point, first = result.point, next(iter(result.laws.values()))
    site = point.experiment.site_file.site
    return {
        "values": point.values,
        **point.weather,
        "days": first.duration_s / _DAY_S,
        "rain_total": first.rain_total / site.units.rain.size,
        "laws": {law: law_json(outcome.metrics, site) for law, outcome in result.laws.items()},
        "warnings": [finding.text for finding in result.findings],
    }


def _figures(sites: list[Site], rows: dict[str, dict[str, Any]]) -> list[Column]:
    """Those that any point calls for: a hold or a spillway may be at only some."""
    kinds = {
        (bool(site.spillways), *site.tracked, *(bool(basin.hold) for basin in site.basins)): site
        for site in sites
    }
    every = sorted((law_columns(site, rows) for site in kinds.values()), key=len, reverse=True)
    return list({(each.title, each.unit): each for columns in every for each in columns}.values())


def _write_csv(sweep: Sweep, file: TextIO) -> None:
    """Text is quoted. No cell opens with a name, which a spreadsheet might run as a formula."""
    rows = []
    for result in sweep.results:
        point, site = _point_json(result), result.point.experiment.site_file.site
        values = {
            label: value if type(value) in (int, float) else show(value)
            for label, value in point["values"].items()
        }
        span = {"days": point["days"], f"rain ({site.units.rain.label})": point["rain_total"]}
        for law, figures in point["laws"].items():
            rows.append(values | result.point.weather | {"law": law} | span | _flat(site, figures))
    writer = csv.DictWriter(file, list(rows[0]), quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)


def _flat(site: Site, law: dict[str, Any]) -> dict[str, float]:
    # Spreadsheets misread a superscript in a UTF-8 file.
    length, volume, flow = (
        unicodedata.normalize("NFKC", unit.label)
        for unit in (site.units.length, site.units.volume, site.units.flow)
    )
    total = totals(law)
    flat = {
        f"flooding ({volume})": law["flooding_total"],
        f"overflow ({volume})": total["total_overflow"],
        f"spill ({volume})": total["total_spill"],
        f"peak flow ({flow})": total["highest_peak_flow"],
        f"over limit ({volume})": law["over_limit_volume"],
        f"mean error ({length})": law["mean_error"],
        "moves per gate day": law["moves_per_gate_day"],
        "fallback cycles": law["fallback_cycles"],
        "continuity error (%)": law["continuity_error_pct"],
    }
    by_basin = {"peak_depth": length, "freeboard": length, "detention_h": "h", "drawdown_h": "h"}
    for key, unit in by_basin.items():
        quantity = key.removesuffix("_h").replace("_", " ")
        flat |= {f"{quantity} {name} ({unit})": value for name, value in law[key].items()}
    flat |= {f"undrained {name}": int(value) for name, value in law["undrained"].items()}
    loads = law["pollutants"].items()
    return flat | {f"removed {name} (%)": load["removed_pct"] for name, load in loads}
