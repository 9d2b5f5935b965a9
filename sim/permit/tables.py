"""A permit's results as tables, in the site's units: for the page, CSV, JSON and a terminal."""

import csv
import textwrap
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TextIO

import numpy as np

from controller.service.history.export import cell_text
from controller.site.model import Site
from hal.field.health import printable
from sim.permit.advice import advice
from sim.permit.cases import TITLES, Outcome, criteria_of
from sim.permit.study import Permit
from sim.report.summary import aligned, format_flow, format_volume

Cell = str | float | None
_STAGES = 14


class Column(NamedTuple):
    title: str
    unit: str = ""
    show: Callable[[float], str] = "{:g}".format
    remark: str = ""


class Table(NamedTuple):
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    failing: frozenset[tuple[int, int]] = frozenset()
    """Cells, by row and column."""

    def shown(self) -> list[list[str]]:
        return [
            [
                "-" if cell is None else cell if isinstance(cell, str) else column.show(cell)
                for column, cell in zip(self.columns, row, strict=True)
            ]
            for row in self.rows
        ]

    def write_csv(self, file: TextIO) -> None:
        # Spreadsheets misread a superscript in a UTF-8 file.
        units = [unicodedata.normalize("NFKC", each.unit) for each in self.columns]
        titles = [c.title + f" ({u})" * bool(u) for c, u in zip(self.columns, units, strict=True)]
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(map(cell_text, row) for row in (titles, *self.rows))


def two_places(value: float) -> str:
    return f"{value:z.2f}"


def peaks(permit: Permit) -> Table:
    """The table that the county asks for."""
    units = permit.site_file.site.units
    judged = criteria_of(permit.site_file).peak_cases
    remarks = {"Before building": "", "Allowed": ""}
    remarks |= {title: "not judged" * (case not in judged) for case, title in TITLES.items()}
    columns = [Column("Storm"), Column("Rain", units.rain.label, "{:.3g}".format)]
    columns += [Column(title, units.flow.label, format_flow, why) for title, why in remarks.items()]
    columns.append(Column("Result"))
    rows, failing = list[list[Cell]](), set()
    for n, (name, storm) in enumerate(permit.storms.items()):
        cases = list(storm.cases.values())
        flows = [storm.before and storm.before.peak_flow, storm.allowed, *(c.peak for c in cases)]
        fails = any(each.breaches for each in cases)
        rain = cases[0].run.rain_total / units.rain.size
        rows.append([name, rain, *(q and q / units.flow.size for q in flows), _word(not fails)])
        failing |= {
            (n, 4 + k) for k, c in enumerate(cases) if any(b.kind == "peak" for b in c.breaches)
        }
        failing |= {(n, len(columns) - 1)} if fails else set()
    return Table(columns, rows, frozenset(failing))


def levels(permit: Permit, i: int) -> Table:
    """Of one basin, in every storm and case. The peak and the result are the whole site's."""
    site = permit.site_file.site
    units, basin = site.units, site.basins[i]
    columns = [
        *map(Column, ("Storm", "Case")),
        Column("Peak inflow", units.flow.label, format_flow),
        Column("Site's peak", units.flow.label, format_flow),
        Column("Peak level", units.length.label, two_places),
        Column("Freeboard", units.length.label, two_places),
        Column("Spilled", units.volume.label, format_volume),
        Column("Drawdown", "h", "{:.0f}".format),
        Column("Result"),
    ]
    rows, failing = list[list[Cell]](), set()
    for name, storm in permit.storms.items():
        for case, outcome in storm.cases.items():
            level, metrics = outcome.levels[i], outcome.run.metrics
            spills = [metrics.spill[way.name] for way in site.spillways if way.source == i]
            for kind, at in outcome.breaches:
                column = {"peak": 3, "freeboard": 5, "drawdown": 7}.get(kind, 8)
                failing |= {(len(rows), 8), (len(rows), column if at in (i, None) else 8)}
            rows.append(
                [
                    name,
                    TITLES[case],
                    metrics.throughput[basin.name].peak_inflow / units.flow.size,
                    outcome.peak / units.flow.size,
                    (basin.floor + level.depth) / units.length.size,
                    level.freeboard / units.length.size,
                    (metrics.overflow[basin.name] + sum(spills)) / units.volume.size,
                    "undrained" if level.is_undrained else level.drawdown_s / 3600,
                    _verdict(outcome),
                ]
            )
    return Table(columns, rows, frozenset(failing))


