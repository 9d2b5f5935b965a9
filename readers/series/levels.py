"""The column of water levels in a logger's file, and its unit."""

import re

from hal.errors import InputError
from readers.series.table import Column, Table
from readers.series.units import METRES, stated_unit

_WATER_WEIGHT = 9806.65  # N/m³
# Metres in each unit. A pressure is that of the fresh water above a vented sensor.
LEVEL_UNITS = METRES | {
    "psi": 6894.757 / _WATER_WEIGHT,
    "kPa": 1000 / _WATER_WEIGHT,
    "mbar": 100 / _WATER_WEIGHT,
}
LEVEL_NAME = re.compile(r"^(?!.*(?:batt|rain|prec)).*(?:level|lvl|depth|stage|height|elev)", re.I)
_NOT_LEVEL = re.compile(r"abs|baro|temp|batt|volt|rain|prec|discharge|flow|record", re.IGNORECASE)


def level_column(table: Table, wanted: str | None) -> Column:
    column = table.choose(wanted, LEVEL_NAME)
    if wanted is None and _NOT_LEVEL.search(column.name):
        raise InputError(
            f"{table.stamps.path}: column {column.name!r} does not seem to hold water levels. "
            "Pass --column NAME to read it or another."
        )
    return column


def level_unit(column: Column) -> str | None:
    """The key of LEVEL_UNITS that the column's name states."""
    if (unit := stated_unit(column.name)) and not unit.per_s:
        return unit.length
    if re.search(r"(?<![a-z])(?:abs|baro|psia)", column.name, re.IGNORECASE):
        raise InputError(
            f"{column.cells.path}, column {column.name!r}: this pressure includes the air's. "
            "Compensate it in the logger's software, and export the water level."
        )
    words = re.findall("[a-z]+", column.name.lower().replace("psig", "psi"))
    return next(
        (name for name in LEVEL_UNITS if name not in METRES and name.lower() in words), None
    )
