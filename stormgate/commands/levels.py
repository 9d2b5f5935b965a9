"""Show how a logger's file of water levels is understood."""

from argparse import ArgumentParser, Namespace
from datetime import timedelta
from pathlib import Path

from stormgate.arguments import add_table_options, reading_options, report

_UNITS = ("m", "cm", "mm", "ft", "in", "psi", "kPa", "hPa", "mbar", "bar")
# Under two, so that one lost reading is a gap.
_LATE = 1.75


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a record of levels")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_table_options(parser).add_argument("--unit", dest="level_unit", choices=_UNITS)


def execute(arguments: Namespace) -> None:
    import numpy as np

    from readers.series.levels import read_levels

    found = read_levels(arguments.file, reading_options(arguments), arguments.level_unit)
    table, column, unit, notes = found.table, found.column, found.unit, found.notes
    known = np.isfinite(found.levels)
    intervals_s = np.diff(np.unique(table.times_s[known]))
    step_s, levels = float(np.median(intervals_s)), found.levels[known]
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