def stages(site: Site, i: int) -> Table:
    """By the site file's ratings, with the gates open and every other basin at its target."""
    basin, units = site.basins[i], site.units
    ways = [way for way in site.links if way.source == i]
    length, full = units.length.size, basin.full_depth / units.length.size
    step = next((s for s in (0.1, 0.25, 0.5, 1, 2, 5) if full / s <= _STAGES), full / _STAGES)
    crests = [(way.crest - basin.floor) / length for way in ways]
    columns = [
        Column("Level", units.length.label, two_places),
        Column("Depth", units.length.label, two_places),
        Column("Area", units.area.label, format_volume),
        Column("Storage", units.volume.label, format_volume),
        *(
            Column(title, units.flow.label, two_places)
            for title in (*(w.name for w in ways), "All")
        ),
    ]
    water, rows = [each.floor + each.aim for each in site.basins], []
    for depth in length * np.unique(np.round([*np.arange(0, full, step), *crests, full], 6)):
        water[i] = basin.floor + depth
        flows = [way.outflow(1.0, way.heads(water)) / units.flow.size for way in ways]
        area, volume = basin.storage.area(depth), basin.storage.volume(depth)
        sizes = area / units.area.size, volume / units.volume.size
        rows.append([water[i] / length, depth / length, *sizes, *flows, sum(flows)])
    return Table(columns, rows)


def hydrographs(permit: Permit, name: str) -> Table:
    """What leaves the site, at the end of each period."""
    storm, unit = permit.storms[name], permit.site_file.site.units.flow
    time_s = storm.cases["as-built"].run.trace.time_s
    lines = {TITLES[case]: each.run.trace.discharge for case, each in storm.cases.items()}
    if storm.before:
        step_s, flows = storm.before
        lines = {"Before building": np.interp(time_s / step_s, range(len(flows)), flows)} | lines
    columns = [Column("Time", "h"), *(Column(title, unit.label) for title in lines)]
    table = np.column_stack([time_s / 3600, *(each / unit.size for each in lines.values())])
    return Table(columns, table.tolist())


def permit_json(permit: Permit) -> dict[str, Any]:
    site = permit.site_file.site
    flow, length = site.units.flow.size, site.units.length.size

    def case_json(outcome: Outcome) -> dict[str, Any]:
        each = list(zip(site.basins, outcome.levels, strict=True))
        return {
            "passes": not outcome.breaches,
            "fails": list(dict.fromkeys(breach.kind for breach in outcome.breaches)),
            "peak_flow": outcome.peak / flow,
            "peak_level": {b.name: (b.floor + level.depth) / length for b, level in each},
            "freeboard": {b.name: level.freeboard / length for b, level in each},
            "drawdown_h": {b.name: level.drawdown_s / 3600 for b, level in each},
            "undrained": {b.name: level.is_undrained for b, level in each},
        }

    return {
        "passes": permit.passes,
        "storms": {
            name: {
                "allowed_peak": storm.allowed / flow,
                "cases": {case: case_json(outcome) for case, outcome in storm.cases.items()},
            }
            for name, storm in permit.storms.items()
        },
        "hold_depth": permit.remedy.depths if permit.remedy else {},
        "advice": list(advice(permit)),
    }


def permit_text(permit: Permit) -> str:
    table = peaks(permit)
    headings = list(zip(*((c.title, c.unit, c.remark) for c in table.columns), strict=True))
    headings = headings if any(headings[-1]) else headings[:-1]
    lines = [f"The permit's peaks: {_word(permit.passes)}", ""]
    lines += aligned([*headings, *table.shown()], heading_rows=len(headings))
    for each in advice(permit):
        lines += ["", textwrap.fill(printable(each), 100)]
    return "\n".join(lines)


def _word(passes: bool) -> str:
    return "Pass" if passes else "Fail"


def _verdict(outcome: Outcome) -> str:
    kinds = ", ".join(dict.fromkeys(breach.kind for breach in outcome.breaches))
    return f"Fail: {kinds}" if kinds else "Pass"
