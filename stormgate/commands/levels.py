"""Show how a logger's file of water levels is understood."""

from argparse import ArgumentParser, Namespace
from datetime import timedelta
from pathlib import Path

from hal.errors import InputError
from stormgate.arguments import add_table_options, reading_options, report

_UNITS = ("m", "cm", "mm", "ft", "in", "psi", "kPa", "mbar")
# Under two, so that one lost reading is a gap.
_LATE = 1.75


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a record of levels")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_table_options(parser).add_argument("--unit", dest="level_unit", choices=_UNITS)


def execute(arguments: Namespace) -> None:
    import numpy as np

    from readers.series.levels import LEVEL_UNITS, level_column, level_unit
    from readers.series.table import read_table

    table = read_table(arguments.file, reading_options(arguments))
    column = level_column(table, arguments.column)
    place = f"{arguments.file}, column {column.label!r}"
    if not (unit := level_unit(column) or arguments.level_unit):
        raise InputError(f"{place}: cannot tell the unit. Pass --unit {'|'.join(_UNITS)}.")
    values, notes = table.numbers(column, {})
    known = np.isfinite(values)
    intervals_s = np.diff(np.unique(table.times_s[known]))
    if not intervals_s.size:
        raise InputError(f"{place}: it has under two readings. Choose another with --column NAME.")
    step_s, levels = float(np.median(intervals_s)), values[known] * LEVEL_UNITS[unit]
    document = {
        "format": table.format.value,
        "column": column.label,
        "unit": unit,
        "start": table.start.isoformat(),
        "end": (table.start + timedelta(seconds=table.times_s.max())).isoformat(),
        "step_s": step_s,
        "readings": int(known.sum()),
        "missing": int((~known).sum()),
        "gaps": int(np.sum(intervals_s > _LATE * step_s)),
        "lowest_m": round(float(levels.min()), 4),
        "median_m": round(float(np.median(levels)), 4),
        "highest_m": round(float(levels.max()), 4),
    }
    lines = [f"{name.replace('_', ', ').capitalize():<14}{each}" for name, each in document.items()]
    report(arguments, document | {"notes": notes}, "\n".join([*lines, *notes]))
