"""What a permit's report was given, and how it was worked out, for the reviewer."""

from collections.abc import Iterator

from controller.site.barrels import inlet_of
from controller.site.land import ACRE, HECTARE
from controller.site.link_schema import GateTable
from controller.site.load import SiteFile
from controller.site.outlet_schema import FixedTable
from sim.model.runoff import land_after, land_before
from sim.permit.cases import SETTLED_S, TITLES, criteria_of
from sim.permit.study import Permit
from sim.permit.tables import Cell, Column, Table, two_places
from sim.study.assumptions import of_the_model, of_the_site

_SIZES = "shape type diameter height width length angle side_slope discharge_coefficient curve"
_BASES = {
    "stated": "the flow that the site file states",
    "before building": "the peak before building",
    "as built": "the peak as built",
}


def catchments(site_file: SiteFile) -> Table:
    label, size = ("acres", ACRE) if site_file.table.units == "us" else ("ha", HECTARE)
    columns = [Column("Catchment"), Column("Drains to")]
    for when in ("", " before"):
        columns += [Column(f"Area{when}", label), Column(f"CN{when}"), Column(f"Tc{when}", "min")]
    rows = []
    for each in site_file.table.catchments:
        row: list[Cell] = [each.name, each.to or "the outfall"]
        for area, curve_number, tc_s in (land_after(each), land_before(each)):
            row += [area / size, curve_number, tc_s / 60]
        rows.append(row)
    return Table(columns, rows)


def structures(site_file: SiteFile) -> Table:
    table, length = site_file.table, site_file.site.units.length.label
    floors = {basin.name: basin.floor for basin in table.basins}
    columns = [*map(Column, ("Structure", "Drains", "Kind")), Column("Invert", length, two_places)]
    ways: list[GateTable | FixedTable] = [*table.gates, *table.outlets]
    rows: list[list[Cell]] = []
    for n, way in enumerate(ways):
        role = "gate" if n < len(table.gates) else "spillway" * getattr(way, "spillway", False)
        given = {key: getattr(way, key, None) for key in (*_SIZES.split(), "tailwater", "to")}
        sizes = ", ".join(f"{k.replace('_', ' ')} {_plain(v)}" for k, v in given.items() if v)
        kind = ", ".join(filter(None, (way.kind, role)))
        rows.append([way.name, way.source, kind, floors[way.source] + way.offset, sizes])
    for barrel in table.barrels:
        source = next(way.source for way in ways if way.name in barrel.carries)
        sizes = (
            f"diameter {barrel.diameter:g}, length {barrel.length:g}, outlet {barrel.outlet:g}, "
            f"n {barrel.roughness:g}, losses {barrel.loss:g}, carries {', '.join(barrel.carries)}"
        )
        rows.append([barrel.name, source, "barrel", inlet_of(barrel, floors[source]), sizes])
    return Table([*columns, Column("Sizes", length)], rows)


def criteria(permit: Permit) -> Iterator[str]:
    site, (peak_cases, freeboard, drawdowns_s) = (
        permit.site_file.site,
        criteria_of(permit.site_file),
    )
    bases = " or ".join(dict.fromkeys(_BASES[storm.basis] for storm in permit.storms.values()))
    if peak_cases:
        cases = ", ".join(TITLES[case].lower() for case in peak_cases)
        others = ", ".join(TITLES[case].lower() for case in TITLES if case not in peak_cases)
        unjudged = f" It is shown, but not judged, in these: {others}." * bool(others)
        yield f"The peak is at most {bases}, in these cases: {cases}.{unjudged}"
    yield f"Every case leaves {site.units.length.show(freeboard)} of freeboard, and floods nothing."
    within = ", ".join(
        f"{basin.name} within {seconds / 3600:g} h"
        for basin, seconds in zip(site.basins, drawdowns_s, strict=True)
    )
    yield f"Unless its gates have failed shut, each basin drains after the last rain: {within}."


def methods(permit: Permit) -> Iterator[str]:
    site = permit.site_file.site
    storms = "; ".join(storm.experiment.rain.label for storm in permit.storms.values())
    yield f"The storms: {storms}."
    if permit.depths_source:
        yield f"Their depths are from {permit.depths_source}."
    yield from of_the_model(permit.site_file)
    yield (
        f"Controlled is the law {site.law}, reading the level exactly every {site.period_s} s, "
        "with no forecast."
    )
    yield (
        "stormgate builds on the performance-guaranteed control of Shell, Moalemi, Kerkez and "
        "Scruggs. That guarantee is of how closely a pool keeps to its target. It covers no held "
        "storm, and no criterion of this report."
    )
    yield from of_the_site(site)
    yield "In the failed cases every gate is open, or shut, from the start of the storm."
    yield (
        "The second storm is the same one again, under control and on the same soil. It finds each "
        f"basin at the level that the first left it at, {SETTLED_S / 3600:g} h after the rain."
    )
    yield (
        "Freeboard is from the peak level to the rim, or to the level that floods a street if that "
        "is lower. A basin has drained when it is within 0.1 ft of its pool or its lowest opening."
    )
    yield (
        "The stage table is by the site file's ratings, with the gates open. Its barrel's law is a "
        "little simpler than SWMM's."
        if permit.site_file.table.barrels
        else "The stage table is by the site file's ratings, with the gates open."
    )


def _plain(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
